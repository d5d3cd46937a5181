process ASSEMBLE_MSA {
    tag "${shard.baseName.tokenize('-')[1]}"
    label 'medium'

    input:
    tuple val(region), path(shard)
    val settings
    path kernels

    output:
    tuple val(region), path('*.msa'), path('*.vcfs'), emit: aligned
    path '*.graph', emit: graph

    script:
    """
    assemble_msa.py --shard ${shard} --settings '${settings}' --folder .
    """
}
