"""The reasons to doubt a genotype, which become the FILTER and FT of the VCF."""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

MIN_QUALITY = 20
# To drop an allele of the mosaic is to call the reference, which is the likelier mistake.
MIN_KNOWN_QUALITY = 5
MIN_REFERENCE_QUALITY = 3
MIN_MIXED_SHARE = 0.1
_MIN_MEAN_MAPPING_QUALITY = 15
_MAX_MINOR_STRAND_SHARE = 0.1
_MAX_STRAND_CHANCE = 0.002

DESCRIPTIONS = {
    "LowQual": f"QUAL is below {MIN_QUALITY} for a new allele or {MIN_KNOWN_QUALITY} for one of "
    f"the mosaic, or GQ is below {MIN_REFERENCE_QUALITY} for the reference's genotype",
    "LowMapQ": "The reads of a new allele have a mean mapping quality below "
    f"{_MIN_MEAN_MAPPING_QUALITY}",
    "StrandBias": "Nearly all of a new allele's reads are from one strand, unlike the other reads",
    "HighDepth": "A new allele is heterozygous at far over the usual depth, as if of another copy",
    "Mixed": "A haploid sample has a second allele in a tenth of its reads or more",
    "NoReads": "No reads tell the genotype",
}


class AlleleReads(NamedTuple):
    total: int
    reverse: int = 0  # Those of the reverse strand.
    mapping_qualities: float = 0  # Their sum.


def doubts_about_new(own: AlleleReads, of_site: Sequence[AlleleReads]) -> list[str]:
    """Judge the reads of an allele that the mosaic does not have."""
    holds = {"LowMapQ": _maps_poorly(own), "StrandBias": _has_strand_bias(own, of_site)}
    return [name for name, is_so in holds.items() if is_so]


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
