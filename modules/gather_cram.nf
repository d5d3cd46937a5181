process GATHER_CRAM {
    label 'large'

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'
    path kernels

    output:
    path 'out/*', arity: '1..*'

    script:
    """
    rm -rf out && mkdir out
    gather_outputs.py cram --reference ${reference} --chains chains --msas msas \\
        --threads ${task.cpus} --folder out
    """
}
