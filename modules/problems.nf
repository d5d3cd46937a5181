// Each function gives what is wrong with the call, or null.

include { configValue ; consensusFolder ; isSet ; notFound } from './functions'

def siteProblem(profiles, given) {
    def needs = [
        awsbatch: ['queue', 'region', 'container', 'aws_cli'],
        google_batch: ['project', 'region', 'container'],
        azurebatch: ['account', 'storage_account', 'region', 'container'],
        apptainer: ['container'],
        singularity: ['container'],
    ]
    def problems = profiles.tokenize(',').collect { profile ->
        def missing = (needs[profile] ?: []).findAll { name -> !given[name] }
        missing ? "-profile ${profile} needs ${missing.collect { name -> "--${name}" }.join(', ')}." : null
    }
    return problems.any() ? "${problems.findAll().join(' ')} See docs/running.md." : null
}

// Nextflow fixes these options before it reads a user's -c file, whose params they therefore miss.
def lateProblem(profiles, given) {
    // For each profile, its options and the parameter that each comes from.
    def sources = [
        awsbatch: ['aws.region': 'region', 'aws.batch.cliPath': 'aws_cli'],
        google_batch: ['google.project': 'project', 'google.location': 'region'],
        azurebatch: ['azure.batch.accountName': 'account', 'azure.batch.location': 'region', 'azure.storage.accountName': 'storage_account'],
    ]
    def chosen = profiles.tokenize(',')
    def options = chosen.collectEntries { profile -> sources[profile] ?: [:] }
    def missed = options.findAll { option, name -> configValue(option).toString() != given[name].toString() }.collect { option, name -> "--${name} (for ${option})" }
    if (chosen.contains('azurebatch') && given.queue && configValue('azure.batch.autoPoolMode')) {
        missed.add('--queue (for azure.batch.autoPoolMode)')
    }
    def untraced = (configValue('process.ext.traced') ?: [:]).findAll { name, value -> value != given[name].toString() }
    missed.addAll(untraced.collect { name, _value -> "--${name} (for the trace and the timeline)" })
    def remedy = 'Nextflow needs the value before it reads a -c file. Give it on the command line or in a -params-file, and do not set the option in a config file.'
    return missed ? "${missed.join(', ')}: ${remedy}" : null
}

def stepsProblem(given) {
    def hasStep = isSet(given.genotype) || isSet(given.evaluate)
    if (hasStep != (given.reads != null)) {
        return hasStep ? '--reads: missing, but needed by --genotype and --evaluate. See --help.' : '--reads: give --genotype or --evaluate too.'
    }
    def size = ['chunk_size', 'section_size'].find { name -> !(given[name].toString() ==~ /[1-9]\d{0,17}/) }
    if (size) {
        return "--${size} ${given[size]}: give a whole number of bases, above 0."
    }
    def idle = ['decoy', 'haploid', 'primers', 'loci', 'consensus', 'nested', 'read_region'].find { name -> given[name] && !isSet(given.genotype) }
    if (idle) {
        return "--${idle}: it is for --genotype. Give that too, or leave it out."
    }
    if (!(given.ploidy.toString() in ['1', '2'])) {
        return "--ploidy ${given.ploidy}: not supported. Choose 1 or 2."
    }
    def folder = consensusFolder(given.consensus)
    if (folder && (!(folder ==~ /\w[\w.-]*/) || folder in ['genotypes', 'evaluations', 'pipeline_info', 'calls', 'files', 'known'])) {
        return "--consensus ${folder}: it must be a plain name for a new folder in --outdir. Give another, or --consensus alone."
    }
    if (given.graph && (!hasStep || given.reference || given.input || given.without)) {
        return '--graph: it takes the place of --reference and --input, and needs --reads. See --help.'
    }
    return null
}

def resultsProblem(outdir, given, replace) {
    def folders = [genotypes: given.genotype, evaluations: given.evaluate].findAll { _name, flag -> isSet(flag) }.keySet().toList()
    def files = isSet(given.genotype) ? ['cohort.vcf.gz', given.loci ? 'cohort.loci.tsv' : null, isSet(given.nested) ? 'cohort.nested.vcf.gz' : null, consensusFolder(given.consensus)] : []
    def held = (folders.collect { name -> "${name}/" } + files).findAll().collect { name -> name.toString() }.findAll { name -> outdir.resolve(name).exists() }
    def inputs = ['reference', 'input', 'reads', 'decoy', 'cram_reference', 'primers', 'loci', 'graph'].findAll { name -> given[name] }
    def lost = inputs.find { name -> held.any { result -> liesIn(file(given[name].toString(), glob: false), outdir.resolve(result)) } }
    if (lost) {
        return "${given[lost]}: a result would replace it. Choose another --outdir."
    }
    return held && !replace ? "${outdir}: it holds ${held[0]}. Choose another --outdir, or give --force." : null
}

def liesIn(path, place) {
    return path.scheme == place.scheme && path.normalize().startsWith(place.normalize())
}

def outdirProblem(outdir, reference, replace) {
    if (reference && reference.normalize() in [outdir.resolve('reference.fa.gz').normalize(), outdir.normalize()]) {
        return "${reference}: a result would replace it. Choose another --outdir."
    }
    def held = ['summary.json', 'reference.fa.gz', 'report.html'].find { name -> outdir.resolve(name).exists() }
    def what = held == 'summary.json' ? 'a finished build' : "${held}, which a result would replace"
    return held && !replace ? "${outdir}: it holds ${what}. Choose another --outdir, or give --force." : null
}

def buildsProblem(outdir, builds) {
    def lost = builds.find { build -> build.normalize() == outdir.normalize() }
    return lost ? "${lost}: a result would replace it. Choose another --outdir." : null
}

def filesProblem(located) {
    def missing = located.collectMany { paths -> paths.findAll { path -> !path.exists() } }
    return missing ? notFound(missing) : null
}
