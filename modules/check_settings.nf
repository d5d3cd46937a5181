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
    run_stage.py check_settings --params ${encoded_params} --warnings warnings.txt \\
        --versions versions.json > settings.json
    """
}
