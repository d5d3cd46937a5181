process READ_READ_SETS {
    label 'small'

    input:
    path sheet, stageAs: 'input/*'
    val ploidy
    val code_digest

    output:
    path 'rows.txt'

    script:
    """
    run_stage.py read_read_sets --sheet ${sheet} --ploidy ${ploidy} > rows.txt
    """
}
