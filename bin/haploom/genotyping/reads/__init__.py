"""A sample's reads: where each lies in the graph, and how much it counts.

The first pass takes the reads as they come.

    first_pass.py  maps them, and sorts them by region
    cleaning.py    cuts off their failed ends and adapters
    decoy.py       drops those that fit the rest of the genome better
    placements.py  notes how well each fits
    tracks.py      notes the bases of the graph that each is aligned to
    read_spool.py  keeps all that on disk
    survey.py      sums up the sample, and assembles the reads that fit nowhere

The second pass takes one region at a time.

    region_reads.py    gives each fragment its weight, which is the product of the next two
    duplicates.py      its share of the molecule that it is a copy of
    belonging.py       the chance that it is from this place
    local_assembly.py  assembles the reads that fit badly, and lists the contigs' new alleles
"""
