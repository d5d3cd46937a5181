include { bytesIn } from './functions'

process SPLIT_READS {
    tag "${name}"
    label 'small'
    ext given: { bytesIn([reads, index, cram_reference, reference, decoy]) }

    input:
    tuple val(number), val(name), val(encoded_row), path(reads, stageAs: 'reads/????/*', arity: '1..*'), path(indexes, stageAs: 'indexes/????/*', arity: '0..*')
    path plan
    path index
    tuple val(encoded_haploid), path(bed, stageAs: 'bed/*')
    val encoded_regions
    path cram_reference, stageAs: 'genome/*'
    path reference, stageAs: 'reference/*'
    path decoy, stageAs: 'decoy/*'
    val chunk_size
    path kernels

    output:
    tuple val(name), path('*.reads', arity: '1..*'), emit: chunks
    tuple val(name), path('*.json'), emit: sample

    script:
    """
    run_stage.py split_reads --plan ${plan} --index ${index} --size ${chunk_size} \\
        --reads reads --read-set ${encoded_row} --number ${number} --haploid ${encoded_haploid} \\
        --regions ${encoded_regions} --read-indexes indexes \\
        ${bed ? "--bed ${bed}" : ''} ${cram_reference ? "--cram-reference ${cram_reference}" : ''} \\
        ${reference ? "--reference ${reference}" : ''} ${decoy ? "--decoy ${decoy}" : ''}
    """
}
