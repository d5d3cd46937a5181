#!/usr/bin/env nextflow

include { CHECK_SETTINGS } from './modules/check_settings'
include { COMPILE_KERNELS } from './modules/compile_kernels'
include { READ_SHEET } from './modules/read_sheet'
include { PREPARE_REFERENCE } from './modules/prepare_reference'
include { PREPARE_LIBRARY } from './modules/prepare_library'
include { INDEX_REFERENCE } from './modules/index_reference'
include { PREPARE_ASSEMBLY } from './modules/prepare_assembly'
include { UNPACK_BUILD } from './modules/unpack_build'
include { SKETCH_GENOMES } from './modules/sketch_genomes'
include { CHECK_HAPLOTYPES } from './modules/check_haplotypes'
include { ADOPT_REFERENCE } from './modules/adopt_reference'
include { RESTORE_HAPLOTYPE } from './modules/restore_haplotype'
include { EXTEND_HAPLOTYPE } from './modules/extend_haplotype'
include { ALIGN_HAPLOTYPE } from './modules/align_haplotype'
include { LIST_STRETCHES } from './modules/list_stretches'
include { BORROW_PLACES } from './modules/borrow_places'
include { SELECT_WINDOWS } from './modules/select_windows'
include { ASSEMBLE_MSA } from './modules/assemble_msa'
include { SETTLE_CHAINS } from './modules/settle_chains'
include { WRITE_SECTION } from './modules/write_section'
include { FIND_SATELLITES } from './modules/find_satellites'
include { FIND_FAMILIES } from './modules/find_families'
include { ALIGN_FAMILIES } from './modules/align_families'
include { MERGE_GRAPH } from './modules/merge_graph'
include { WRITE_WALKS } from './modules/write_walks'
include { GATHER_STRUCTURE } from './modules/gather_structure'
include { FINISH } from './modules/finish'
include { REPORT_FAULT } from './modules/report_fault'
include { READ_READ_SETS } from './modules/read_read_sets'
include { INDEX_GRAPH } from './modules/index_graph'
include { INDEX_DECOY } from './modules/index_decoy'
include { SPLIT_READS } from './modules/split_reads'
include { PLACE_READS } from './modules/place_reads'
include { SURVEY_SAMPLE } from './modules/survey_sample'
include { GENOTYPE } from './modules/genotype'
include { JOIN_GENOTYPES } from './modules/join_genotypes'
include { EVALUATE } from './modules/evaluate'
include { allStageable ; buildFiles ; byName ; codeDigest ; encoded ; encodedParameters ; graphFileNames ; graphFiles ; consensusFolder ; haploidOption ; indexesOf ; inputFile ; isBuild ; isSet ; locateFiles ; named ; optionalFile ; publishTrace ; readJson ; readRegions ; referencePath ; stageable ; usage ; warnings } from './modules/functions'
include { buildsProblem ; filesProblem ; lateProblem ; outdirProblem ; resultsProblem ; siteProblem ; stepsProblem } from './modules/problems'

workflow {
    if (isSet(params.help)) {
        log.info(usage(projectDir))
    }
    else {
        if (!params.outdir) {
            error('--outdir: missing. See --help.')
        }
        outdir = file(params.outdir.toString(), glob: false)
        reference = params.graph ? null : referencePath(params.reference)
        replace = workflow.resume || isSet(params.force)
        problem = siteProblem(workflow.profile, params) ?: lateProblem(workflow.profile, params)
        problem = problem ?: stepsProblem(params) ?: resultsProblem(outdir, params, replace)
        problem = problem ?: (params.graph ? null : outdirProblem(outdir, reference, replace))
        if (problem) {
            error(problem)
        }
        sheet = params.graph ? null : inputFile('input', params.input)
        library = params.repeat_library ? inputFile('repeat_library', params.repeat_library) : []
        read_sheet = params.reads ? inputFile('reads', params.reads) : null
        is_auto = !reference && params.reference.toString().toLowerCase() == 'auto'
        choices = [
            is_auto: is_auto,
            encoded_name: encoded(is_auto ? 'auto' : params.reference.toString()),
            encoded_without: encoded([params.without].flatten().findAll { name -> name != null }.collect { name -> name.toString() }),
            encoded_split: encoded(params.split),
            has_library: params.repeat_library != null,
            strict: isSet(params.strict),
        ]
        options = [
            decoy: optionalFile('decoy', params.decoy, workDir),
            cram_reference: optionalFile('cram_reference', params.cram_reference, workDir),
            haploid: haploidOption(params.haploid, workDir),
            ploidy: params.ploidy.toString().toInteger(),
            regions: readRegions(workflow.profile, params),
            primers: optionalFile('primers', params.primers, workDir),
            loci: optionalFile('loci', params.loci, workDir),
            consensus: consensusFolder(params.consensus),
            nested: isSet(params.nested),
            chunk_size: params.chunk_size.toString().toLong(),
            section_size: params.section_size.toString().toLong(),
        ]
        existing = params.graph ? graphFiles(params.graph, options.nested, workDir) : null

        destination = params.outdir
        workflow.onComplete = {
            publishTrace(destination)
        }

        code_digest = codeDigest(projectDir)
        checked = CHECK_SETTINGS(encodedParameters(params, projectDir, workflow), code_digest)
        checked.warnings.flatMap { text -> text.readLines() }.subscribe { warning -> log.warn(warning) }
        settings = checked.settings.map { json -> json.text }
        // Waiting for the settings makes a wrong parameter the first and only failure.
        digest = settings.map { _text -> code_digest }
        graph = existing ? channel.value(existing) : BUILD(reference ?: [], sheet, library, outdir, choices, settings, digest)
        if (read_sheet) {
            needed = graph.map { paths -> existing ?: paths.findAll { path -> path.name in graphFileNames(options.nested) } }
            SAMPLES(needed, read_sheet, isSet(params.genotype), isSet(params.evaluate), options, digest)
        }
    }
}

workflow BUILD {
    take:
    reference_path
    sheet
    library_fasta
    outdir
    choices
    given_settings
    digest

    main:
    // [encoded row, [FASTA file or build, its reads...]]
    rows = READ_SHEET(stageable(sheet, workDir), choices.encoded_split, digest).flatMap { text ->
        def located = locateFiles(text.readLines(), sheet)
        def problem = filesProblem(located) ?: buildsProblem(outdir, located.collect { paths -> paths[0] })
        if (problem) {
            error(problem)
        }
        // A folder may hold the reference's file too.
        def own_file = reference_path && sheet.isDirectory() && !isBuild(reference_path) ? reference_path.normalize() : null
        [text.readLines(), located].transpose().findAll { row -> row[1][0].normalize() != own_file }
    }
    assemblies = rows.filter { _row, paths -> !isBuild(paths[0]) }.map { row, paths -> [row, allStageable([paths], workDir)[0]] }
    builds = rows.filter { _row, paths -> isBuild(paths[0]) }.map { row, paths -> [row, encoded(paths[0].normalize().name), buildFiles(paths[0], workDir)] }
    stored = PREPARE_ASSEMBLY(assemblies.map { row, paths -> [row, paths[0]] }, digest)
    unpacked = UNPACK_BUILD(builds, digest)
    library = library_fasta ? PREPARE_LIBRARY(named(library_fasta, workDir), digest) : channel.value([])
    kernels = COMPILE_KERNELS(digest, false)

    // [[the stores or chains of an input's genomes], the reference that spells the chains, [reads...]]
    of_files = stored.stores.join(assemblies).map { _row, own, paths -> [own, [], paths.drop(1)] }
    inputs = of_files.mix(unpacked.genomes.map { own, former -> [[former] + own, former, []] })
    sketches = choices.is_auto ? byName(SKETCH_GENOMES(inputs.map { row -> row.take(2) }, kernels)) : channel.value([])
    if (reference_path) {
        files = isBuild(reference_path) ? buildFiles(reference_path, workDir) : stageable(reference_path, workDir)
        prepared = PREPARE_REFERENCE([encoded(reference_path.name), isBuild(reference_path), files], digest)
    }
    labels = byName(stored.labels.mix(unpacked.labels))
    plan = CHECK_HAPLOTYPES(labels, sketches, reference_path ? prepared.label : [], given_settings, choices).map { json -> readJson(json) }
    plan.flatMap { own -> own.notes }.subscribe { note -> log.info(note) }
    settings = plan.map { own -> own.settings }

    // [store or chains, the reference that spells the chains, whether it has reads, the plan]
    genomes = inputs.flatMap { own, former, reads -> own.collect { genome -> [genome, former, !reads.isEmpty()] } }.combine(plan)
    if (!reference_path) {
        chosen = genomes.filter { genome, _former, _has_reads, own -> genome.baseName == own.reference }
        prepared = ADOPT_REFERENCE(chosen.map { row -> row.take(2) }.first(), settings, kernels)
    }
    reference = prepared.store
    fates = genomes.branch { genome, _former, has_reads, own ->
        align: own.fates[genome.baseName] == 'align' && !has_reads
        restore: own.fates[genome.baseName] == 'restore'
        reuse: own.fates[genome.baseName] == 'reuse'
    }
    drafts = of_files.combine(plan).filter { stores, _former, reads, own -> reads && stores.any { store -> own.fates[store.baseName] } }
    extended = EXTEND_HAPLOTYPE(drafts.map { stores, _former, reads, _own -> [stores, reads] }, reference, kernels)
    restored = RESTORE_HAPLOTYPE(fates.restore.map { row -> row.take(2) }, kernels)
    haplotypes = fates.align.map { row -> row[0] }.mix(extended, restored)
    reused = fates.reuse.map { row -> row[0] }

    index = INDEX_REFERENCE(reference, settings, kernels)
    chains = ALIGN_HAPLOTYPE(haplotypes, reference, index, settings, kernels)
    pairwise = byName(chains.whole.mix(reused))
    stretches = byName(chains.stretches.mix(LIST_STRETCHES(reused, reference, kernels)))
    borrowed = BORROW_PLACES(reference, pairwise, stretches, settings, kernels)

    // [START-END, the reference's excerpt]
    divisions = prepared.divisions.flatMap().map { excerpt -> [excerpt.baseName, excerpt] }
    chains_by_division = borrowed.parts.flatMap().map { part -> [part.name.tokenize('.')[-2], part] }.groupTuple(sort: true)
    shards = SELECT_WINDOWS(divisions.join(chains_by_division), settings, kernels).transpose()
    converted = ASSEMBLE_MSA(shards, settings, kernels)
    settled = SETTLE_CHAINS(reference, borrowed.whole, byName(converted.aligned.map { _division, msa, _vcfs -> msa }), kernels)
    outlines = settled.outlines

    // The names of a shard's files begin with that of its section.
    by_section = converted.aligned.map { division, msa, vcfs -> [division, msa.name.tokenize('-')[0], msa, vcfs] }.groupTuple(by: [0, 1], sort: true)
    sections = by_section.combine(divisions, by: 0).map { _division, section, msas, vcfs, excerpt -> [section, excerpt, msas, vcfs] }
    written = WRITE_SECTION(sections, library, settings, kernels)
    gathered = GATHER_STRUCTURE(reference, index, outlines, byName(written.structure), settings, kernels)

    shard_graphs = byName(converted.graph)
    set_aside = FIND_SATELLITES(outlines.flatMap().collate(8), kernels)
    lean = byName(set_aside.lean)
    families = FIND_FAMILIES(reference, lean, shard_graphs, settings, kernels)
    matches = byName(ALIGN_FAMILIES(families.batches.flatMap(), kernels))
    merged = MERGE_GRAPH(reference, lean, shard_graphs, families.unplaced, matches, settings, kernels)

    // [a group's walks, [the satellites of its haplotypes...]]
    needs = merged.needs.flatMap().map { list -> [list.baseName, list.readLines()] }
    satellites = byName(set_aside.satellites).map { paths -> [paths] }
    groups = merged.walks.flatMap().map { own -> [own.baseName, own] }.join(needs).combine(satellites)
    with_satellites = groups.map { _number, own, names, paths -> [own, paths.findAll { path -> path.name in names }] }
    walks = WRITE_WALKS(with_satellites, merged.lines, kernels)

    parts = byName(written.parts.mix(gathered.parts, merged.parts, walks))
    folder = FINISH(gathered.files, parts, prepared.outline, settled.whole, pairwise, library, settings, choices.strict, kernels)
    REPORT_FAULT(folder.fault)
    folder.summary.subscribe { summary ->
        warnings(summary).each { warning -> log.warn(warning) }
    }

    emit:
    folder.files.map { paths -> [paths].flatten().findAll { path -> path.name in graphFileNames(true) } }.filter { paths -> !paths.isEmpty() }
}

workflow SAMPLES {
    take:
    graph
    sheet
    genotype
    evaluate
    options
    digest

    main:
    // [number, name for its files, encoded row, [reads...], [their indexes...]]
    samples = READ_READ_SETS(stageable(sheet, workDir), options.ploidy, digest).flatMap { text ->
        def columns = text.readLines().collect { line -> line.tokenize(' ') }.transpose()
        def located = locateFiles(columns[1], sheet)
        if (filesProblem(located)) {
            error(filesProblem(located))
        }
        def indexes = located.collect { paths -> options.regions ? indexesOf(paths) : [] }
        [(0..<located.size()).toList(), columns[0], columns[1], allStageable(located, workDir), allStageable(indexes, workDir)].transpose()
    }
    kernels = COMPILE_KERNELS(digest, true)
    if (genotype) {
        CALL(samples, graph, options, kernels)
    }
    if (evaluate) {
        EVALUATE(samples.map { row -> row.take(4) }, graph, options.cram_reference ?: options.decoy, kernels)
    }
}

workflow CALL {
    take:
    samples
    graph
    options
    kernels

    main:
    indexed = INDEX_GRAPH(graph, options.section_size, options.primers, options.loci, options.consensus != '', options.nested, kernels)
    decoy = options.decoy ? INDEX_DECOY(options.decoy, kernels) : channel.value([])
    reference = graph.map { paths -> paths.findAll { path -> path.name == 'reference.fa.gz' } }
    split = SPLIT_READS(samples, indexed.plan, indexed.index, options.haploid, encoded(options.regions), options.cram_reference, reference, options.decoy, options.chunk_size, kernels)
    placed = PLACE_READS(split.chunks.transpose(), indexed.plan, indexed.index, decoy, kernels)
    leftovers = placed.leftovers.groupTuple(sort: { path -> path.name })
    surveys = byName(SURVEY_SAMPLE(split.sample.join(leftovers), indexed.plan, indexed.unplaced, kernels))

    // [section, its regions, [the reads of every sample's chunks there...]]
    spools = placed.spools.flatMap().map { spool -> [spool.name.tokenize('.')[-2], spool] }.groupTuple(sort: { path -> path.name })
    sections = indexed.sections.flatMap().map { section -> [section.baseName, section] }.join(spools)
    calls = byName(GENOTYPE(sections, surveys, indexed.plan, kernels))

    labels = samples.toSortedList { row -> row[0] }.map { rows -> encoded(rows.collect { row -> row[1] }) }
    joined = JOIN_GENOTYPES(calls, surveys, labels, options.consensus ?: 'consensus', indexed.plan, indexed.nested, kernels)
    joined.warnings.flatMap { text -> text.readLines('UTF-8') }.subscribe { warning -> log.warn(warning) }
}
