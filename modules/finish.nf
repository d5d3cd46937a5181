// The only process that publishes, so a run that fails leaves nothing in --outdir.
process FINISH {
    input:
    path results, stageAs: 'out/*', arity: '1..*'
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'
    path library
    val settings

    output:
    path 'out/*', includeInputs: true, emit: files
    path 'out/summary.json', emit: summary

    script:
    """
    gather_outputs.py seal --reference ${reference} --chains chains --msas msas \\
        --settings '${settings}' --folder out ${library ? "--library ${library}" : ''}
    gather_outputs.py verify --folder out --threads ${task.cpus}
    """
}
