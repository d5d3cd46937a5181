include { bytesIn } from './functions'

process EXTEND_HAPLOTYPE {
    tag "${haplotypes[0].baseName}"
    label 'large'
    ext held: { 30 * bytesIn([reference, haplotypes]) }, given: { bytesIn([reference, haplotypes, reads]) }

    input:
    tuple path(haplotypes, stageAs: 'haplotypes/*', arity: '1..*'), path(reads, stageAs: 'reads/?/*', arity: '2')
    path reference
    path kernels

    output:
    path '*x.seq'

    script:
    """
    run_stage.py extend_haplotype --reference ${reference} --haplotypes haplotypes --reads reads \\
        --threads ${task.cpus} --folder .
    """
}
