include { bytesIn } from './functions'

process SETTLE_CHAINS {
    label 'medium'
    // It holds the reference, and one haplotype's edits at a time, unpacked.
    ext held: { bytesIn(reference) + 20 * bytesIn(chains) / chains.size() }, given: { bytesIn([reference, chains, chains, msas]) }

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path msas, stageAs: 'msas/*', arity: '1..*'
    path kernels

    output:
    path '*.settled', arity: '1..*', emit: whole
    path '*.outline', arity: '1..*', emit: outlines

    script:
    """
    run_stage.py settle_chains --excerpts --reference ${reference} --chains chains --msas msas --folder .
    """
}
