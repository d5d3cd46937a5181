process SHARE_UNPLACED {
    input:
    path chains, stageAs: 'chains/*', arity: '1..*'

    output:
    path 'unplaced.graph'

    script:
    """
    msa_to_graph.py unplaced --chains chains --output unplaced.graph
    """
}
