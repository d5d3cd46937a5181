include { bytesIn } from './functions'

process JOIN_GENOTYPES {
    label 'small'
    ext given: { bytesIn([calls, surveys]) }

    input:
    path calls, stageAs: 'calls/*', arity: '1..*'
    path surveys, stageAs: 'files/*', arity: '1..*'
    val encoded_labels
    val folder
    path plan

    output:
    path 'cohort.vcf.gz*'
    path 'genotypes/*'
    path 'cohort.loci.tsv', optional: true
    path "${folder}/*", optional: true
    path 'warnings.txt', emit: warnings

    script:
    """
    run_stage.py join_genotypes --plan ${plan} --files files --calls calls --labels ${encoded_labels} \\
        --folder-name ${folder}
    """
}
