"""Testing a sample's mosaic against its reads, place by place, and finding its new alleles.

In the order of the work:

    template.py           lays the mosaic's haplotypes out as one sequence
    remapping.py          maps the reads again that do not lie on it, or that fit badly
    projection.py         aligns the reads to the template, by way of their tracks
    differences.py        lists where they differ from it
    pileup.py             runs those three over all reads, and sums up their depth
    error_rates.py        learns each lane's error rates from those differences
    candidate_alleles.py  keeps the differences that errors do not explain
    call_windows.py       makes windows of the candidates and of the mosaic's own variants
    read_excerpts.py      cuts the reads over each window out
    alleles.py            chooses each window's alleles, and gives them their priors
    realignment.py        gives the likelihood of each excerpt under each allele
    observations.py       joins those of each fragment
    trust.py              says how far the reads of a window in a repeat can be believed
    window_genotypes.py   weighs the genotypes of each window, and phases them
    learning.py           does that twice, to learn the priors from the sample
    support.py            counts the fragments of each allele
    inversions.py         genotypes the known inversions
    examination.py        runs these steps, and is the place to start reading
"""
