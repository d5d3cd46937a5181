process INDEX_REFERENCE {
    input:
    path reference
    val settings

    output:
    path 'index'

    script:
    """
    prepare_inputs.py index --reference ${reference} --index index --settings '${settings}' \\
        --threads ${task.cpus}
    """
}
