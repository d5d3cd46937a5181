"""What a sample's reads say about the alleles of a site.

A *route* is a way through the graph from the segment before a site to the one after it. It is
judged by its arcs, the segments and links of `network.py`. Reads are counted on its links, where
they are *sure* or *doubtful* (see `pileup.py`). Qualities come from the arcs' gains: what the first
and the second haplotype on an arc add to the log likelihood.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from haploom.genotyping.flow import FIRST_COPY, SECOND_COPY
from haploom.genotyping.network import Network
from haploom.genotyping.phasing import Phased

# A route with up to this many links has the reads of its weakest one, and a longer one the median.
_FEW_LINKS = 4
_PHRED_PER_NAT = 10 / math.log(10)


class Route(NamedTuple):
    arcs: list[int]  # Segments and links in turn.
    links: list[int]


class AlleleReads(NamedTuple):
    """The sure reads of an allele."""

    total: int
    reverse: int  # Those of the reverse strand.
    mapping_qualities: int  # Their sum.


class Support:
    """Judges routes, given the paths that were called for the sample.

    Single items of its arrays are read by the million, which is faster through a `memoryview`.
    """

    def __init__(self, network: Network, phased: Phased) -> None:
        self._network = network
        called_arcs = np.concatenate([path for paths in phased.paths for path in paths])
        self._copies = np.bincount(called_arcs, minlength=network.arc_count).data
        self._first_gains = network.gains[:, FIRST_COPY].data
        self._second_gains = network.gains[:, SECOND_COPY].data
        self._blocks = phased.blocks.data
        self._sure = network.reads.sure.data
        self._doubtful = network.reads.doubtful.data
        self._reverse = network.reads.reverse.data
        self._mapping_qualities = network.reads.mapping_qualities.data
        self._reads_leaving = network.reads_leaving().data

    @property
    def usual_depth(self) -> float:
        """The depth of one haplotype."""
        return self._network.haplotype_depth

    def routes(self, walks: Sequence[Sequence[int]]) -> Iterator[Route]:
        """Yield the route along each sequence of segment indexes.

        Where the network lacks a link, the segment before it stands in, as a segment has no reads.
        """
        # All walks are looked up end to end. The link from one walk to the next is never used.
        segments = np.fromiter(chain.from_iterable(walks), np.int64)
        links = self._network.links_along(segments)
        all_arcs = np.repeat(segments, 2)[:-1]
        all_arcs[1::2] = np.where(links >= 0, links, segments[:-1])
        start = 0
        for walk in walks:
            arcs = all_arcs[start : start + 2 * len(walk) - 1].tolist()
            yield Route(arcs, links=arcs[1::2])
            start += 2 * len(walk)

    def reads_on(self, route: Route, rivals: Iterable[Route]) -> AlleleReads:
        """Count the sure reads on a route, by the links that none of its rivals has, if any.

        A link whose reads are mostly doubtful says nothing, unless all are like that.
        """
        unshared = set(route.links).difference(*(rival.links for rival in rivals))
        links = sorted(unshared or route.links)
        telling = [link for link in links if self._sure[link] >= self._doubtful[link]] or links
        telling.sort(key=self._sure.__getitem__)
        link = telling[0 if len(telling) <= _FEW_LINKS else (len(telling) - 1) // 2]
        return AlleleReads(self._sure[link], self._reverse[link], self._mapping_qualities[link])

    def reads_leaving(self, segment: int) -> int:
        """Count the reads, sure or doubtful, that go on from a segment."""
        return self._reads_leaving[segment]

    def is_covered(self, called: Iterable[Route], routes: Iterable[Route]) -> bool:
        """Tell whether any read is on a `called` route, or a doubtful one on any of `routes`."""
        if any(
            self._sure[link] or self._doubtful[link] for route in called for link in route.links
        ):
            return True
        return any(self._doubtful[link] for route in routes for link in route.links)

    def phase_block(self, called: Iterable[Route]) -> int:
        """Return the last phase block that any of the routes is in, or -1."""
        return max((self._blocks[arc] for route in called for arc in route.arcs), default=-1)

    def odds_against(self, called: Sequence[Route], other: Route) -> float:
        """Return the Phred-scaled odds against the `called` routes all being the `other` one."""
        changes: dict[int, int] = defaultdict(int)
        for route in called:
            for arc in set(route.arcs):
                changes[arc] -= 1
        for arc in set(other.arcs):
            changes[arc] += len(called)
        loss = 0.0
        for arc, change in changes.items():
            if change:
                copies = self._copies[arc]
                loss += self._gain(arc, copies) - self._gain(arc, copies + change)
        return max(0.0, loss * _PHRED_PER_NAT)

    def _gain(self, arc: int, copies: int) -> float:
        if copies <= 0:
            return 0.0
        return self._first_gains[arc] + (copies - 1) * self._second_gains[arc]
