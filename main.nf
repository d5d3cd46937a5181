#!/usr/bin/env nextflow

include { CHECK_SETTINGS } from './modules/check_settings'
include { COMPILE_KERNELS } from './modules/compile_kernels'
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
include { codeDigest ; encodedSettings ; inputFile ; locateAssembly ; named ; notFound ; outdirProblem ; siteProblem ; stageable ; usage ; warnings } from './modules/functions'

workflow {
    if (params.help.toString().toBoolean()) {
        log.info(usage(projectDir))
    }
    else {
        if (!params.outdir) {
            error('--outdir: missing. See --help.')
        }
        outdir = file(params.outdir.toString(), glob: false)
        reference = inputFile('reference', params.reference)
        replace = workflow.resume || params.force.toString().toBoolean()
        problem = siteProblem(workflow.profile, params) ?: outdirProblem(outdir, reference, replace)
        if (problem) {
            error(problem)
        }
        BUILD(
            reference,
            inputFile('input', params.input),
            params.repeat_library ? inputFile('repeat_library', params.repeat_library) : [],
            encodedSettings(params, projectDir),
            codeDigest(projectDir),
            outdir.resolve('pipeline_info').toUriString(),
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
    trace_folder

    main:
    settings = CHECK_SETTINGS(encoded_settings, code_digest).settings.map { json -> json.text }
    // Waiting for the settings makes a wrong parameter the first and only failure.
    digest = settings.map { _text -> code_digest }

    // [encoded row, FASTA file]
    assemblies = READ_SHEET(stageable(sheet, workDir), digest).flatMap { rows ->
        def located = rows.readLines().collect { row -> [row, locateAssembly(row, sheet)] }
        def missing = located.collect { pair -> pair[1] }.findAll { fasta -> !fasta.exists() }
        if (missing) {
            error(notFound(missing))
        }
        located.collect { pair -> [pair[0], stageable(pair[1], workDir)] }
    }
    haplotypes = PREPARE_ASSEMBLY(assemblies, digest).flatMap()
    checked = CHECK_HAPLOTYPES(haplotypes.toSortedList { store -> store.name }, settings)
    library = library_fasta ? PREPARE_LIBRARY(named(library_fasta, workDir), digest) : channel.value([])
    prepared = PREPARE_REFERENCE(named(reference_fasta, workDir), digest)
    reference = prepared.store
    kernels = COMPILE_KERNELS(digest)

    index = INDEX_REFERENCE(reference, settings, kernels)
    chains = ALIGN_HAPLOTYPE(haplotypes, reference, index, settings, checked, kernels).toSortedList { chain -> chain.name }

    regions = prepared.regions.flatMap { list -> list.readLines() }
    shards = SELECT_WINDOWS(regions, reference, chains, settings, kernels).flatMap()
    msa = ASSEMBLE_MSA(shards, reference, chains, settings, kernels)
    converted = CONVERT_MSA(msa, reference, settings, kernels)
    msas = msa.toSortedList { piece -> piece.name }
    vcf_pieces = converted.vcf.toSortedList { piece -> piece.name }
    graph_pieces = converted.graph.toSortedList { piece -> piece.name }

    cram = GATHER_CRAM(reference, chains, msas, kernels)
    vcfs = GATHER_VCF(channel.of('simple', 'universal'), reference, vcf_pieces, kernels)
    graph = GATHER_GRAPH(reference, chains, graph_pieces, SHARE_UNPLACED(chains, kernels), settings, kernels)
    structure = GATHER_STRUCTURE(reference, index, chains, msas, library, settings, kernels)
    results = cram.mix(vcfs, graph, structure).flatMap().toSortedList { result -> result.name }
    FINISH(results, reference, chains, msas, library, settings, trace_folder, kernels).summary.subscribe { summary ->
        warnings(summary).each { warning -> log.warn(warning) }
    }
}
