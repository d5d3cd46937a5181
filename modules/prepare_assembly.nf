include { bytesIn } from './functions'

process PREPARE_ASSEMBLY {
    label 'small'
    ext given: { 5 * bytesIn(fasta) }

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
