process GATHER_CRAM {
    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'

    output:
    path 'out/*', arity: '1..*'

    script:
    """
    mkdir out
    gather_outputs.py cram --reference ${reference} --chains chains --msas msas \\
        --threads ${task.cpus} --folder out
    """
}
