include { bytesToIndex } from './functions'

process INDEX_GRAPH {
    label 'small'
    ext held: { bytesToIndex(graph, 12) }, given: { bytesToIndex(graph, 2) }

    input:
    path graph, stageAs: 'graph/*'
    val section_size
    path primers, stageAs: 'primers/*'
    path loci, stageAs: 'loci/*'
    val consensus
    val nested
    path kernels

    output:
    path 'plan.json', emit: plan
    path 'index', emit: index
    path 'unplaced', emit: unplaced
    path 'nested', emit: nested
    path '*.section', arity: '1..*', emit: sections

    script:
    """
    run_stage.py index_graph --graph graph --size ${section_size} ${consensus ? '--consensus' : ''} \\
        ${primers ? "--primers ${primers}" : ''} ${loci ? "--loci ${loci}" : ''} ${nested ? '--nested' : ''}
    """
}
