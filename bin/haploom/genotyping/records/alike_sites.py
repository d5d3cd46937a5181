"""Finding the sites at which a sample must have the same call, so that one is called for all.

The problem. Every sample is called at every site, and each sample of a cohort adds sites. So the
calls grow with the square of the samples. But at nearly all sites a sample is *plain*: the site is
small, and no variant, window or likely allele of the sample is there.

The idea. A plain call is the reference's genotype, and its numbers follow from the depth. So plain
sites with equal numbers form a group, and so do the small sites without reads.

    site      0     1     2        3     4     5
    depth     12    11    12       12    0     0
    sample    plain plain variant  plain blind blind
    example   0     1     2        0     4     4
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.core.arrays import Flags, Ints, changes, covered_length, union_of
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.records.calls import Genotyper
from haploom.genotyping.records.qualities import PHRED_AGAINST_ALL, against_one, phred
from haploom.genotyping.records.record_sites import Site


@dataclass(frozen=True)
class SiteTable:
    """The sites as arrays."""

    starts: Ints
    ends: Ints
    alt_counts: Ints
    is_small: Flags
    # For each variant of the panel, the number of its site, or the count of sites if it has none.
    site_of_known: Ints

    @classmethod
    def of(cls, sites: Sequence[Site], known: Sequence[Variant]) -> Self:
        rows = [(site.start, site.end, len(site.variants)) for site in sites]
        starts, ends, alt_counts = np.array(rows, np.int64).reshape(-1, 3).T
        sizes = [max((own.size for own in site.variants), default=MIN_SV_LENGTH) for site in sites]
        numbers = {own: number for number, site in enumerate(sites) for own in site.variants}
        site_of_known = np.array([numbers.get(own, len(sites)) for own in known], np.int64)
        return cls(starts, ends, alt_counts, np.array(sizes) < MIN_SV_LENGTH, site_of_known)


def alike_sites(sites: SiteTable, genotyper: Genotyper, chosen: Ints) -> Ints:
    """Return, for each of the `chosen` sites, the first of them that has the same call."""
    coverage = genotyper.coverage
    starts, ends = sites.starts[chosen], sites.ends[chosen]
    is_blind = coverage.is_blind[np.maximum(starts - 1, 0)] & coverage.is_blind[ends]
    is_plain = ~_is_touched(genotyper, starts, ends) & ~_has_likely_allele(sites, genotyper)[chosen]
    is_grouped = sites.is_small[chosen] & (is_blind | is_plain)

    sure_depths = coverage.sure_depths[starts]
    against_variant = sure_depths * against_one(len(genotyper.haplotypes))
    numbers_of_call = (
        coverage.depths[starts],
        against_variant,
        sure_depths * PHRED_AGAINST_ALL,
        phred(genotyper.mismatch_rate) + against_variant,
    )
    keys = [np.where(is_grouped, -1, chosen), is_blind, sites.alt_counts[chosen]]
    keys += [own.round() for own in numbers_of_call]

    order = np.lexsort(keys)
    starts_group = changes(*(key[order] for key in keys))
    examples = np.empty_like(chosen)
    examples[order] = chosen[order[starts_group]][np.cumsum(starts_group) - 1]
    return examples


def _is_touched(genotyper: Genotyper, starts: Ints, ends: Ints) -> Flags:
    """Flag the intervals that overlap or abut a variant or a window of the sample."""
    variants = (own for haplotype in genotyper.haplotypes for own in haplotype.variants)
    intervals = [(own.start, own.end) for own in variants]
    intervals += [own.interval for own in genotyper.verdicts.alleles if own.variants]
    cover = union_of([(start, end + 1) for start, end in intervals])
    return covered_length(cover, starts, ends + 1) > 0


def _has_likely_allele(sites: SiteTable, genotyper: Genotyper) -> Flags:
    """Flag the sites whose known alleles may lower the quality of the reference's genotype."""
    of_variants = genotyper.chances.sum(axis=0)
    chances = np.bincount(sites.site_of_known, of_variants, len(sites.starts) + 1)[:-1]
    # The margin is for rounding errors, as the call sums these chances in another order.
    return chances > 0.99 * genotyper.mismatch_rate
