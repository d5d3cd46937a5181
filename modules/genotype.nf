include { bytesIn } from './functions'

process GENOTYPE {
    tag "${name}"
    label 'large'
    // Each core holds one region, and some 20 MB for each sample.
    ext held: { task.cpus * (4e8 + 2e7 * surveys.size()) }, given: { bytesIn([spools, surveys]) }

    input:
    tuple val(name), path(section), path(spools, stageAs: 'files/*', arity: '1..*')
    path surveys, stageAs: 'files/*', arity: '1..*'
    path plan
    path kernels

    output:
    path '*.calls'

    script:
    """
    run_stage.py genotype --plan ${plan} --section ${section} --files files --threads ${task.cpus}
    """
}
