process CHECK_HAPLOTYPES {
    label 'small'

    input:
    path labels, stageAs: 'haplotypes/*', arity: '1..*'
    path sketches, stageAs: 'sketches/*'
    path reference_label
    val settings
    val options

    output:
    path 'plan.json'

    script:
    """
    run_stage.py check_haplotypes --haplotypes haplotypes --settings '${settings}' --output plan.json \\
        ${reference_label ? "--reference ${reference_label}" : "--name ${options.encoded_name}"} \\
        --without ${options.encoded_without} ${sketches ? '--sketches sketches' : ''} \\
        ${options.has_library ? '--has-library' : ''} ${options.strict ? '--strict' : ''}
    """
}
