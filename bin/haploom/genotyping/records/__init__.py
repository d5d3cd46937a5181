"""Writing what was found about the samples.

In the order of the work:

    sample_haplotypes.py  turns a sample's mosaic and windows into variants of the reference
    record_sites.py       groups the known variants and those of all samples into records
    calls.py              gives a sample's genotype at a record, with its qualities
    alike_sites.py        finds the sites at which a sample has the same call
    verdicts.py           says what each window holds for all sites in it
    qualities.py          turns a window's chances into a site's GQ, QUAL and PL
    coverage.py           says where the reads are too few or too many
    filters.py            names the reasons to doubt a genotype
    inversion_calls.py    calls the known inversions
    genotype_vcf.py       writes the records
    consensus.py          spells the haplotypes
    loci.py               finds the closest known haplotypes at the user's loci
"""
