include { bytesIn } from './functions'

process JOIN_GENOTYPES {
    label 'small'
    ext given: { bytesIn([calls, surveys, nested_contigs]) }

    input:
    path calls, stageAs: 'calls/*', arity: '1..*'
    path surveys, stageAs: 'files/*', arity: '1..*'
    val encoded_labels
    val folder
    path plan
    path nested_contigs, stageAs: 'known/*'
    path kernels

    output:
    path 'cohort.vcf.gz*'
    path 'genotypes/*'
    path 'cohort.nested.vcf.*', optional: true
    path 'cohort.loci.tsv', optional: true
    path "${folder}/*", optional: true
    path 'warnings.txt', emit: warnings

    script:
    """
    run_stage.py join_genotypes --plan ${plan} --files files --calls calls --labels ${encoded_labels} \\
        --folder-name ${folder} --nested-contigs ${nested_contigs}
    """
}
