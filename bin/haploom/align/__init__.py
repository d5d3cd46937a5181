"""Step 1 of a build: aligning each contig to the reference, as one chain or several. Internal.

The modules, in the order in which a contig passes through them:

    index, anchors      exact matches between the contig and the reference
    linking, diagonals  local alignments made of those (or `bwa`, which gets them from bwa mem)
    place/              the best path through those, and how sure it is at each base
    chaining            which parts of that path become one chain
    straightening, pairwise, distant, ends
                        a base-level alignment of each chain from end to end
    repeat_ends, unsure the intervals that are in doubt
    chains, edits, unplaced
                        the result and its file

`haplotype` runs all from `place` on. `cigar`, `alignment` and `dynamic` are the basis of all, and
`traversal` finds the best collinear way through local alignments.
"""
