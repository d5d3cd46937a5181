include { bytesIn } from './functions'

process MERGE_GRAPH {
    label 'large'
    ext held: { 4 * bytesIn(reference) + 15 * bytesIn(lean) }, given: { bytesIn([reference, lean, shard_graphs]) }

    input:
    path reference
    path lean, stageAs: 'lean/*', arity: '1..*'
    path shard_graphs, stageAs: 'graphs/*', arity: '1..*'
    path unplaced
    path matches, stageAs: 'matches/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'parts/*', arity: '1..*', emit: parts
    tuple path('parts/*segments.gfa'), path('parts/*links.gfa'), emit: lines
    path '*.walks', arity: '1..*', emit: walks
    path '*.needs', arity: '1..*', emit: needs

    script:
    """
    rm -rf parts && mkdir parts
    run_stage.py merge_graph --reference ${reference} --lean lean --shard-graphs graphs \\
        --unplaced ${unplaced} --matches matches --settings '${settings}' \\
        --threads ${task.cpus} --folder . --parts parts
    """
}
