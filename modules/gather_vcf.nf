process GATHER_VCF {
    tag "${kind}"
    label 'medium'

    input:
    val kind
    path reference
    path vcf_pieces, stageAs: 'vcfs/*', arity: '1..*'
    path kernels

    output:
    path 'out/*', arity: '1..*'

    script:
    """
    rm -rf out && mkdir out
    gather_outputs.py vcf --reference ${reference} --vcf-pieces vcfs --kind ${kind} --folder out
    """
}
