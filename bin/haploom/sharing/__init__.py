"""Stores once what the MSA leaves in the graph twice. Internal.

The MSA shares bases only within a column. So a phage that two strains have at different loci is in
its graph twice, and so is an unplaced contig that another haplotype has as an insertion.

    before   reference   1   2   3          after   reference   1   2   3
             strain a    1 P 2   3                  strain a    1 P 2   3
             strain b    1   2 Q 3                  strain b    1   2 P 3

Unplaced satellites are no locus. A task for a few haplotypes takes them out beforehand:

    set_aside.py      their files, and their segments

One task finds what is related, by k-mers alone:

    pieces.py         the stretches of sequence that each haplotype adds to the graph
    piece_finding.py  finds them along the walks
    walkers.py        which haplotypes pass a segment
    occurrences.py    where the pieces' k-mers are, in slices that bound the memory
    seeds.py          the k-mers that a piece shares with an earlier one, and which are repeats
    homologies.py     the intervals that have enough seeds to be the same sequence
    contained.py      the unplaced pieces that lie wholly in another
    batches.py        files of pairs, family by family

A task for each batch aligns its pairs:

    matches.py        the runs of equal bases

The task that writes the graph merges those bases:

    atoms.py          cuts the segments, so that each match joins whole parts
    twins.py          merges the variants that two copies of a sequence had each brought along
    merged.py         the finished graph
    graph_output.py   its file

Bases are named in three ways. A *graph position* counts along the segments of the MSA's graph, a
*pool position* along the pieces, and a batch has positions of its own for its part of the pool.

The MSA, and so the VCFs and the CRAM file, are not changed by any of this.
"""
