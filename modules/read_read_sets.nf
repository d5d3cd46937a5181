process READ_READ_SETS {
    label 'small'

    input:
    path sheet, stageAs: 'input/*'
    val code_digest

    output:
    path 'rows.txt'

    script:
    """
    prepare_inputs.py reads --sheet ${sheet} > rows.txt
    """
}
