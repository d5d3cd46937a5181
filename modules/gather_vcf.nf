process GATHER_VCF {
    tag "${kind}"

    input:
    val kind
    path reference
    path vcf_pieces, stageAs: 'vcfs/*', arity: '1..*'

    output:
    path 'out/*', arity: '1..*'

    script:
    """
    mkdir out
    gather_outputs.py vcf --reference ${reference} --vcf-pieces vcfs --kind ${kind} --folder out
    """
}
