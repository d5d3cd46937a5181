process ALIGN_HAPLOTYPE {
    tag "${haplotype.baseName}"

    input:
    path haplotype
    path reference
    path index
    val settings
    val checked

    output:
    path '*.chains'

    script:
    def inputs = "--reference ${reference} --index ${index} --haplotype ${haplotype} --settings '${settings}'"
    """
    align_contigs.py ${inputs} --threads ${task.cpus} --output diagonals
    chain_alignments.py ${inputs} --diagonals diagonals --output ${haplotype.baseName}.chains
    """
}
