"""Mapping reads and contigs to a graph. Internal.

Once for each graph, `graph_index.py` builds and stores what the mapper needs:

    strands.py         both strands of the graph as arrays, in which kernels walk
    cover.py           walks that cover the graph, and the linear coordinates that they give it
    seed_table.py           a table of sampled k-mers, with their positions in the graph

`mapper.py` hands batches of reads to threads, and `batch_kernel.py` takes each read through these
steps:

    1. graph_anchors.py         Look up the read's k-mers. Each match in the graph is an anchor.
    2. linear_chaining.py        Chain the anchors that follow each other in linear coordinates.
    3. graph_chaining.py  Join those chains where a walk leads from one to the next.
    4. candidates.py      Decide which chains are worth aligning. For each of them:
         read_alignment.py       pick the surest anchor, and go both ways from it;
         tracing.py         find the walk that the read takes, by extending with `wavefront.py`
                            and bridging long gaps with `shortest_walks.py`;
         read_alignment.py       align the read's bases to that walk, and clip with `trimming.py`.
    5. mate_ranking.py           Rank the alignments of two mates by how they fit together.
    6. mapping_quality.py       Keep the best one for each part of the read, with its mapping quality.

An alignment is called a hit, and `hits.py` has its layout. Hits become

    gaf.py                  GAF lines
    surjection.py, sam.py   SAM records on the linear reference
    visits.py               a table of the segments that each read runs through

`points.py` has the coordinates that the steps share.
"""
