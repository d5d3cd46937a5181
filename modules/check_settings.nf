process CHECK_SETTINGS {
    label 'small'

    input:
    val encoded_params
    val code_digest

    output:
    path 'settings.json', emit: settings
    path 'warnings.txt', emit: warnings
    path 'versions.json'

    script:
    """
    prepare_inputs.py settings --params ${encoded_params} --warnings warnings.txt > settings.json
    prepare_inputs.py versions --settings "\$(cat settings.json)" > versions.json
    """
}
