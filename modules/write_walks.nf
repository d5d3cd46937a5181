include { bytesIn } from './functions'

process WRITE_WALKS {
    tag "${walks.baseName}"
    label 'medium'
    ext held: { 8 * bytesIn([segments, links]) + bytesIn(walks) + 3 * bytesIn(satellites) }, given: { bytesIn([segments, links, walks, satellites]) }

    input:
    tuple path(walks), path(satellites, stageAs: 'satellites/*')
    tuple path(segments), path(links)
    path kernels

    output:
    path 'parts/*', arity: '1..*'

    script:
    """
    rm -rf parts && mkdir parts
    run_stage.py write_walks --segments ${segments} --links ${links} --walks ${walks} \\
        --satellites satellites --parts parts
    """
}
