"""The best path along a contig, and by how much it leads at each base.

The problem. The contig is cut into *segments*, and a *node* is one place of one segment. A path
takes at most one node of each segment. It gains what its nodes gain. Between two of its nodes it
pays nothing if they are of one place and follow each other, and otherwise a link or a junction.

    segment      0     1     2
    place A     90    10                with a link from A to C for 5, and junctions for 30,
    place B           14                the best path is A A C, which scores 90 + 10 - 5 + 70
    place C                 70

The idea. This is the Viterbi algorithm. Going along the contig, each place keeps the best score of
any path that has so far ended in it. That stands for all paths which have left the bases since then
unplaced. The same is then done backwards. The two scores of a node add up to that of the best path
through it: 90 - 30 + 14 - 30 + 70 for B. So A leads by 51 in segment 1, though B fits better there.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.place.transitions import Links
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import kernel

_NONE = -1
_UNREACHABLE = -(1 << 60)


class Nodes(NamedTuple):
    """An item for each node, sorted by segment. A place has nodes in consecutive segments."""

    segments: Ints
    places: Ints
    gains: Ints

    def backwards(self) -> "Nodes":
        return Nodes(-self.segments[::-1], self.places[::-1].copy(), self.gains[::-1].copy())


class Path(NamedTuple):
    score: int
    # The indexes of its nodes, in the order of the contig.
    nodes: Ints
    # For every node, on the path or not: the score of the best path that ends with it.
    best_up_to: Ints


def best_path(nodes: Nodes, links: Links, junction_cost: int, ranks: Ints) -> Path:
    """Find the best path. `ranks` orders the places, and the lower rank gets what is a tie."""
    up_to, previous = _scores(nodes, links, junction_cost, ranks)
    score = int(up_to.max())
    ties = np.flatnonzero(up_to == score)
    last = int(ties[np.argmin(ranks[nodes.places[ties]])])
    return Path(score, _traced_back(previous, last), up_to)


def best_through(path: Path, nodes: Nodes, links: Links, junction_cost: int, ranks: Ints) -> Ints:
    """Return, for every node, the score of the best path through it."""
    from_on, _ = _scores(nodes.backwards(), links.turned(), junction_cost, ranks)
    return path.best_up_to + from_on[::-1] - nodes.gains


def _scores(nodes: Nodes, links: Links, junction_cost: int, ranks: Ints) -> tuple[Ints, Ints]:
    links = links.take(links.targets.argsort(kind="stable"))
    bounds = links.targets.searchsorted(np.arange(len(ranks) + 1))
    return _viterbi(*nodes, bounds, links.sources, links.costs, junction_cost, ranks)


@kernel
def _viterbi(
    segments: Ints,
    places: Ints,
    gains: Ints,
    link_bounds: Ints,
    link_sources: Ints,
    link_costs: Ints,
    junction_cost: int,
    ranks: Ints,
) -> tuple[Ints, Ints]:
    """Return, for each node, the best score of a path that ends with it, and its node before.

    The links to place p are those from `link_bounds[p]` to `link_bounds[p + 1]`.
    """
    scores = np.empty(len(places), np.int64)
    previous = np.empty(len(places), np.int64)
    # Among the nodes of earlier segments: each place's last and best one, and the best of all.
    last_of_place = np.full(len(ranks), _NONE, np.int64)
    best_of_place = np.full(len(ranks), _NONE, np.int64)
    best_of_all = _NONE
    passed = 0
    for node in range(len(places)):
        while segments[passed] < segments[node]:
            best = best_of_place[places[passed]]
            last_of_place[places[passed]] = passed
            if best == _NONE or scores[passed] >= scores[best]:
                best_of_place[places[passed]] = passed
            lead = 1 if best_of_all == _NONE else scores[passed] - scores[best_of_all]
            if lead > 0 or (lead == 0 and ranks[places[passed]] <= ranks[places[best_of_all]]):
                best_of_all = passed
            passed += 1

        # The ways to this node: staying in its place, each link, and a junction.
        place = places[node]
        first_link, last_link = link_bounds[place], link_bounds[place + 1]
        score, source, source_rank = 0, _NONE, len(ranks)
        for way in range(first_link - 1, last_link + 1):
            if way < first_link:
                other, cost = last_of_place[place], 0
            elif way < last_link:
                other, cost = best_of_place[link_sources[way]], link_costs[way]
            else:
                other, cost = best_of_all, junction_cost
            offer = _UNREACHABLE if other == _NONE else scores[other] - cost
            if offer > score or (offer == score > 0 and ranks[places[other]] < source_rank):
                score, source, source_rank = offer, other, ranks[places[other]]
        scores[node] = score + gains[node]
        previous[node] = source
    return scores, previous


@kernel
def _traced_back(previous: Ints, last: int) -> Ints:
    backwards = np.empty(len(previous), np.int64)
    count = 0
    while last != _NONE:
        backwards[count] = last
        last = previous[last]
        count += 1
    return backwards[:count][::-1].copy()
