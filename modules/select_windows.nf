include { bytesIn } from './functions'

process SELECT_WINDOWS {
    tag "${division}"
    label 'medium'
    ext held: { 4 * bytesIn(reference) }, given: { bytesIn([reference, chains]) }

    input:
    tuple val(division), path(reference), path(chains, stageAs: 'chains/*', arity: '1..*')
    val settings
    path kernels

    output:
    tuple val(division), path('*.shard', arity: '1..*')

    script:
    """
    run_stage.py select_windows --reference ${reference} --chains chains --division ${division.replace('-', ' ')} \\
        --settings '${settings}' --folder .
    """
}
