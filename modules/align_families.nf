process ALIGN_FAMILIES {
    tag "${batch.baseName}"
    label 'medium'

    input:
    path batch
    path kernels

    output:
    path '*.matches'

    script:
    """
    make_graph.py align --batch ${batch} --output ${batch.baseName}.matches
    """
}
