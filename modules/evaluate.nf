include { bytesIn ; bytesToMapTo } from './functions'

process EVALUATE {
    tag "${name}"
    label 'large'
    ext held: { bytesToMapTo(graph) }, given: { bytesIn([reads, graph]) }

    input:
    tuple val(name), val(encoded_row), path(reads, stageAs: 'reads/?/*', arity: '1..2')
    path graph, stageAs: 'graph/*'
    path kernels

    output:
    path "samples/${name}/*"

    script:
    """
    evaluate_graph.py --graph graph --reads reads --threads ${task.cpus} --outdir samples/${name}
    """
}
