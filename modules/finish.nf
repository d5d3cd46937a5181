include { bytesIn ; encodedStageTimes } from './functions'

// The only process that publishes results. If they fail their check, they go to unverified/.
process FINISH {
    label 'medium'
    // The report holds one haplotype's edits at a time, unpacked, and up to 50 million SNPs.
    ext held: { 20 * bytesIn(chains) / chains.size() + Math.min(2e9 as long, 5 * bytesIn(chains)) }, given: { bytesIn([results, parts, chains, pairwise]) }

    input:
    path results, stageAs: 'out/*', arity: '1..*'
    path parts, stageAs: 'parts/*', arity: '1..*'
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path pairwise, stageAs: 'pairwise/*', arity: '1..*'
    path library
    val settings
    val strict
    path kernels

    output:
    path 'out/*', includeInputs: true, emit: files
    path 'out/summary.json', optional: true, emit: summary
    path 'out/unverified/fault.txt', optional: true, emit: fault

    script:
    """
    run_stage.py finish --reference ${reference} --chains chains --pairwise pairwise --parts parts \\
        --settings '${settings}' --times ${encodedStageTimes()} ${library ? "--library ${library}" : ''} \\
        ${strict ? '--strict' : ''} --folder out
    """
}
