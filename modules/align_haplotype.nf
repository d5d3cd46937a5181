include { bytesIn } from './functions'

process ALIGN_HAPLOTYPE {
    tag "${haplotype.baseName}"
    label 'large'
    ext held: { 2.5 * bytesIn([reference, haplotype]) }, given: { 2 * bytesIn(reference) + bytesIn(haplotype) }

    input:
    path haplotype
    path reference
    path index
    val settings
    path kernels

    output:
    path '*.chains', emit: whole
    path '*.stretches', emit: stretches

    script:
    """
    run_stage.py align_haplotype --reference ${reference} --index ${index} --haplotype ${haplotype} \\
        --settings '${settings}' --threads ${task.cpus} --folder .
    """
}
