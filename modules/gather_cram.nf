process GATHER_CRAM {
    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'

    output:
    path 'msa.cram*', arity: '2'

    script:
    """
    gather_outputs.py cram --reference ${reference} --chains chains --msas msas --folder .
    """
}
