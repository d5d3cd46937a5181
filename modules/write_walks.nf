process WRITE_WALKS {
    tag "${walks.baseName}"
    label 'medium'

    input:
    path walks
    path segments
    path kernels

    output:
    path 'parts/*', arity: '1..*'

    script:
    """
    rm -rf parts && mkdir parts
    make_graph.py walks --segments ${segments} --walks ${walks} --parts parts
    """
}
