include { bytesIn } from './functions'

process FIND_FAMILIES {
    label 'medium'
    ext held: { 4 * bytesIn(reference) + 15 * bytesIn(lean) }, given: { bytesIn([reference, lean, shard_graphs]) }

    input:
    path reference
    path lean, stageAs: 'lean/*', arity: '1..*'
    path shard_graphs, stageAs: 'graphs/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'unplaced.graph', emit: unplaced
    path '*.batch', arity: '1..*', emit: batches

    script:
    """
    run_stage.py find_families --reference ${reference} --lean lean --shard-graphs graphs \\
        --unplaced unplaced.graph --settings '${settings}' --folder .
    """
}
