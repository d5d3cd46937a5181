"""Mapping reads and contigs to a graph. Internal.

Once for each graph, `graph_index.py` builds and stores what the mapper needs:

    strands.py     both strands of the graph as arrays, in which kernels walk
    cover.py       walks that cover the graph, and the linear coordinates that they give it
    seed_table.py  a table of sampled k-mers, with their positions in the graph

`mapper.py` hands batches of reads to threads, and `batch_kernel.py` takes each read through these
steps:

    graph_anchors.py    looks up the read's k-mers; each match in the graph is an anchor
    linear_chaining.py  chains the anchors that follow each other in linear coordinates
    graph_chaining.py   joins those chains where a walk leads from one to the next
    candidates.py       decides which chains are worth aligning
    read_alignment.py   aligns each from its surest anchor, and clips it with `trimming.py`
    tracing.py          finds its walk for that, with `wavefront.py` and `shortest_walks.py`
    mate_ranking.py     ranks the alignments of two mates by how they fit together
    mapping_quality.py  keeps the best one for each stretch of the read, and rates it

An alignment is called a hit, and `hits.py` has its layout. Hits become

    gaf.py                  GAF lines
    surjection.py, sam.py   SAM records on the linear reference
    visits.py               a table of the segments that each read runs through

`points.py` has the coordinates that the steps share.
"""
