process CONVERT_MSA {
    tag "${msa.baseName}"
    label 'medium'

    input:
    path msa
    path reference
    val settings
    path kernels

    output:
    path '*.vcfs', emit: vcf
    path '*.graph', emit: graph

    script:
    """
    msa_to_vcf.py --reference ${reference} --msa ${msa} --settings '${settings}' \\
        --output ${msa.baseName}.vcfs
    msa_to_graph.py --reference ${reference} --msa ${msa} --output ${msa.baseName}.graph
    """
}
