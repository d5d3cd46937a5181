"""Reading a sample's genotypes off its paths through the graph.

Sites may overlap, as they do in the example of `sites.py`. If its two haplotypes are the sample's,
the genotype at (2, 5) is 1|. because haplotype 2 does not get there. At (1, 6) it is 0|1: haplotype
1 counts as the reference, since its difference is recorded at the smaller site.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haploom.arrays import Ints
from haploom.genotyping.filters import doubts
from haploom.genotyping.network import Network, segments_of
from haploom.genotyping.phasing import Phased
from haploom.genotyping.sites import Segments, Site, between
from haploom.genotyping.support import AlleleReads, Route, Support

_MAX_GENOTYPE_QUALITY = 99


class Call(NamedTuple):
    """One sample at one site."""

    genotype: list[int | None]  # The allele of each haplotype, or None if it is missing.
    reads: list[AlleleReads]  # For each allele.
    depth: int
    # Both are Phred-scaled odds: against the next best genotype, and against the reference.
    genotype_quality: int = 0
    variant_quality: float = 0
    block: int = -1  # Genotypes with one number are phased by reads. It is -1 if there is no need.
    doubts: Sequence[str] = ()

    @property
    def is_variant(self) -> bool:
        return any(self.genotype)


class _Choice(NamedTuple):
    """One way for a haplotype to pass a site."""

    allele: int
    route: Route


class Genotyper:
    """Has the one or two paths of a sample."""

    def __init__(self, network: Network, phased: Phased) -> None:
        self._support = Support(network, phased)
        # For each walk of the reference, the segments of each haplotype.
        self.walks = [[segments_of(path) for path in paths] for paths in phased.paths]
        self._haplotypes = [np.concatenate(walks) for walks in zip(*self.walks, strict=True)]

    def calls(self, sites: Sequence[Site]) -> Iterator[Call]:
        # The links of all sites are looked up at once, which saves calls to numpy.
        listed = [segments for site in sites for group in site.routes for segments in group]
        routes = self._support.routes(listed)
        for site in sites:
            choices = {
                segments: _Choice(allele, next(routes))
                for allele, group in enumerate(site.routes)
                for segments in group
            }
            yield self._call(site, choices)

    def _call(self, site: Site, listed: dict[Segments, _Choice]) -> Call:
        support = self._support
        reads = self._reads_by_allele(listed.values(), len(site.alleles))
        depth = max(sum(own.total for own in reads), support.reads_leaving(site.first))
        choices = [self._choice(haplotype, site, listed) for haplotype in self._haplotypes]
        called = [choice for choice in choices if choice]
        called_routes = [choice.route for choice in called]
        all_routes = [choice.route for choice in listed.values()]
        if not depth or not support.is_covered(called_routes, all_routes):
            return Call([None] * len(choices), reads, depth)

        genotype = [choice.allele if choice else None for choice in choices]
        quality = self._genotype_quality(called, listed.values())
        block = support.phase_block(called_routes) if len(set(genotype)) > 1 else -1
        if not any(genotype):
            return Call(genotype, reads, depth, quality, block=block)
        variant_routes = [choice.route for choice in called if choice.allele]
        variant_quality = support.odds_against(variant_routes, all_routes[0])
        alleles = {choice.allele for choice in called}
        found = doubts(alleles, reads, variant_quality, len(choices) * support.usual_depth)
        return Call(genotype, reads, depth, quality, variant_quality, block, found)

    def _choice(
        self, haplotype: Ints, site: Site, listed: dict[Segments, _Choice]
    ) -> _Choice | None:
        """Return what a haplotype has at a site, unless it misses an end or has an N there."""
        segments = between(haplotype, site.first, site.last)
        if not segments or segments in site.with_n:
            return None
        if segments in listed:
            return listed[segments]
        # A route that is not listed is the reference here, with smaller sites in it.
        (route,) = self._support.routes([segments])
        return _Choice(allele=0, route=route)

    def _reads_by_allele(self, listed: Collection[_Choice], count: int) -> list[AlleleReads]:
        by_allele: list[list[AlleleReads]] = [[] for _ in range(count)]
        for choice in listed:
            rivals = (other.route for other in listed if other is not choice)
            by_allele[choice.allele].append(self._support.reads_on(choice.route, rivals))
        return [AlleleReads(*map(sum, zip(*own, strict=True))) for own in by_allele]

    def _genotype_quality(self, called: list[_Choice], listed: Collection[_Choice]) -> int:
        """Find the least odds against one haplotype having another allele."""
        # Two haplotypes on one route are judged once.
        distinct = called[:1] if called[:1] == called[1:] else called
        odds = (
            self._support.odds_against([choice.route], other.route)
            for choice in distinct
            for other in listed
            if other.allele != choice.allele
        )
        return round(min(_MAX_GENOTYPE_QUALITY, min(odds, default=0)))
