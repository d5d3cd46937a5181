"""Variants inside the sequence that the reference lacks. Internal.

Each such sequence gets a *nested contig*, and the haplotypes that have it are aligned to that:

    top_level.py         reads the records on the reference
    likeness.py          tells whether two long alleles are of one insertion
    insertions.py        makes one record, and one contig, of an insertion that haplotypes share
    second_copies.py     finds what those records cannot spell
    unplaced_contigs.py  chooses contigs for plasmids and other unplaced sequence
    carriers.py          aligns a haplotype's sequence to a contig, and lists its variants
    nested_records.py    turns the variants of all carriers into VCF records
    nested_files.py      writes the VCF, the FASTA file and the BED file
    from_calls.py        does the same for what `genotype` has called
"""
