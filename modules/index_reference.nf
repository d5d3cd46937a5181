process INDEX_REFERENCE {
    label 'large'

    input:
    path reference
    val settings
    path kernels

    output:
    path 'index'

    script:
    """
    prepare_inputs.py index --reference ${reference} --index index --settings '${settings}' \\
        --threads ${task.cpus}
    """
}
