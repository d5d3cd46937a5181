include { bytesIn } from './functions'

process LIST_STRETCHES {
    tag "${genome.baseName}"
    label 'small'
    ext held: { bytesIn(reference) + 20 * bytesIn(genome) }, given: { bytesIn([reference, genome]) }

    input:
    path genome
    path reference
    path kernels

    output:
    path '*.stretches'

    script:
    """
    run_stage.py list_stretches --reference ${reference} --genome ${genome}
    """
}
