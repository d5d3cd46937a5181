"""A sample's genotype at each site, with its reads and qualities.

The genotype is read off the sample's haplotypes. A haplotype has none at a site that one of its
larger variants covers, as inside a deletion. The evidence is one of three kinds:

- A site in a window has that window's reads and likelihoods.
- At a small site outside the windows, no reads show a variant. So each is one for the reference.
- A long known allele is as sure as the mosaic is.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.known.regions import Region
from haploom.genotyping.local.examination import Examination
from haploom.genotyping.local.template import BOTH_SIDES
from haploom.genotyping.records import filters, qualities
from haploom.genotyping.records.coverage import Coverage
from haploom.genotyping.records.filters import AlleleReads
from haploom.genotyping.records.qualities import Qualities, genotypes_of, phred
from haploom.genotyping.records.record_sites import Site
from haploom.genotyping.records.sample_haplotypes import Haplotype, Source, haplotypes_of
from haploom.genotyping.records.verdicts import Verdicts

# The mosaic's long alleles are taken to be wrong as often as its small ones, up to this.
_MAX_LONG_MISMATCH_RATE = 0.004


class Call(NamedTuple):
    """One sample at one site."""

    genotype: Sequence[int | None]  # The allele of each haplotype, or None if it is missing.
    reads: list[AlleleReads]  # For each allele.
    depth: int
    genotype_quality: int = 0
    variant_quality: float = 0
    likelihoods: Sequence[int] = ()
    block: int = -1  # Genotypes with one number are phased by reads. It is -1 if there is no need.
    doubts: Sequence[str] = ("NoReads",)
    is_covered_over: bool = (
        False  # By a larger variant on each haplotype, so that no reads are due.
    )

    @property
    def is_variant(self) -> bool:
        return any(self.genotype)


class Genotyper:
    """Has a sample's one or two haplotypes in a region."""

    def __init__(self, region: Region, found: Examination, read_length: float) -> None:
        self.coverage = Coverage.of(found.template, found.depths, found.sure_depths, read_length)
        self.verdicts = Verdicts(found)
        self.haplotypes = haplotypes_of(found, region.backbone, self.verdicts.is_undecided)
        self.mismatch_rate = found.mismatch_rate
        self.chances = found.mosaic.chances
        self._numbers = {variant: number for number, variant in enumerate(region.panel.variants)}
        self._long_depths = _depths_of_long_alleles(found, self.haplotypes)

    @property
    def variants(self) -> set[Variant]:
        """Those that need a site."""
        return self.verdicts.minor_variants().union(*(own.variants for own in self.haplotypes))

    def call(self, site: Site) -> Call:
        genotype = [_allele_of(haplotype, site) for haplotype in self.haplotypes]
        is_long = max(own.size for own in site.variants) >= MIN_SV_LENGTH
        flanks = max(0, site.start - 1), site.end
        is_blind = self.coverage.is_blind[flanks[0]], self.coverage.is_blind[flanks[1]]
        if genotype.count(None) == len(genotype) or (any(is_blind) if is_long else all(is_blind)):
            reads = [AlleleReads(0)] * (1 + len(site.variants))
            is_covered_over = genotype.count(None) == len(genotype) and not any(is_blind)
            return Call([None] * len(genotype), reads, 0, is_covered_over=is_covered_over)
        sources = [
            haplotype.sources[site.variants[allele - 1]]
            for haplotype, allele in zip(self.haplotypes, genotype, strict=True)
            if allele
        ]
        window = max((own.window for own in sources), default=-1)
        if window >= 0:
            return self._call_in_window(
                site, genotype, window, self._long_as_site(window, genotype)
            )
        window = self.verdicts.window_over(site.start, site.end)
        if window >= 0 and not any(own.known for own in sources):
            numbers = {variant: number for number, variant in enumerate(site.variants, 1)}
            as_site = [
                max([numbers.get(variant, 0) for variant in own], default=0)
                for own in self.verdicts.alleles[window].variants
            ]
            if any(as_site) or not is_long:
                return self._call_in_window(site, genotype, window, as_site)
        return self._call_by_mosaic(site, genotype, sources, is_long)

    def _long_as_site(self, window: int, genotype: list[int | None]) -> list[int]:
        as_site = [0] * len(self.verdicts.alleles[window].bases)
        for allele, own in zip(self.verdicts.called[window], genotype, strict=False):
            as_site[allele] = as_site[allele] or (own or 0) * (allele > 0)
        return as_site

    def _call_in_window(
        self, site: Site, genotype: list[int | None], window: int, as_site: list[int]
    ) -> Call:
        verdicts = self.verdicts
        first, second = sorted(as_site[allele] for allele in verdicts.called[window])
        listed = genotypes_of(1 + len(site.variants), len(genotype))
        chances, log_likelihoods = verdicts.tables(window)
        depth = verdicts.depths[window]
        own = qualities.of_window(chances, log_likelihoods, as_site, (first, second), listed, depth)
        highest = phred(verdicts.misfits[window])
        if not any(as_site):  # The window has not weighed this site's alleles.
            highest = min(highest, self._quality_of_reference(site, depth, len(genotype)))
        own = own._replace(genotype=min(own.genotype, round(highest)))
        reads = verdicts.reads(window, as_site, 1 + len(site.variants))
        doubts = verdicts.doubts(window, as_site)
        if any(genotype) and verdicts.is_whole(window):
            own = own._replace(variant=verdicts.quality_of_whole(window))
        block = verdicts.blocks[window] if len(set(genotype)) > 1 else -1
        depth = max(round(depth), sum(allele.total for allele in reads))
        is_new = verdicts.has_new_allele(window)
        return Call(
            genotype, reads, depth, *own, block, with_low_quality(genotype, own, doubts, is_new)
        )

    def _call_by_mosaic(
        self, site: Site, genotype: list[int | None], sources: list[Source], is_long: bool
    ) -> Call:
        depth = round(self.coverage.depths[site.start - (site.start > 0 and is_long)])
        present = [allele for allele in genotype if allele is not None]
        listed = genotypes_of(1 + len(site.variants), len(genotype))
        totals = [0] * (1 + len(site.variants))
        if any(genotype) or is_long:
            own = self._of_mosaic(site, genotype, sources, listed)
            self._share_depth(site, genotype, depth, totals)
        else:
            sure = self.coverage.sure_depths[site.start]
            against_one = sure * qualities.against_one(len(present))
            likelihoods = [
                0 if not high else sure * qualities.PHRED_AGAINST_ALL if low else against_one
                for low, high in listed
            ]
            quality = self._quality_of_reference(site, sure, len(present))
            own = qualities.rounded(quality, 0, likelihoods)
            totals[0] = depth
        reads = [AlleleReads(total, total // 2) for total in totals]
        depth = max(depth, sum(totals))
        return Call(genotype, reads, depth, *own, -1, with_low_quality(genotype, own, []))

    def _quality_of_reference(self, site: Site, depth: float, ploidy: int) -> float:
        """The GQ of the reference's genotype, if none of so many reads shows a variant."""
        prior = phred(max(self.mismatch_rate, self._chance_of_any(site)))
        return prior + depth * qualities.against_one(ploidy)

    def _chance_of_any(self, site: Site, but: Sequence[Variant | None] = ()) -> float:
        """The chance that some side has a known variant of the site that it was not given."""
        numbers = [
            self._numbers[own] for own in site.variants if own in self._numbers and own not in but
        ]
        return float(sum(side[number] for side in self.chances for number in numbers))

    def _of_mosaic(
        self,
        site: Site,
        genotype: list[int | None],
        sources: list[Source],
        listed: list[tuple[int, int]],
    ) -> Qualities:
        floor = min(self.mismatch_rate, _MAX_LONG_MISMATCH_RATE)
        doubts = [
            max(floor, 1 - self.chances[own.side, self._numbers[own.known]])
            if own.known in self._numbers
            else floor
            for own in sources
        ]
        wrong = sum(doubts) + self._chance_of_any(site, [own.known for own in sources])
        quality = phred(max(floor, wrong))
        present = [allele for allele in genotype if allele is not None]
        called = min(present), max(present)
        likelihoods = [
            quality * (0 if own == called else 1 if {*own} & {*called} else len(genotype))
            for own in listed
        ]
        return qualities.rounded(quality, phred(float(np.prod(doubts))), likelihoods)

    def _share_depth(
        self, site: Site, genotype: list[int | None], depth: int, totals: list[int]
    ) -> None:
        """Give each allele the depth at its first base, and what is left to one without bases."""
        present = [(own, allele) for own, allele in enumerate(genotype) if allele is not None]
        if len({allele for _, allele in present}) == 1:
            totals[present[0][1]] = depth
            return
        for haplotype, allele in present:
            if allele:
                totals[allele] = min(
                    depth, self._long_depths[haplotype].get(site.variants[allele - 1], depth // 2)
                )
        if 0 in genotype:
            totals[0] = depth - sum(totals)


def _allele_of(haplotype: Haplotype, site: Site) -> int | None:
    variants = haplotype.variants
    first = bisect_left(variants, (site.start,))
    if first and variants[first - 1].end > site.start:
        return None
    for variant in variants[first : bisect_right(variants, (site.end + 1,), first)]:
        if variant[:2] == site[:2]:
            return 1 + site.variants.index(variant) if variant in site.variants else None
        if variant.start < site.end < variant.end:
            return None
    return 0


def with_low_quality(
    genotype: list[int | None], own: Qualities, doubts: list[str], is_new: bool = False
) -> list[str]:
    if any(genotype):
        is_low = own.variant < (filters.MIN_QUALITY if is_new else filters.MIN_KNOWN_QUALITY)
    else:
        is_low = own.genotype < filters.MIN_REFERENCE_QUALITY
    return ["LowQual", *doubts] if is_low else doubts


def _depths_of_long_alleles(
    found: Examination, haplotypes: list[Haplotype]
) -> list[dict[Variant, int]]:
    """For each haplotype, the reads that enter each long known allele that it alone has."""
    template = found.template
    depths: list[dict[Variant, int]] = [{} for _ in haplotypes]
    for own, haplotype in zip(depths, haplotypes, strict=True):
        for variant, source in haplotype.sources.items():
            if source.known and variant.size >= MIN_SV_LENGTH:
                side = template.sides[source.side]
                row = side.departures.starts.searchsorted(source.known.start, "right") - 1
                first = side.departures.own_starts[row]
                before, entered = template.offsets[side.positions[first - 1 : first + 1]]
                if template.side_bits[entered] == 1 << source.side:
                    own[variant] = round(found.depths[entered + 1])
                elif template.side_bits[before] == BOTH_SIDES and not variant.bases:
                    # The other side has the bases, and this one's reads are the rest.
                    other = template.sides[1 - source.side].positions
                    entered = template.offsets[
                        other[other.searchsorted(side.positions[first - 1]) + 1]
                    ]
                    if template.side_bits[entered] != BOTH_SIDES:
                        own[variant] = max(
                            0, round(found.depths[before - 1] - found.depths[entered + 1])
                        )
    return depths
