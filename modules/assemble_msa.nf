process ASSEMBLE_MSA {
    tag "${shard.baseName}"
    label 'medium'

    input:
    path shard
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    val settings
    path kernels

    output:
    path '*.msa'

    script:
    """
    assemble_msa.py --reference ${reference} --chains chains --shard ${shard} \\
        --settings '${settings}' --output ${shard.baseName}.msa
    """
}
