process SHARE_UNPLACED {
    label 'medium'

    input:
    path chains, stageAs: 'chains/*', arity: '1..*'
    path kernels

    output:
    path 'unplaced.graph'

    script:
    """
    msa_to_graph.py unplaced --chains chains --output unplaced.graph
    """
}
