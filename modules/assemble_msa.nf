include { bytesIn } from './functions'

process ASSEMBLE_MSA {
    tag "${shard.baseName.tokenize('-')[1]}"
    label 'medium'
    ext held: { 50 * bytesIn(shard) }, given: { 5 * bytesIn(shard) }

    input:
    tuple val(region), path(shard)
    val settings
    path kernels

    output:
    tuple val(region), path('*.msa'), path('*.vcfs'), emit: aligned
    path '*.graph', emit: graph

    script:
    """
    run_stage.py assemble_msa --shard ${shard} --settings '${settings}' --folder .
    """
}
