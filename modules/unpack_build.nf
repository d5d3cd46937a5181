include { bytesIn } from './functions'

process UNPACK_BUILD {
    label 'small'
    ext held: { 5 * bytesIn(files.findAll { path -> path.name.endsWith('.fa.gz') }) }, given: { 10 * bytesIn(files) }

    input:
    tuple val(encoded_row), val(encoded_name), path(files, stageAs: 'build/*', arity: '1..*')
    val code_digest

    output:
    tuple path('*.chains', arity: '1..*'), path('*.seq', arity: '1'), emit: genomes
    path '*.label', arity: '1..*', emit: labels

    script:
    """
    run_stage.py unpack_build --build build --assembly ${encoded_row} --name ${encoded_name} --folder .
    """
}
