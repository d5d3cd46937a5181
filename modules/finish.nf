include { encodedStageTimes } from './functions'

// The only process that publishes results. If they fail their check, they go to unverified/.
process FINISH {
    label 'large'

    input:
    path results, stageAs: 'out/*', arity: '1..*'
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'
    path library
    val settings
    path kernels

    output:
    path 'out/*', includeInputs: true, emit: files
    path 'out/summary.json', optional: true, emit: summary
    path 'out/unverified/fault.txt', optional: true, emit: fault

    script:
    """
    gather_outputs.py seal --reference ${reference} --chains chains --msas msas \\
        --settings '${settings}' --folder out ${library ? "--library ${library}" : ''}
    write_report.py --folder out --times ${encodedStageTimes()}
    gather_outputs.py verify --folder out --threads ${task.cpus}
    """
}
