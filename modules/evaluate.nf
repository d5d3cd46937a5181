include { bytesIn ; bytesToIndex } from './functions'

process EVALUATE {
    tag "${name}"
    label 'large'
    ext held: { bytesToIndex(graph, 41) + 9 * bytesIn(graph) }, given: { bytesIn([reads, graph]) }

    input:
    tuple val(number), val(name), val(encoded_row), path(reads, stageAs: 'reads/????/*', arity: '1..*')
    path graph, stageAs: 'graph/*'
    path cram_reference, stageAs: 'genome/*'
    path kernels

    output:
    path "samples/${name}/*"

    script:
    """
    run_stage.py evaluate --graph graph --reads reads --read-set ${encoded_row} \\
        ${cram_reference ? "--cram-reference ${cram_reference}" : ''} \\
        --threads ${task.cpus} --outdir samples/${name}
    """
}
