include { bytesIn } from './functions'

process SELECT_WINDOWS {
    tag "${region}"
    label 'medium'
    ext held: { 4 * bytesIn(reference) }, given: { bytesIn([reference, chains]) }

    input:
    tuple val(region), path(reference), path(chains, stageAs: 'chains/*', arity: '1..*')
    val settings
    path kernels

    output:
    tuple val(region), path('*.shard', arity: '1..*')

    script:
    """
    run_stage.py select_windows --reference ${reference} --chains chains --region ${region.replace('-', ' ')} \\
        --settings '${settings}' --folder .
    """
}
