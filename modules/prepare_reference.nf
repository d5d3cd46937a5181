process PREPARE_REFERENCE {
    input:
    path fasta, stageAs: 'input/*'
    val code_digest

    output:
    path 'reference.seq', emit: store
    path 'regions.txt', emit: regions

    script:
    """
    prepare_inputs.py reference --fasta ${fasta} --output reference.seq > regions.txt
    """
}
