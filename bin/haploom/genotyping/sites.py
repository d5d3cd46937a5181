"""The sites of the graph's haplotypes and of the sample's paths, each with its genotype."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from haploom.arrays import Ints
from haploom.genotyping.network import Network
from haploom.graph.departures import departures, inner_bases, reference_sequences
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import OFFSET, Stable

_Segments = tuple[int, ...]
_MAX_QUALITY, _FEW_LINKS = 99, 4


@dataclass(frozen=True)
class Site:
    """Allele 0 is the reference's. `start` is that of the alleles, after the base `before` them."""

    sequence: int
    start: int
    before: bytes
    alleles: list[bytes]
    known: list[bool]
    genotype: list[int | None]
    reads: list[int]
    depth: int
    quality: int
    block: int  # Of phased genotypes; -1 if there is nothing to phase.


class Genotyper:
    """`paths` has, for each walk of the reference, the arcs of each of the sample's haplotypes."""

    def __init__(
        self,
        graph: SequenceGraph,
        stable: Stable,
        network: Network,
        paths: list[list[Ints]],
        blocks: Ints,
    ) -> None:
        self._graph, self._stable, self._network, self._blocks = graph, stable, network, blocks
        self._paths = [np.concatenate(own) for own in zip(*paths, strict=True)]
        self._walks = [[path[::2] for path in own] for own in paths]
        self._copies = np.bincount(np.concatenate(self._paths), minlength=len(network.tails))
        self._reference = np.concatenate(network.reference_walks)
        links = np.arange(len(graph), len(network.tails))
        ends = zip(
            (network.tails[links] >> 1).tolist(), (network.heads[links] >> 1).tolist(), strict=True
        )
        self._arcs_of = dict(zip(ends, links.tolist(), strict=True))
        self._passing = network.reads + network.doubtful
        self._leaving = np.bincount(network.tails[links] >> 1, self._passing[links], len(graph))
        self._segments = [np.concatenate(own) for own in zip(*self._walks, strict=True)]

    def sites(self, longest_known: int) -> Iterator[Site]:
        """In order. A site lies between two segments of the reference that a walk joins anew."""
        graph, stable = self._graph, self._stable
        found: dict[tuple[int, int], dict[_Segments, None]] = defaultdict(dict)
        walks = [(walk.steps, longest_known) for walk in stable.walks[stable.reference_walks :]]
        walks += [(2 * walk + 2, sys.maxsize) for own in self._walks for walk in own]
        for steps, longest in walks:
            for departure in departures(graph, stable, steps, longest):
                segments = tuple((step >> 1) - 1 for step in departure.steps)
                if not any(step & 1 for step in departure.steps) and all(
                    a < b for a, b in pairwise(segments)
                ):
                    found[segments[0], segments[-1]][segments] = None
        sequences = reference_sequences(graph, stable)
        for (first, last), others in sorted(found.items()):
            sequence, offset, _ = stable.places[first].tolist()
            start, end = offset + int(graph.lengths[first]), int(stable.places[last, OFFSET])
            bases = sequences[sequence][start - 1 : end].tobytes()
            if site := self._site((first, last), list(others), sequence, start, bases):
                yield site

    def _site(
        self,
        ends: tuple[int, int],
        others: list[_Segments],
        sequence: int,
        start: int,
        bases: bytes,
    ) -> Site | None:
        """`bases` are the reference's, with the one before the site."""
        taken = [_between(segments, *ends) for segments in self._segments]
        ways: dict[bytes, list[_Segments]] = {bases[1:]: [_between(self._reference, *ends)]}
        for segments in others:
            allele = inner_bases(self._graph, tuple(2 * segment + 2 for segment in segments))
            if b"N" not in allele:
                ways.setdefault(allele, []).append(segments)
            elif segments in taken:
                taken = [() if own == segments else own for own in taken]
        if len(ways) == 1 or b"N" in bases:
            return None
        # A way between the ends that is not listed is the reference here, with smaller sites in it.
        numbers = {segments: number for number, own in enumerate(ways.values()) for segments in own}
        genotype = [numbers.get(own, 0) if own else None for own in taken]
        arcs = {segments: self._arcs(segments) for segments in [*numbers, *taken]}
        reads = [0] * len(ways)
        for segments, number in numbers.items():
            rivals = (arcs[other] for other in numbers if other != segments)
            reads[number] += self._support(arcs[segments], rivals)
        depth = max(sum(reads), int(self._leaving[ends[0]]))
        is_covered = any(self._passing[arcs[own][1::2]].any() for own in taken if own)
        is_covered |= any(self._network.doubtful[arcs[way][1::2]].any() for way in numbers)
        losses = [
            self._loss(arcs[own], arcs[other])
            for own, called in zip(taken, genotype, strict=True)
            for other, number in numbers.items()
            if own and number != called
        ]
        quality = round(min(_MAX_QUALITY, max(0, min(losses, default=0) * 10 / math.log(10))))
        blocks = [
            int(self._blocks[arcs[own]].max()) for own in taken if own and len(set(genotype)) > 1
        ]
        known = [
            any(not self._network.is_new[arcs[way][1::2]].any() for way in own)
            for own in ways.values()
        ]
        if not depth or not is_covered:
            genotype, quality, blocks = [None] * len(genotype), 0, []
        return Site(
            sequence,
            start,
            bases[:1],
            list(ways),
            known,
            genotype,
            reads,
            depth,
            quality,
            max(blocks, default=-1),
        )

    def _arcs(self, segments: _Segments) -> list[int]:
        """Segments and links in turn. A segment, which has no reads, stands for a missing link."""
        arcs = list(segments[:1])
        for pair in pairwise(segments):
            arcs += [self._arcs_of.get(pair, pair[0]), pair[1]]
        return arcs

    def _support(self, arcs: list[int], rivals: Iterator[list[int]]) -> int:
        """The reads on an allele's own links: the fewest, or the median of many.

        A link whose reads mostly fit another walk as well says nothing, unless all are like that.
        """
        links = list(set(arcs[1::2]).difference(*rivals) or arcs[1::2])
        sure, doubtful = self._network.reads[links].tolist(), self._network.doubtful[links].tolist()
        counts = [own for own, others in zip(sure, doubtful, strict=True) if own >= others] or sure
        return int(min(counts) if len(counts) <= _FEW_LINKS else median_low(counts))

    def _loss(self, taken: Sequence[int], instead: Sequence[int]) -> float:
        """Of log likelihood, if one haplotype went another way."""
        left, entered = list(set(taken) - set(instead)), list(set(instead) - set(taken))
        gains, copies = self._network.gains, self._copies
        return float(
            gains[left, copies[left] - 1].sum()
            - gains[entered, np.minimum(copies[entered], 1)].sum()
        )


def _between(segments: Ints, first: int, last: int) -> _Segments:
    """The part of an ascending walk from one segment to another, if it has both."""
    own = segments[segments.searchsorted(first) : segments.searchsorted(last, "right")].tolist()
    return tuple(own) if own and (own[0], own[-1]) == (first, last) else ()
