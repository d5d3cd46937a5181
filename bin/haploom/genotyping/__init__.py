"""Genotyping samples from their reads, as mosaics of the graph's haplotypes. Internal.

`stages/genotyping_passes.py` has the stages, and is the place to start reading. The reads are
mapped to the whole graph once, and sorted by region. `calling.py` then takes one region at a time.
A *fragment* is a pair of reads, or a single read. Each folder uses only those above it:

    known/    the regions of the graph, and the known haplotypes in each
    reads/    where each read lies, and how much it counts
    mosaic/   which known haplotypes the sample is a mosaic of
    local/    where its reads say otherwise, and its new alleles
    records/  the VCF, the consensus and the table of loci

Beside them:

    user_intervals.py      reads the user's intervals
    ploidy.py              says where a sample has one haplotype, and where two
    unplaced_consensus.py  finds the plasmids that a sample carries
"""
