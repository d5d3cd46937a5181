process CHECK_SETTINGS {
    input:
    val encoded_params
    val code_digest

    output:
    path 'settings.json'

    script:
    """
    prepare_inputs.py settings --params ${encoded_params} > settings.json
    """
}
