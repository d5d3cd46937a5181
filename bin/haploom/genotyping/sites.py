"""Finding the sites at which genotypes are given, and their alleles.

A *site* is a pair of reference segments such that some walk leaves the reference after the first,
and next meets it at the second. The walks are the graph's haplotypes and the samples' own paths. So
every known site is genotyped, and a new one only if some sample has it. The segments of a walk from
the one to the other are a *route*, and routes that spell the same bases are one allele.

    reference     1 - 2 - 3 - 5 - 6      site (2, 5): allele 0 is 2-3-5, and allele 1 is 2-4-5
    haplotype 1   1 - 2 - 4 - 5 - 6      site (1, 6): allele 0 is 1-2-3-5-6, and allele 1 is 1-6
    haplotype 2   1 ------------- 6
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from haploom.arrays import Ints, offsets_of
from haploom.formats.steps import is_reverse, link_key, opposite, segment_index
from haploom.genotyping.augmentation import Augmented
from haploom.genotyping.backbone import Backbone
from haploom.genotyping.network import forward_steps
from haploom.genotyping.regions import Locus
from haploom.variants.alleles import shared_start

# The segment indexes of a route, with the reference's at both ends. They ascend.
Segments = tuple[int, ...]


class Site(NamedTuple):
    first: int  # The index of the reference's segment before it.
    last: int  # The index of that after it.
    locus: Locus  # Where its `alleles` start.
    alleles: list[bytes]  # As in a VCF. The reference's is the first.
    routes: list[list[Segments]]  # Those that spell each allele.
    known: list[bool]  # For each allele, whether the build's graph could spell it.
    with_n: list[Segments]  # The routes that have an N, and so are no allele.


class Sites:
    """Collects the routes of walks that depart from the reference."""

    def __init__(self, augmented: Augmented, backbone: Backbone) -> None:
        self._backbone = backbone
        self._segments = list(augmented.graph.segments)
        self._new_links = set(augmented.new_link_keys.tolist())
        # The sum of these over a route's segments tells it from others, without a loop over walks.
        self._hashes = np.random.default_rng(0).integers(1 << 62, size=len(self._segments))
        self._seen: set[int] = set()
        # By their end segments, in the order in which they were met.
        self._routes: dict[tuple[int, int], list[Segments]] = defaultdict(list)

    def add_walk(self, steps: Ints, longest: int) -> None:
        """Add a walk's routes, in either direction, that replace at most `longest` bases."""
        self._add_forward_routes(steps, longest)
        if is_reverse(steps).any():
            self._add_forward_routes(opposite(steps[::-1]), longest)

    def _add_forward_routes(self, steps: Ints, longest: int) -> None:
        backbone = self._backbone
        segments = segment_index(steps)
        anchors = np.flatnonzero(backbone.on_reference[segments])
        lefts, rights = anchors[:-1], anchors[1:]
        is_forward = ~is_reverse(steps).astype(np.bool_)
        goes_on = is_forward[:-1] & is_forward[1:] & (np.diff(segments) > 0)
        turns_before = np.append(0, np.cumsum(~goes_on))
        firsts, lasts = segments[lefts], segments[rights]
        skipped = backbone.offsets[lasts] - backbone.offsets[firsts] - backbone.lengths[firsts]
        is_route = (
            (turns_before[lefts] == turns_before[rights])
            & (backbone.sequences[firsts] == backbone.sequences[lasts])
            & ((skipped > 0) | (rights - lefts > 1))
            & (skipped <= longest)
        )
        lefts, rights = lefts[is_route], rights[is_route]
        sums = offsets_of(self._hashes[segments])
        for index, digest in enumerate((sums[rights + 1] - sums[lefts]).tolist()):
            if digest not in self._seen:
                self._seen.add(digest)
                route = tuple(segments[lefts[index] : rights[index] + 1].tolist())
                self._routes[route[0], route[-1]].append(route)

    def __iter__(self) -> Iterator[Site]:
        """Yield the sites that have two alleles or more, and no N on the reference."""
        backbone = self._backbone
        for (first, last), departing in sorted(self._routes.items()):
            on_reference = between(backbone.segments, first, last)
            reference_bases = self._inner_bases(on_reference)
            before = self._segments[first][-1:]
            start = int(backbone.offsets[first] + backbone.lengths[first])
            has_gap = start + len(reference_bases) != backbone.offsets[last]
            if has_gap or b"N" in before + reference_bases:
                continue
            alleles = {reference_bases: [on_reference]}
            with_n = []
            for route in departing:
                bases = self._inner_bases(route)
                if b"N" in bases:
                    with_n.append(route)
                else:
                    alleles.setdefault(bases, []).append(route)
            if len(alleles) > 1:
                dropped, written = _trimmed(before, list(alleles))
                locus = Locus(int(backbone.sequences[first]), start - len(before) + dropped)
                routes = list(alleles.values())
                known = [True] + [any(map(self._is_known, own)) for own in routes[1:]]
                yield Site(first, last, locus, written, routes, known, with_n)

    def _inner_bases(self, route: Segments) -> bytes:
        return b"".join([self._segments[segment] for segment in route[1:-1]])

    def _is_known(self, route: Segments) -> bool:
        links = pairwise(map(forward_steps, route))
        return self._new_links.isdisjoint(link_key(source, target) for source, target in links)


def between(walk: Ints, first: int, last: int) -> Segments:
    """Return an ascending walk's route between two segments, or nothing if it misses either."""
    start, end = walk.searchsorted(first), walk.searchsorted(last, "right")
    segments = tuple(walk[start:end].tolist())
    has_both_ends = segments and segments[0] == first and segments[-1] == last
    return segments if has_both_ends else ()


def _trimmed(before: bytes, alleles: list[bytes]) -> tuple[int, list[bytes]]:
    """Drop the last and then the first bases that all alleles share, but leave no allele empty.

    After a G, the alleles CAT and CT become CA and C, and the alleles AT and T become GA and G.
    Also returns how many first bases were dropped, counting from the one `before`.
    """
    shared_end = shared_start([allele[::-1] for allele in alleles])
    padded = [before + allele[: len(allele) - shared_end] for allele in alleles]
    dropped = min(shared_start(padded), min(map(len, padded)) - 1)
    return dropped, [allele[dropped:] for allele in padded]
