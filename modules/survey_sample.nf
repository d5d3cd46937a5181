include { bytesIn } from './functions'

process SURVEY_SAMPLE {
    tag "${name}"
    label 'small'
    ext held: { 4 * bytesIn(leftovers) }, given: { 8 * bytesIn(leftovers) }

    input:
    tuple val(name), path(sample), path(leftovers, stageAs: 'files/*', arity: '1..*')
    path plan
    path unplaced
    path kernels

    output:
    path '*.survey'

    script:
    """
    run_stage.py survey_sample --plan ${plan} --unplaced ${unplaced} --sample ${sample} --files files
    """
}
