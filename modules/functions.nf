def readJson(path) {
    return new groovy.json.JsonSlurper().parseText(path.getText('UTF-8'))
}

// Base64 is safe in a shell, whatever text it holds.
def encoded(value) {
    return groovy.json.JsonOutput.toJson(value).getBytes('UTF-8').encodeBase64().toString()
}

def usage(project) {
    def groups = readJson(project.resolve('nextflow_schema.json'))['$defs'].values().collect { group ->
        def lines = group['properties'].collect { name, parameter -> "  --${name.padRight(20)} ${parameter.description}" }
        "${group.title}\n${lines.join('\n')}"
    }
    return "nextflow run . --reference REF --input SHEET --outdir DIR\nnextflow run . --graph DIR --reads SHEET --genotype --evaluate --outdir DIR\n\n${groups.join('\n\n')}\n"
}

// A value of the config as Nextflow uses it, after every file and option. The name has dots.
def configValue(name) {
    return nextflow.Global.session.config.navigate(name)
}

// For Python to check: the value of each parameter that is not the pipeline's own, the names of
// those that are, and the names that the user did not type or that a config file reads.
def encodedParameters(given, project, run) {
    def groups = readJson(project.resolve('nextflow_schema.json'))['$defs'].findAll { name, _group -> name != 'settings' }
    def own = groups.values().collectMany { group -> group['properties'].keySet() }
    def others = given.findAll { name, value -> value != null && !own.contains(name) }
    def typed = typedNames(run.commandLine)
    def read = run.configFiles.collectMany { path -> path.text.findAll(/params\.(\w+)/) { _all, name -> name } }
    def of_config = others.keySet().findAll { name -> read.contains(name) || !typed.contains(plainName(name)) }
    def values = others.collectEntries { name, value -> [name, value.toString()] }
    return encoded([values: values.sort(), own: own, of_config: of_config.sort()])
}

// The names on the command line and in its -params-file, as plainName() gives them.
def typedNames(command) {
    def flags = command.findAll(/\s--([\w-]+)/) { _all, name -> name }
    def files = command.findAll(/\s-params-file[\s=]+('[^']+'|\S+)/) { _all, name -> file(name.replace("'", ''), glob: false) }
    def keys = files.findAll { path -> path.exists() }.collectMany { path -> path.text.findAll(/([\w-]+)["']?\s*:/) { _all, name -> name } }
    return (flags + keys).collect { name -> plainName(name) }
}

// Later versions of Nextflow turn --two-words into twoWords.
def plainName(name) {
    return name.replace('-', '').toLowerCase()
}

// The size of some inputs together. A folder counts for nothing.
def bytesIn(inputs) {
    return [inputs].flatten().sum(0L) { path -> path.isDirectory() ? 0L : path.size() }
}

// A task that indexes a graph holds so many bytes for each of its bases, and its compressed walks.
def bytesToIndex(graph, per_base) {
    def summary = readJson(graph.find { path -> path.name.endsWith('summary.json') }.toRealPath())
    return per_base * (summary.graph.bases as long) + bytesIn(graph)
}

// All files of a channel as one list. Its order must not depend on which task finished first.
def byName(files) {
    return files.flatten().toSortedList { path -> path.name }
}

// Nextflow does not look into bin/haploom, so without this an edit there would not end a -resume.
def codeDigest(project) {
    def sources = []
    project.resolve('bin').eachFileRecurse { path -> sources.add(path) }
    return sources.findAll { path -> path.extension in ['py', 'html'] }.sort().collect { path -> path.text }.join().md5()
}

def inputFile(name, value) {
    if (!value) {
        error("--${name}: missing. See --help.")
    }
    def path = file(value.toString(), glob: false)
    if (!path.exists()) {
        error(notFound([path]))
    }
    return path
}

// The reference's file or build, or null if the text is `auto` or should name an input's genome.
def referencePath(value) {
    if (!value) {
        error('--reference: missing. See --help.')
    }
    def text = value.toString()
    def path = file(text, glob: false)
    if (path.exists() && !path.isDirectory()) {
        return path
    }
    def is_path = isBuild(path) || text =~ /(?i):\/\/|\.(fa|fasta|fna|gz)$/
    return is_path && text.toLowerCase() != 'auto' ? inputFile('reference', text) : null
}

// The rule of `is_build` in formats/sheets/file_lists.py, which no task can apply to a path.
def isBuild(path) {
    return path.isDirectory() && ['summary.json', 'workspace.zip', 'graph.gfa.gz'].count { name -> path.resolve(name).exists() } >= 2
}

// The files that hold a build's genomes.
def buildFiles(folder, work) {
    def paths = ['summary.json', 'workspace.zip', 'reference.fa.gz'].collect { name -> folder.resolve(name) }
    def missing = paths.findAll { path -> !path.exists() }
    return missing ? error(notFound(missing)) : paths.collect { path -> stageable(path, work) }
}

def optionalFile(name, value, work) {
    return value ? stageable(inputFile(name, value), work) : []
}

// [the encoded names, a BED file or none]
def haploidOption(value, work) {
    def text = value?.toString() ?: ''
    def path = text && (text.contains('://') || !text.contains(':')) ? file(text, glob: false) : null
    return path?.exists() && !path.isDirectory() ? [encoded(''), stageable(path, work)] : [encoded(text), []]
}

// With a cloud profile, or a name such as eu-west-1, --region is the cloud's. Else it is the reads'.
def readRegions(profiles, given) {
    def is_cloud = profiles.tokenize(',').any { profile -> profile in ['awsbatch', 'google_batch', 'azurebatch'] }
    def is_of_reads = isSet(given.genotype) && !is_cloud && !(given.region.toString() =~ /north|south|east|west|central/)
    return (given.read_region ?: (is_of_reads ? given.region : null))?.toString()?.tokenize() ?: []
}

// The index of each BAM or CRAM file, under either of its usual names.
def indexesOf(paths) {
    return paths.collect { path ->
        def names = ['bai', 'csi', 'crai'].collectMany { suffix -> ["${path.name}.${suffix}", "${path.baseName}.${suffix}"] }
        def found = names.collect { name -> path.resolveSibling(name.toString()) }.find { index -> index.exists() }
        found ?: error("${path}: --region needs BAM or CRAM with an index. Make that with `samtools index`.")
    }
}

// The name of the folder in --outdir, or an empty text if no consensus is wanted.
def consensusFolder(value) {
    def text = value?.toString() ?: 'false'
    return text == 'true' ? 'consensus' : text == 'false' ? '' : text
}

// For each encoded row: its FASTA file, if it has one, and then its reads.
def locateFiles(rows, sheet) {
    return rows.collect { row ->
        def cells = new groovy.json.JsonSlurper().parse(row.decodeBase64())
        ([cells['fasta']] + cells['reads']).findAll().collect { text -> locate(text.toString(), sheet) }
    }
}

def allStageable(located, work) {
    return located.collect { paths -> paths.collect { path -> stageable(path, work) } }
}

// Paths are relative to a sheet, or lie in the folder that stands for one.
// A sheet written on Windows may use backslashes.
def locate(name, sheet) {
    def paths = [name, name.replace('\\', '/')].collect { text ->
        text.startsWith('/') || text.contains('://') ? file(text, glob: false) : sheet.isDirectory() ? sheet.resolve(text) : sheet.resolveSibling(text)
    }
    return paths.find { path -> path.exists() } ?: paths[0]
}

// What genotyping and evaluation need of a build.
def graphFileNames(nested) {
    def variants = nested ? ['simple.vcf.gz', 'simple.vcf.gz.tbi', 'simple.vcf.gz.csi'] : []
    return ['graph.gfa.gz', 'summary.json', 'workspace.zip', 'reference.fa.gz'] + variants
}

// Only CRAM files of reads need the reference, so a folder may lack it. A VCF has one of two indexes.
def graphFiles(folder, nested, work) {
    def names = graphFileNames(nested).findAll { name -> !(name ==~ /reference.*|.*\.(tbi|csi)/) || file("${folder}/${name}", glob: false).exists() }
    return names.collect { name -> stageable(inputFile('graph', "${folder}/${name}"), work) }
}

def isSet(flag) {
    return flag.toString().toBoolean()
}

// Nextflow escapes most of a staged path, but leaves these characters to the shell.
def stageable(path, work) {
    if (!(path.toString() =~ /[$*?\[\]{}#~]/)) {
        return path
    }
    def version = "${path}:${path.size()}:${path.lastModified()}".toString().md5()
    def copy = work.resolve("inputs/${version}/${path.name.replaceAll(/[^\w.]/, '_')}")
    if (!copy.exists() || copy.size() != path.size()) {
        copy.parent.mkdirs()
        path.copyTo(copy)
    }
    return copy
}

def named(path, work) {
    return [encoded(path.name), stageable(path, work)]
}

// This run's trace, or null if it has none that can be read yet.
def traceFile() {
    def path = configValue('trace.enabled') && configValue('trace.file') ? file(configValue('trace.file').toString(), glob: false) : null
    return path?.exists() && path.scheme == 'file' ? path : null
}

// For an --outdir in a bucket, the config has the trace written in the launch folder.
def publishTrace(outdir) {
    def trace = traceFile()
    if (trace && outdir.toString().contains('://')) {
        def folder = file("${outdir}/pipeline_info", glob: false)
        folder.mkdirs()
        trace.copyTo(folder.resolve(trace.name))
    }
}

// The summed seconds of each process so far.
def encodedStageTimes() {
    def rows = traceFile()?.readLines()?.collect { line -> line.tokenize('\t') } ?: [[]]
    def seconds = [:]
    rows.drop(1).each { cells ->
        def row = [rows[0], cells].transpose().collectEntries()
        if (row.name && row.realtime && row.realtime != '-') {
            def stage = row.name.replaceAll(/^.*?:| .*/, '')
            def millis = row.realtime.isLong() ? row.realtime.toLong() : nextflow.util.Duration.of(row.realtime).toMillis()
            seconds[stage] = (seconds[stage] ?: 0) + millis / 1000
        }
    }
    return encoded(seconds)
}

def notFound(paths) {
    return "${paths.join(', ')}: no such file. Check the path and its permissions."
}

def warnings(summary) {
    return readJson(summary)['warnings']
}
