process SELECT_WINDOWS {
    tag "${region}"
    label 'medium'

    input:
    val region
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    val settings
    path kernels

    output:
    path '*.shard', arity: '1..*'

    script:
    """
    select_windows.py --reference ${reference} --chains chains --region ${region} \\
        --settings '${settings}' --folder .
    """
}
