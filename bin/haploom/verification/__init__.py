"""Checking a finished folder against its checksums, and its files against each other. Internal.

Each file is compared with one that was checked before, back to the checksums of the input:

    input's SHA-256  <--  graph.gfa.gz  <--  msa.cram  <--  simple.vcf.gz and universal.vcf.gz
               `graph_check`      `cram_check`   `vcf_check`

The text files are checked against a stored checksum of each line (`results/line_checksums.py`), and
`side_files` checks all the others.

A build checks each part of these files in the task that has written it (`stages/parts.py`).
"""
