include { bytesIn } from './functions'

process ADOPT_REFERENCE {
    label 'small'
    ext held: { 2 * bytesIn([genome, former]) }, given: { 3 * bytesIn([genome, former]) }

    input:
    tuple path(genome, stageAs: 'genome/*'), path(former, stageAs: 'former/*')
    val settings
    path kernels

    output:
    path 'reference.seq', emit: store
    path '*.division', arity: '1..*', emit: divisions
    path 'reference.outline', emit: outline

    script:
    """
    run_stage.py adopt_reference --excerpts --genome ${genome} ${former ? "--former ${former}" : ''} \\
        --settings '${settings}' --store reference.seq
    """
}
