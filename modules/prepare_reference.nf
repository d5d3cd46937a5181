include { bytesIn } from './functions'

process PREPARE_REFERENCE {
    label 'small'
    ext held: { 5 * bytesIn(fasta) }, given: { 5 * bytesIn(fasta) }

    input:
    tuple val(encoded_name), path(fasta, stageAs: 'input/*')
    val code_digest

    output:
    path 'reference.seq', emit: store
    path '*.division', arity: '1..*', emit: divisions
    path 'reference.outline', emit: outline

    script:
    """
    run_stage.py prepare_reference --excerpts --fasta ${fasta} --name ${encoded_name} --store reference.seq
    """
}
