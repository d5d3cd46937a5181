include { bytesIn } from './functions'

process BORROW_PLACES {
    label 'medium'
    // It holds the reference, the k-mers of all stretches, and one haplotype's edits at a time, unpacked.
    ext held: { bytesIn(reference) + 4 * bytesIn(stretches) + 20 * bytesIn(chains) / chains.size() }, given: { bytesIn([reference, stretches]) + 3 * bytesIn(chains) }

    input:
    path reference
    path chains, stageAs: 'chains/*', arity: '1..*'
    path stretches, stageAs: 'stretches/*', arity: '1..*'
    val settings
    path kernels

    output:
    path '*.borrowed', arity: '1..*', emit: whole
    path '*.part', arity: '1..*', emit: parts

    script:
    """
    run_stage.py borrow_places --excerpts --reference ${reference} --chains chains --stretches stretches \\
        --settings '${settings}' --folder .
    """
}
