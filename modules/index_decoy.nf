include { bytesIn } from './functions'

// The genome may be compressed to a quarter of its bases.
process INDEX_DECOY {
    label 'small'
    ext held: { (fasta.name.endsWith('gz') ? 40 : 10) * bytesIn(fasta) }, given: { 8 * bytesIn(fasta) }

    input:
    path fasta, stageAs: 'input/*'
    path kernels

    output:
    path 'decoy'

    script:
    """
    run_stage.py index_decoy --fasta ${fasta} --output decoy
    """
}
