"""The reasons to doubt a called variant, which become the FILTER and FT of the VCF."""

from collections.abc import Collection, Sequence
from math import comb

from haploom.genotyping.support import AlleleReads

_MIN_QUALITY = 20
_MIN_MEAN_MAPPING_QUALITY = 15
_MAX_MINOR_STRAND_SHARE = 0.1
_MAX_STRAND_CHANCE = 0.002
_MAX_DEPTH_RATIO = 2

DESCRIPTIONS = {
    "LowQual": f"The odds of a variant are below {_MIN_QUALITY} on the Phred scale",
    "LowMapQ": f"The allele's reads have a mean mapping quality below {_MIN_MEAN_MAPPING_QUALITY}",
    "StrandBias": "Nearly all of the allele's reads are from one strand, unlike the other reads",
    "HighDepth": "Heterozygous at over twice the usual depth, as if reads were of another copy",
}


def doubts(
    called: Collection[int], reads: Sequence[AlleleReads], quality: float, usual_depth: float
) -> list[str]:
    """Judge a genotype that has the distinct alleles `called`, not all of them the reference."""
    variants = [allele for allele in called if allele]
    is_deep = sum(own.total for own in reads) > _MAX_DEPTH_RATIO * usual_depth
    holds = {
        "LowQual": quality < _MIN_QUALITY,
        "LowMapQ": all(_maps_poorly(reads[allele]) for allele in variants),
        "StrandBias": all(_has_strand_bias(reads[allele], reads) for allele in variants),
        "HighDepth": is_deep and len(called) > 1,
    }
    return [name for name in DESCRIPTIONS if holds[name]]


def _maps_poorly(reads: AlleleReads) -> bool:
    return reads.mapping_qualities < _MIN_MEAN_MAPPING_QUALITY * reads.total


def _has_strand_bias(own: AlleleReads, of_site: Sequence[AlleleReads]) -> bool:
    """Use Fisher's exact test, one-sided, if the allele has few reads on one strand."""
    total = sum(reads.total for reads in of_site)
    on_minor_strand = sum(reads.reverse for reads in of_site)
    own_minor = own.reverse
    if 2 * own.reverse > own.total:
        on_minor_strand = total - on_minor_strand
        own_minor = own.total - own.reverse
    if own_minor >= _MAX_MINOR_STRAND_SHARE * own.total:
        return False
    as_few = sum(
        comb(on_minor_strand, count) * comb(total - on_minor_strand, own.total - count)
        for count in range(own_minor + 1)
    )
    return as_few / comb(total, own.total) < _MAX_STRAND_CHANCE
