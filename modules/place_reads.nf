include { bytesIn } from './functions'

process PLACE_READS {
    tag "${name} ${chunk.name.tokenize('.')[1].toInteger()}"
    label 'large'
    ext held: { bytesIn([index, decoy]) }, given: { bytesIn([chunk, index, decoy]) }

    input:
    tuple val(name), path(chunk)
    path plan
    path index
    path decoy
    path kernels

    output:
    path '*.placed', arity: '1..*', emit: spools
    tuple val(name), path('*.leftovers'), emit: leftovers

    script:
    """
    run_stage.py place_reads --plan ${plan} --index ${index} ${decoy ? "--decoy ${decoy}" : ''} \\
        --chunk ${chunk} --threads ${task.cpus}
    """
}
