include { bytesIn ; bytesToMapTo } from './functions'

process GENOTYPE {
    tag "${name}"
    label 'large'
    ext held: { bytesToMapTo(graph) }, given: { bytesIn([reads, graph]) }

    input:
    tuple val(name), val(encoded_row), path(reads, stageAs: 'reads/?/*', arity: '1..2')
    path graph, stageAs: 'graph/*'
    path kernels

    output:
    path "${name}.vcf.gz*"

    script:
    """
    genotype_sample.py --graph graph --reads reads --read-set ${encoded_row} \\
        --threads ${task.cpus} --output ${name}.vcf.gz
    """
}
