process CHECK_HAPLOTYPES {
    label 'small'

    input:
    path labels, stageAs: 'haplotypes/*', arity: '1..*'
    val settings
    val strict

    output:
    val true

    script:
    """
    run_stage.py check_haplotypes --haplotypes haplotypes --settings '${settings}' ${strict ? '--strict' : ''}
    """
}
