include { bytesIn } from './functions'

process WRITE_SECTION {
    tag "${section}"
    label 'medium'
    ext held: { 4 * bytesIn(reference) + 10 * bytesIn(msas) }, given: { bytesIn([reference, msas, shard_vcfs]) }

    input:
    tuple val(section), path(reference), path(msas, stageAs: 'msas/*', arity: '1..*'), path(shard_vcfs, stageAs: 'vcfs/*', arity: '1..*')
    path library
    val settings
    path kernels

    output:
    path 'parts/*', arity: '1..*', emit: parts
    path '*.structure', emit: structure

    script:
    """
    rm -rf parts && mkdir parts
    run_stage.py write_section --reference ${reference} --msas msas --shard-vcfs vcfs \\
        --settings '${settings}' --parts parts --structure ${section}.structure \\
        ${library ? "--library ${library}" : ''}
    """
}
