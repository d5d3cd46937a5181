"""Running `haploom genotype`, and reading the VCF of any caller."""

from typing import NamedTuple

import pysam

from running import call, run


class Called(NamedTuple):
    start: int
    ref: str
    allele: str
    copies: int
    filters: tuple
    quality: float
    depth: int

    @property
    def passes(self):
        return set(self.filters) <= {"PASS"} and self.quality >= 20

    @property
    def key(self):
        return self.start, self.ref, self.allele


def called_alleles(vcf, sample=0):
    found = []
    with pysam.VariantFile(str(vcf)) as records:
        for record in records:
            own = record.samples[sample]
            for number in sorted(set(filter(None, own["GT"]))):
                allele = record.start, record.ref, record.alleles[number]
                about = tuple(record.filter), record.qual, own.get("DP")
                found.append(Called(*allele, own["GT"].count(number), *about))
    return found


def passing(vcf, sample=0):
    return {allele.key for allele in called_alleles(vcf, sample) if allele.passes}


def genotyped(built, output, *arguments):
    assert call("genotype", built.folder, "--sample", "s", "-o", output, *arguments) == 0
    return output


def bwa_alignments(built, output, *reads):
    """Sorted and indexed, against a copy of the build's reference. `-p` reads interleaved pairs."""
    reference = built.indexed_reference()
    run("bwa", "index", reference)
    sam = run("bwa", "mem", reference, *reads).stdout
    run("samtools", "sort", "--reference", reference, "-o", output, input=sam)
    run("samtools", "index", output)
    return output


def spelled(built, vcf, ploidy=2):
    """The haplotypes that bcftools makes of the passing records."""
    kept = vcf.with_name("passing.vcf.gz")
    run("bcftools", "view", "-f", "PASS", "-Oz", "-o", kept, vcf)
    run("bcftools", "index", "-f", kept)
    fastas = (
        run("bcftools", "consensus", "-f", built.indexed_reference(), "-H", number + 1, kept).stdout
        for number in range(ploidy)
    )
    return ["".join(text.splitlines()[1:]) for text in fastas]
