"""What genotyping needs of the graph. It is made once, and kept in the index.

From the graph to the index:

    genotyping_index.py  stores the mapping index, the regions and the unplaced pieces
    bridges.py           makes a plain allele of each small rearrangement with unplaced sequence
    regions.py           cuts the graph into regions of about 1 Mb
    backbone.py          follows the reference through a region
    haplotype_paths.py   follows each known haplotype through it, and finds its inversions
    path_variants.py     turns a path into its variants of the reference
    panel.py             cuts the paths into blocks, and keeps the distinct ones of each block
    markers.py           chooses the k-mers that tell those apart
    unplaced_pieces.py   keeps the plasmids and other sequence with no place on the reference
    augmentation.py      adds new alleles to a graph
"""
