process PREPARE_LIBRARY {
    input:
    path fasta, stageAs: 'input/*'
    val code_digest

    output:
    path 'repeats.seq'

    script:
    """
    prepare_inputs.py library --fasta ${fasta} --output repeats.seq
    """
}
