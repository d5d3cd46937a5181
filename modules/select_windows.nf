process SELECT_WINDOWS {
    tag "${region}"

    input:
    val region
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    val settings

    output:
    path '*.shard', arity: '1..*'

    script:
    """
    select_windows.py --reference ${reference} --chains chains --region ${region} \\
        --settings '${settings}' --folder .
    """
}
