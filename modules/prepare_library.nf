process PREPARE_LIBRARY {
    label 'small'

    input:
    tuple val(encoded_name), path(fasta, stageAs: 'input/*')
    val code_digest

    output:
    path 'repeats.seq'

    script:
    """
    run_stage.py prepare_library --fasta ${fasta} --name ${encoded_name} --output repeats.seq
    """
}
