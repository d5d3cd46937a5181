"""Measuring how good a reference a graph is, after Novak et al. 2017 ("Genome Graphs"). Internal.

`commands/evaluate.py` takes the same measures of a graph and of three controls.

    controls.py         makes the controls, and the graph of a sample's called variants
    mapping_figures.py  measures how well reads map, and how well an assembly matches a graph
    kmer_agreement.py   compares the graph's k-mers with those of the reads
    graph_shape.py      measures the graph's shape: compression, base degree and cut width
    called_variants.py  reads a sample's called variants from a VCF file
"""
