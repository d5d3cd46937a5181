"""Genotyping samples from their reads, after Novak et al. 2017 ("Genome Graphs"). Internal.

Each read is mapped twice: to the whole graph, and then to its own region of the graph with the new
alleles added. `workflow/genotyping.py` has the stages, and is the place to start reading. A
*fragment* is a pair of reads, or a single read.

Once for each graph:

    regions.py        cuts the graph into regions of about 2 Mb, each a small graph of its own
    index.py          stores those together with the mapping index

The first pass takes a sample's reads as they come.

    placing.py        maps them, and sorts them by region
    cleaning.py       cuts off their failed ends
    decoy.py          drops those that fit the rest of the genome better
    placements.py     notes where each read lies, and how well it fits
    edits.py          lists the differences between each read and the graph, called edits
    placed.py         keeps all that on disk
    survey.py         learns the error rates, and assembles the reads that fit nowhere

The second pass takes one region at a time, with all samples. `calling.py` runs it.

    evidence.py       loads a sample's reads there, by way of the next four modules
    duplicates.py     keeps one copy of each fragment
    admission.py      decides where the reads that fit badly are believed
    tally.py          keeps the edits that enough reads show
    novel.py          assembles the reads that fit badly, and takes larger edits from the contigs
    augmentation.py   adds the edits of all samples to the graph

Each haplotype of a sample is then a path through that augmented graph.

    backbone.py       follows the reference through it
    noise.py          says how likely a read is to show an allele by mistake
    pileup.py         adds up the reads' evidence for each segment and link
    network.py        turns that into the likelihood that a haplotype takes each of them
    flow.py           finds the one or two paths that are most likely together
    ploidy.py         says where it is one, and where two
    phasing.py        decides, wherever two paths differ, which haplotype goes which way

The paths are written as variants of the reference.

    sites.py          finds the sites and their alleles
    support.py        gives the reads on an allele, and what a change of allele would cost
    genotypes.py      reads a sample's genotype at a site off its paths
    filters.py        names the reasons to doubt it
    vcf.py            writes the records
"""

__all__: list[str] = []
