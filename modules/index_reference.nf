include { bytesIn } from './functions'

process INDEX_REFERENCE {
    label 'large'
    ext held: { 3 * bytesIn(reference) }, given: { 2 * bytesIn(reference) }

    input:
    path reference
    val settings
    path kernels

    output:
    path 'index'

    script:
    """
    run_stage.py index_reference --reference ${reference} --index index --settings '${settings}' \\
        --threads ${task.cpus}
    """
}
