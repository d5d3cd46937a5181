"""Lets a contig's end take its place from a longer contig of another haplotype. Internal.

The problem. Where a contig ends in an island, a duplication or divergent sequence, it lacks the far
flank that tells where that belongs. It may then be placed on a relative elsewhere in the reference,
or not at all. No shard can mend that, as the right place may lie in another.

    reference   A B C ..... p      p is a relative of the phage P
    whole       A P B C            has P as an insertion
    draft       A P | B C          alone, its first contig seems to jump from A to p

The idea. Another haplotype often has the same sequence with both flanks. If an end is nearer to
that than to the reference, it *borrows* the other's alignment, which here makes P a loose end.

    stretches     the parts of a haplotype's contigs that do not lie plainly on the reference
    lenders       which stretches of other haplotypes an open stretch may borrow from
    layout        where each base of a stretch lies
    absent_kmers  rules out most lenders without an alignment
    borrowing     aligns a stretch to a lender, and takes over its layout
    patching      writes the chains with what was borrowed

Every loan is made from the pairwise chains, so none depends on another.
"""
