include { bytesIn } from './functions'

process PREPARE_REFERENCE {
    label 'small'
    ext held: { 5 * bytesIn(fasta) }, given: { 5 * bytesIn(fasta) }

    // A build comes as those of its files that hold its reference.
    input:
    tuple val(encoded_name), val(is_build), path(fasta, stageAs: 'input/*')
    val code_digest

    output:
    path 'reference.seq', emit: store
    path '*.division', arity: '1..*', emit: divisions
    path 'reference.outline', emit: outline
    path 'reference.label', emit: label

    script:
    """
    run_stage.py prepare_reference --excerpts --fasta ${is_build ? 'input' : fasta} --name ${encoded_name} --store reference.seq
    """
}
