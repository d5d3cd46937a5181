process MSA_TO_VCF {
    tag "${msa.baseName}"

    input:
    path msa
    path reference
    val settings

    output:
    path '*.vcfs'

    script:
    """
    msa_to_vcf.py --reference ${reference} --msa ${msa} --settings '${settings}' \\
        --output ${msa.baseName}.vcfs
    """
}
