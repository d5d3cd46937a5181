include { bytesIn } from './functions'

process SKETCH_GENOMES {
    label 'small'
    // Each genome of a build is spelled from its reference, and is as long.
    ext held: { bytesIn(former) }, given: { bytesIn(genomes) + genomes.size() * bytesIn(former) / 100 }

    input:
    tuple path(genomes, stageAs: 'genomes/*', arity: '1..*'), path(former)
    path kernels

    output:
    path '*.sketch', arity: '1..*'

    script:
    """
    run_stage.py sketch_genomes --haplotypes genomes ${former ? "--former ${former}" : ''} --folder .
    """
}
