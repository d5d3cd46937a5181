#!/usr/bin/env nextflow

include { CHECK_SETTINGS } from './modules/check_settings'
include { READ_SHEET } from './modules/read_sheet'
include { PREPARE_REFERENCE } from './modules/prepare_reference'
include { PREPARE_LIBRARY } from './modules/prepare_library'
include { INDEX_REFERENCE } from './modules/index_reference'
include { PREPARE_ASSEMBLY } from './modules/prepare_assembly'
include { CHECK_HAPLOTYPES } from './modules/check_haplotypes'
include { ALIGN_HAPLOTYPE } from './modules/align_haplotype'
include { SELECT_WINDOWS } from './modules/select_windows'
include { ASSEMBLE_MSA } from './modules/assemble_msa'
include { CONVERT_MSA } from './modules/convert_msa'
include { SHARE_UNPLACED } from './modules/share_unplaced'
include { GATHER_CRAM } from './modules/gather_cram'
include { GATHER_VCF } from './modules/gather_vcf'
include { GATHER_GRAPH } from './modules/gather_graph'
include { GATHER_STRUCTURE } from './modules/gather_structure'
include { FINISH } from './modules/finish'
include { codeDigest ; encodedSettings ; inputFile ; locateAssembly ; notFound ; usage ; warnings } from './modules/functions'

workflow {
    if (params.help.toString().toBoolean()) {
        log.info(usage(projectDir))
    }
    else {
        if (!params.outdir) {
            error('--outdir: missing. See --help.')
        }
        BUILD(
            inputFile('reference', params.reference),
            inputFile('input', params.input),
            params.repeat_library ? inputFile('repeat_library', params.repeat_library) : [],
            encodedSettings(params, projectDir),
            codeDigest(projectDir),
        )
    }
}

workflow BUILD {
    take:
    reference_fasta
    sheet
    library_fasta
    encoded_settings
    code_digest

    main:
    settings = CHECK_SETTINGS(encoded_settings, code_digest).map { json -> json.text }
    // Waiting for the settings makes a wrong parameter the first and only failure.
    digest = settings.map { _text -> code_digest }

    // [encoded row, FASTA file]
    assemblies = READ_SHEET(sheet, digest).flatMap { rows ->
        def located = rows.readLines().collect { row -> [row, locateAssembly(row, sheet)] }
        def missing = located.collect { pair -> pair[1] }.findAll { fasta -> !fasta.exists() }
        if (missing) {
            error(notFound(missing))
        }
        located
    }
    haplotypes = PREPARE_ASSEMBLY(assemblies, digest).flatMap()
    checked = CHECK_HAPLOTYPES(haplotypes.toSortedList { store -> store.name }, settings)
    library = library_fasta ? PREPARE_LIBRARY(library_fasta, digest) : channel.value([])

    prepared = PREPARE_REFERENCE(reference_fasta, digest)
    reference = prepared.store
    index = INDEX_REFERENCE(reference, settings)
    chains = ALIGN_HAPLOTYPE(haplotypes, reference, index, settings, checked).toSortedList { chain -> chain.name }

    regions = prepared.regions.flatMap { list -> list.readLines() }
    shards = SELECT_WINDOWS(regions, reference, chains, settings).flatMap()
    msa = ASSEMBLE_MSA(shards, reference, chains, settings)
    msas = msa.toSortedList { piece -> piece.name }
    converted = CONVERT_MSA(msa, reference, settings)
    vcf_pieces = converted.vcf.toSortedList { piece -> piece.name }
    graph_pieces = converted.graph.toSortedList { piece -> piece.name }

    cram = GATHER_CRAM(reference, chains, msas)
    vcfs = GATHER_VCF(channel.of('simple', 'universal'), reference, vcf_pieces)
    graph = GATHER_GRAPH(reference, chains, graph_pieces, SHARE_UNPLACED(chains), settings)
    structure = GATHER_STRUCTURE(reference, index, chains, msas, library, settings)
    results = cram.mix(vcfs, graph, structure).flatMap().toSortedList { result -> result.name }
    FINISH(results, reference, chains, msas, library, settings).summary.subscribe { summary ->
        warnings(summary).each { warning -> log.warn(warning) }
    }
}
