include { bytesIn } from './functions'

process PREPARE_ASSEMBLY {
    label 'small'
    // It maps all bases, which a compressed file has up to five times as many of as bytes.
    ext held: { (fasta.extension in ['fa', 'fna', 'fasta'] ? 1 : 5) * bytesIn(fasta) }, given: { 5 * bytesIn(fasta) }

    input:
    tuple val(encoded_row), path(fasta, stageAs: 'input/*')
    val code_digest

    output:
    tuple val(encoded_row), path('*.seq', arity: '1..*'), emit: stores
    path '*.label', arity: '1..*', emit: labels

    script:
    """
    run_stage.py prepare_assembly --fasta ${fasta} --assembly ${encoded_row} --folder .
    """
}
