process READ_SHEET {
    label 'small'

    input:
    path sheet, stageAs: 'input/*'
    val encoded_split
    val code_digest

    output:
    path 'rows.txt'

    script:
    """
    run_stage.py read_sheet --sheet ${sheet} --split ${encoded_split} > rows.txt
    """
}
