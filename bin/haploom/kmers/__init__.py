"""Counting the k-mers of read sets, and assembling sequence from the counts. Internal.

`counts` counts them. From the counts, `unitigs` makes a compacted de Bruijn graph, and `greedy`
makes contigs without a graph. `packed` has the operations on a single k-mer.
"""
