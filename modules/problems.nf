// Each function gives what is wrong with the call, or null.

include { isSet ; notFound } from './functions'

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

def stepsProblem(given) {
    def hasStep = isSet(given.genotype) || isSet(given.evaluate)
    if (hasStep != (given.reads != null)) {
        return hasStep ? '--reads: missing, but needed by --genotype and --evaluate. See --help.' : '--reads: give --genotype or --evaluate too.'
    }
    if (given.graph && (!hasStep || given.reference || given.input)) {
        return '--graph: it takes the place of --reference and --input, and needs --reads. See --help.'
    }
    return null
}

def resultsProblem(outdir, given, replace) {
    def held = [genotypes: given.genotype, evaluations: given.evaluate].find { name, flag -> isSet(flag) && outdir.resolve(name).exists() }
    return held && !replace ? "${outdir}: it holds ${held.key}/. Choose another --outdir, or give --force." : null
}

def outdirProblem(outdir, reference, replace) {
    if (outdir.resolve('reference.fa.gz').normalize() == reference.normalize()) {
        return "${reference}: a result would replace it. Choose another --outdir."
    }
    def held = ['summary.json', 'reference.fa.gz', 'report.html'].find { name -> outdir.resolve(name).exists() }
    def what = held == 'summary.json' ? 'a finished build' : "${held}, which a result would replace"
    return held && !replace ? "${outdir}: it holds ${what}. Choose another --outdir, or give --force." : null
}

def filesProblem(located) {
    def missing = located.collectMany { paths -> paths.findAll { path -> !path.exists() } }
    return missing ? notFound(missing) : null
}
