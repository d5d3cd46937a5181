include { bytesIn } from './functions'

process MERGE_GRAPH {
    label 'large'
    ext held: { 4 * bytesIn(reference) + 30 * bytesIn(chains) }, given: { bytesIn([reference, chains, shard_graphs]) }

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path shard_graphs, stageAs: 'graphs/*', arity: '1..*'
    path unplaced
    path matches, stageAs: 'matches/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'parts/*', arity: '1..*', emit: parts
    path 'parts/*.gfa', emit: segments
    path '*.walks', arity: '1..*', emit: walks

    script:
    """
    rm -rf parts && mkdir parts
    run_stage.py merge_graph --reference ${reference} --chains chains --shard-graphs graphs \\
        --unplaced ${unplaced} --matches matches --settings '${settings}' \\
        --threads ${task.cpus} --folder . --parts parts
    """
}
