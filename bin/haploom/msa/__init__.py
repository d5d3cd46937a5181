"""Step 2: from the pairwise alignments of the contigs to one multiple alignment (MSA). Internal.

In the order in which the data pass through them:

    loans/           lets the end of a contig take its place from a longer one of another haplotype
    windows          cuts the reference into windows, and groups those into shards
    shard_alignment  aligns one shard, with `refine`, `row_ends` and `copies`, or with `mafft`
    shard_msa        holds the result
    joined           reads the results of all shards as one MSA
    settling         reads each haplotype's chains off that
    cram_writer      writes the MSA as msa.cram, which `cram_reader` and `cram_region` read again

`rows` and `insertion_blocks` describe how an MSA is stored.
"""
