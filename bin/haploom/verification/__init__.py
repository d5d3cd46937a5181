"""Checking a finished folder against its checksums, and its files against each other. Internal.

Each file is compared with one that was checked before, back to the checksums of the input:

    input's SHA-256  <--  graph.gfa.gz  <--  msa.cram  <--  simple.vcf.gz and universal.vcf.gz
                  `walks`         `rows`, `placed`   `variants`

`lines` checks the text files against a stored checksum of each line.

A build checks each part of these files in the task that has written it (`workflow/parts.py`).
"""

__all__: list[str] = []
