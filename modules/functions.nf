def readJson(path) {
    return new groovy.json.JsonSlurper().parseText(path.getText('UTF-8'))
}

def usage(project) {
    def groups = readJson(project.resolve('nextflow_schema.json'))['$defs'].values().collect { group ->
        def lines = group['properties'].collect { name, parameter -> "  --${name.padRight(20)} ${parameter.description}" }
        "${group.title}\n${lines.join('\n')}"
    }
    return "nextflow run . --reference REF --input SHEET --outdir DIR\n\n${groups.join('\n\n')}\n"
}

// Every parameter that is not the pipeline's own is a setting. Python checks them, unknown ones too.
def encodedSettings(given, project) {
    def own = readJson(project.resolve('nextflow_schema.json'))['$defs'].findAll { name, _group -> name != 'settings' }
    def names = own.values().collectMany { group -> group['properties'].keySet() }
    def settings = given.findAll { name, value -> value != null && !names.contains(name) }
    def texts = settings.collectEntries { name, value -> [name, value.toString()] }
    return groovy.json.JsonOutput.toJson(texts.sort()).getBytes('UTF-8').encodeBase64().toString()
}

// Nextflow does not look into bin/haploom, so without this an edit there would not end a -resume.
def codeDigest(project) {
    def sources = []
    project.resolve('bin/haploom').eachFileRecurse { path -> sources.add(path) }
    return sources.findAll { path -> path.name.endsWith('.py') }.sort().collect { path -> path.text }.join().md5()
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

// Paths in a sheet are relative to it. One written on Windows may use backslashes.
def locateAssembly(row, sheet) {
    def fasta = new groovy.json.JsonSlurper().parse(row.decodeBase64())['fasta'].toString()
    def paths = [fasta, fasta.replace('\\', '/')].collect { text ->
        text.startsWith('/') || text.contains('://') ? file(text, glob: false) : sheet.resolveSibling(text)
    }
    return paths.find { path -> path.exists() } ?: paths[0]
}

def notFound(paths) {
    return "${paths.join(', ')}: no such file. Check the path and its permissions."
}

def warnings(summary) {
    return readJson(summary)['warnings']
}
