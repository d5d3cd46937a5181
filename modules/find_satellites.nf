include { bytesIn } from './functions'

process FIND_SATELLITES {
    label 'small'
    // It holds one haplotype's unplaced bases at a time, and a sample of their k-mers.
    ext held: { 5 * chains.collect { path -> bytesIn(path) }.max() }, given: { bytesIn(chains) }

    input:
    path chains, stageAs: 'chains/*', arity: '1..*'
    path kernels

    output:
    path '*.lean', arity: '1..*', emit: lean
    path '*.satellites', optional: true, emit: satellites

    script:
    """
    run_stage.py find_satellites --chains chains --folder .
    """
}
