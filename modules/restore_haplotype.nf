include { bytesIn } from './functions'

process RESTORE_HAPLOTYPE {
    tag "${genome.baseName}"
    label 'small'
    ext held: { bytesIn(former) }, given: { 2 * bytesIn(former) }

    input:
    tuple path(genome), path(former, stageAs: 'former/*')
    path kernels

    output:
    path '*.seq'

    script:
    """
    run_stage.py restore_haplotype --genome ${genome} --former ${former} --folder .
    """
}
