process GATHER_GRAPH {
    label 'large'

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path shard_graphs, stageAs: 'graphs/*', arity: '1..*'
    path unplaced
    path matches, stageAs: 'matches/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'out/*', arity: '1..*'

    script:
    """
    rm -rf out && mkdir out
    gather_outputs.py graph --reference ${reference} --chains chains --shard-graphs graphs \\
        --unplaced ${unplaced} --matches matches --settings '${settings}' \\
        --threads ${task.cpus} --folder out
    """
}
