"""What it costs a path to go from one place of a contig to another.

Any place can follow any other for the cost of a junction. A *link* is a cheaper way, which the
reference offers where the second place lies about where the first one leads:

    reference   A B C D  ..  Z|         | is the end of a reference sequence
    contig      A   C        a deletion, an insertion or both: a jump over what is skipped
    contig      A NNNN D     an assembly gap, whose size says little
    contig      A b C        an inversion in place, with a link at each end
    contig      Z A          the origin of a circle, or two scaffolds of a draft reference

Links are found from the ends of the places alone. Where two places overlap, both distances are
negative, and their difference is still the length of the indel between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haploom.align.local.collinear import Jumps, jump_cost
from haploom.align.place.costs import (
    DEAREST_JUMP,
    INVERSION,
    JUNCTION,
    MAX_OVERLAP,
    NEAR,
    NEAR_ACROSS_GAP,
    ORIGIN_REACH,
    REPEAT_WEIGHT,
    RESUME,
    UNIQUE_WEIGHT,
)
from haploom.align.place.places import Place, reference_spans
from haploom.core.arrays import Flags, Ints, covered_length
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.store import SequenceStore

# A place is compared with so many before and after it. Any other is a junction away.
_LOOK_AROUND = 50

# The columns of a table of places.
_START = 0
_END = 1
_SUBCONTIG = 2
_REVERSE = 3
_SEQUENCE = 4
# These three count along the place's reference sequence, without its assembly gaps.
_REF_START = 5
_REF_END = 6
_SEQUENCE_LENGTH = 7

# The kinds of links.
_NO_LINK, _NEAR_LINK, _FAR_LINK, _GAP_LINK = range(4)


class Links(NamedTuple):
    """Link i leads from place `sources[i]` to place `targets[i]`."""

    sources: Ints
    targets: Ints
    costs: Ints

    def take(self, chosen: Ints | Flags) -> "Links":
        return Links(*(column[chosen] for column in self))

    def turned(self) -> "Links":
        return Links(self.targets, self.sources, self.costs)


def find_links(
    reference: SequenceStore, places: Sequence[Place], weights: Ints, jumps: Jumps
) -> Links:
    """Link the places of a contig, which are in its order. `weights` has the mean one of each."""
    found = _pairs(_as_table(reference, places), jumps.concave, jumps.longest)
    sources, targets, kinds, fits = found.T
    weight = np.maximum(weights[sources], weights[targets])
    weight[kinds == _FAR_LINK] = UNIQUE_WEIGHT
    weight[kinds == _GAP_LINK] = np.minimum(weight[kinds == _GAP_LINK], REPEAT_WEIGHT)
    own = np.arange(len(places))
    return Links(
        sources=np.append(sources, own),
        targets=np.append(targets, own),
        costs=np.append(
            np.maximum(fits, RESUME) * weight, np.full(len(own), RESUME * UNIQUE_WEIGHT)
        ),
    )


def with_paired_inversions(links: Links, places: Sequence[Place], ranks: Ints) -> Links:
    """Charge both ends of an inversion in place at the one beside its stronger flank.

    An inversion is one event. If its far end cost anything, a contig that ends in the inverted
    repeat there would rather turn around for good, and pass the near repeat twice.
    """
    is_reverse = np.array([place.reverse for place in places])
    is_turn = is_reverse[links.sources] != is_reverse[links.targets]
    turns = np.flatnonzero(is_turn & (links.costs < JUNCTION * UNIQUE_WEIGHT))
    if len(turns) < 2:
        return links
    costs = links.costs.copy()
    for place in np.intersect1d(links.sources[turns], links.targets[turns]).tolist():
        start, end = places[place].start, places[place].end
        into = [
            own
            for own in turns[links.targets[turns] == place]
            if places[links.sources[own]].end < end
        ]
        out = [
            own
            for own in turns[links.sources[turns] == place]
            if places[links.targets[own]].start > start
        ]
        if into and out:
            first = min(into, key=lambda own: ranks[links.sources[own]])
            second = min(out, key=lambda own: ranks[links.targets[own]])
            if ranks[links.sources[first]] > ranks[links.targets[second]]:
                first, second = second, first
            costs[first] += costs[second] + 1
            costs[second] = -1
    return links._replace(costs=costs)


def _as_table(reference: SequenceStore, places: Sequence[Place]) -> Ints:
    ref_starts, ref_ends = reference_spans(places)
    sequences = reference.index_at(ref_starts)
    origins = reference.starts[sequences]
    positions = np.array([ref_starts, ref_ends, origins + reference.lengths[sequences]])
    known = positions - origins
    for origin in set(origins.tolist()):
        if len((gaps := reference.gaps_at(origin))[0]):
            own = positions[:, origins == origin]
            known[:, origins == origin] -= covered_length(gaps, np.full_like(own, origin), own)
    on_contig = [(own.start, own.end, own.subcontig.offset, own.reverse) for own in places]
    return np.column_stack([np.array(on_contig, np.int64), sequences, *known])


@kernel
def _pairs(places: Ints, concave: bool, longest: int) -> Ints:
    """Return a row for each link: its source, its target, its kind and its cost in fit."""
    links = np.empty((len(places) * min(len(places), 2 * _LOOK_AROUND + 1), 4), np.int64)
    count = 0
    for target in range(len(places)):
        for source in range(max(0, target - _LOOK_AROUND), min(len(places), target + _LOOK_AROUND)):
            first, second = places[source], places[target]
            if source == target or second[_END] <= first[_START]:
                continue
            kind, cost = _in_place(first, second, concave, longest)
            if kind == _NO_LINK:
                kind, cost = _across_ends(first, second, concave)
            if kind != _NO_LINK:
                links[count, 0] = source
                links[count, 1] = target
                links[count, 2] = kind
                links[count, 3] = cost
                count += 1
    return links[:count]


@inline_kernel
def _in_place(first: Ints, second: Ints, concave: bool, longest: int) -> tuple[int, int]:
    """Link two places that lie side by side on the reference. Return the kind and the cost."""
    contig_gap = second[_START] - first[_END]
    rightwards = second[_REF_START] - first[_REF_END]
    leftwards = first[_REF_START] - second[_REF_END]
    is_inversion = first[_REVERSE] != second[_REVERSE]
    is_across_gap = first[_SUBCONTIG] != second[_SUBCONTIG]
    if is_inversion:
        # Either of the two may be the one that runs as the rest of the contig does.
        goes_right = abs(rightwards - contig_gap) < abs(leftwards - contig_gap)
    else:
        goes_right = not first[_REVERSE]
    ref_gap = rightwards if goes_right else leftwards
    left, right = (first, second) if goes_right else (second, first)
    advances = left[_REF_START] < right[_REF_START] and left[_REF_END] < right[_REF_END]
    if is_inversion:  # With its inverted repeats, it may reach as far as its flank does.
        advances = left[_REF_START] <= right[_REF_START] and left[_REF_END] <= right[_REF_END]
    if (
        first[_SEQUENCE] != second[_SEQUENCE]
        or not advances
        or (is_across_gap and ref_gap < -MAX_OVERLAP)
        or (not is_across_gap and max(ref_gap, contig_gap) > longest)
    ):
        return _NO_LINK, 0

    deleted = ref_gap - contig_gap
    if is_across_gap and not is_inversion and deleted <= NEAR_ACROSS_GAP:
        return _GAP_LINK, jump_cost(abs(deleted), True)
    if is_inversion:
        off_place = abs(ref_gap - min(0, contig_gap))
        return _FAR_LINK, INVERSION + off_place + jump_cost(max(0, contig_gap), concave)
    cost = jump_cost(abs(deleted) + 2 * max(0, min(ref_gap, contig_gap)), concave)
    return _NEAR_LINK if deleted <= NEAR else _FAR_LINK, min(
        cost, DEAREST_JUMP
    ) if concave else cost


@inline_kernel
def _across_ends(first: Ints, second: Ints, concave: bool) -> tuple[int, int]:
    """Link a place that runs to the end of its sequence with one that comes from an end."""
    after = first[_REF_START] if first[_REVERSE] else first[_SEQUENCE_LENGTH] - first[_REF_END]
    before = second[_SEQUENCE_LENGTH] - second[_REF_END] if second[_REVERSE] else second[_REF_START]
    if max(after, before) > ORIGIN_REACH or second[_START] <= first[_START]:
        return _NO_LINK, 0
    between = max(0, second[_START] - first[_END])
    kind = _NEAR_LINK if first[_SUBCONTIG] == second[_SUBCONTIG] else _GAP_LINK
    return kind, jump_cost(after + between + before, concave)
