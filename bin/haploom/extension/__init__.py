"""Extending and joining the contigs of a draft with paired reads and a related genome. Internal.

The method is that of AlignGraph (Bao, Jiang and Girke 2014). An assembler stops where coverage
is low or a k-mer recurs. A related genome, the *guide*, tells roughly where each read belongs, so
the reads of one gap can be assembled apart from all others. The guide gives no bases of its own.

    guide      ==================================================
    draft      ---- contig a ---->             ---- contig b ---->
    pairs                   -->  <--  -->  <--
                               -->  <--   -->  <--
    result     ---- contig a ----> from reads  ---- contig b ---->

`draft.extend_draft` goes through the modules in this order:

1. `pair_mapping` maps the pairs to the contigs, keeps those that can add to one, and maps these to
   the guide too.
2. `guide_axis` puts the contigs' ends on one axis, by their alignments to the guide.
3. `read_positions` puts each read on that axis, by its contig, the guide or its mate.
4. `filling` adds the ends and the reads to a de Bruijn graph (`debruijn`), in which k-mers share a
   node only if their bases, their positions and their mates agree (`constraints`).
5. `walking` walks the graph outwards from each end. The bases that it spells are an *extension*.
6. `joins` pairs up ends whose extensions overlap (`overlaps`), if there is evidence for it.
7. `contig_layout` strings contigs, joins and extensions together, and `extensions_tsv` records the
   parts.

`contig_ends` numbers the two ends of each contig for all of them.
"""
