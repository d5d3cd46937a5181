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
    prepare_inputs.py reads --sheet ${sheet} --ploidy ${ploidy} > rows.txt
    """
}
