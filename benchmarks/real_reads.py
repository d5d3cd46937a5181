"""Genotypes from the real PacBio reads of E. coli K-12 MG1655, whose genome is known."""

from pathlib import Path

import pysam

from calls import CLASSES, class_of, normalised, vcf_calls
from datasets import COLI, pacbio_reads
from measure import HAPLOOM, build_command, measure
from sequences import joined_sequence


def known_alleles(scratch: Path) -> None:
    print("Real PacBio reads of MG1655 at 9x, on a graph of it and the strain DH1: true / called")
    genome, reads = pacbio_reads(scratch)
    reference, graph, vcf = COLI / "references/DH1.fasta.gz", scratch / "out", scratch / "x.vcf"
    measure(build_command(reference, [genome], graph))
    options = "--sample", "sample", "--ploidy", "1", "--threads", "2", "--output", vcf
    print(f"  {measure([*HAPLOOM, 'genotype', graph, '--reads', reads, *options])}")
    bases = joined_sequence(reference)
    (truth,) = (normalised(bases, own) for own in vcf_calls(graph / "simple.vcf.gz").values())
    called = normalised(bases, vcf_calls(vcf)["sample"])
    for kind in CLASSES:
        own, true = ({v for v in found if class_of(v) == kind} for found in (called, truth))
        print(f"  {len(true):,} {kind}s: {len(own & true):,} / {len(own):,}")
    with pysam.VariantFile(str(vcf)) as records:
        new = sum("PASS" in record.filter and 0 in record.info["KNOWN"] for record in records)
    print(f"  New alleles that pass: {new:,}")
