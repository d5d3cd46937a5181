"""Finding every copy of some genes in every genome of a build. Internal.

The graph keeps the copies of a repeat apart, and does not know a gene that comes from a database.
So each genome is spelled from the build and searched, one subcontig at a time:

    gene_list.py    reads the genes, from FASTA or as intervals of a genome
    gene_seeds.py   finds the exact matches between the genes and a subcontig
    gene_hits.py    extends those to local alignments, the *hits*
    hit_paths.py    joins hits into copies, across insertions and deletions
    gene_search.py  judges the copies of one genome, and finds the closest gene for each
    copy_frames.py  reads the frame of a copy
    gene_rows.py    numbers the alleles, and writes the tables

Each gene is searched for as two *probes*. Probe 2g is gene g, and probe 2g + 1 is its reverse
complement. So all alignments are to the forward strand of a genome.
"""
