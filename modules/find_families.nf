include { bytesIn } from './functions'

process FIND_FAMILIES {
    label 'medium'
    ext held: { 4 * bytesIn(reference) + 30 * bytesIn(chains) }, given: { bytesIn([reference, chains, shard_graphs]) }

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path shard_graphs, stageAs: 'graphs/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'unplaced.graph', emit: unplaced
    path '*.batch', arity: '1..*', emit: batches

    script:
    """
    run_stage.py find_families --reference ${reference} --chains chains --shard-graphs graphs \\
        --unplaced unplaced.graph --settings '${settings}' --folder .
    """
}
