include { bytesIn } from './functions'

process WRITE_WALKS {
    tag "${walks.baseName}"
    label 'medium'
    ext held: { 8 * bytesIn(segments) + bytesIn(walks) }, given: { bytesIn([segments, walks]) }

    input:
    path walks
    path segments
    path kernels

    output:
    path 'parts/*', arity: '1..*'

    script:
    """
    rm -rf parts && mkdir parts
    run_stage.py write_walks --segments ${segments} --walks ${walks} --parts parts
    """
}
