process GATHER_STRUCTURE {
    label 'medium'

    input:
    path reference
    path index
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'
    path library
    val settings
    path kernels

    output:
    path 'out/*', arity: '1..*'

    script:
    def common = "--reference ${reference} --chains chains --settings '${settings}' --folder out"
    """
    rm -rf out && mkdir out
    gather_outputs.py ledger ${common}
    gather_outputs.py structure ${common} --index ${index} --msas msas ${library ? "--library ${library}" : ''}
    """
}
