include { bytesIn } from './functions'

process GATHER_STRUCTURE {
    label 'medium'
    ext held: { 2 * bytesIn(reference) + 4 * bytesIn(structures) }, given: { 2 * bytesIn(reference) + bytesIn([chains, structures]) }

    input:
    path reference
    path index
    path chains, stageAs: 'chains/*', arity: '1..*'
    path structures, stageAs: 'structures/*', arity: '1..*'
    val settings
    path kernels

    output:
    path 'out/*', arity: '1..*', emit: files
    path 'parts/*', arity: '1..*', emit: parts

    script:
    """
    rm -rf out parts && mkdir out parts
    run_stage.py gather_structure --reference ${reference} --index ${index} --chains chains \\
        --structures structures --settings '${settings}' --folder out --parts parts
    """
}
