"""Following a known haplotype through a region, in the order of the reference.

An assembly's contigs have either direction, overlap, leave gaps, and are rearranged. Genotyping
needs one *path* for each haplotype: segments that ascend, from the region's start to its end. It is
put together from the contigs' *ascents*, in which they go forwards, and the reference fills in the
rest:

    reference   1 2   4 5 6   8 9
    contig a    1 2 3 4
    contig b            8- 7- 6-         turned round, this is the ascent 6 7 8
    path        1 2 3 4 5 6 7 8 9

An inverted stretch is turned round too, so that its small variants are known. The inversion itself
is noted apart.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from haploom.core.arrays import Flags, Ints, changes, offsets_of
from haploom.core.bases import N
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import is_reverse, opposite, segment_index
from haploom.genotyping.known.backbone import Backbone

# The two ends of an inversion each lie this near to the reference that the contig had reached.
_MAX_LOST_AT_BREAKPOINT = 1000


def segments_with_n(backbone: Backbone) -> Flags:
    segments = backbone.segments
    has_n = np.zeros(len(segments), np.bool_)
    has_n[segments.offsets.searchsorted(np.flatnonzero(segments.data == N), "right") - 1] = True
    return has_n & ~backbone.on_reference


def path_of(walks: Sequence[Ints], backbone: Backbone, has_n: Flags) -> Flags:
    """Flag the segments of the path of a haplotype whose walks have these steps."""
    is_visited = np.zeros(len(backbone.segments), np.bool_)
    for steps in walks:
        is_visited[segment_index(steps)] = True
    visited_before = offsets_of(backbone.lengths * (is_visited & backbone.on_reference))
    ascents = [
        ascent
        for steps in walks
        for turned in (steps, opposite(steps[::-1]))
        for ascent in _ascents(turned, backbone, has_n, visited_before)
    ]
    is_spanned, is_on_path = np.zeros((2, len(backbone.segments)), np.bool_)
    for ascent in sorted(ascents, key=lambda ascent: ascent[0] - ascent[-1]):
        # Longer ascents came first, so they can overlap this one only at its ends.
        free = ascent[backbone.on_reference[ascent] & ~is_spanned[ascent]]
        if len(free):
            is_on_path[ascent[(ascent >= free[0]) & (ascent <= free[-1])]] = True
            is_spanned[free[0] : free[-1] + 1] = True
    return is_on_path | (backbone.on_reference & ~is_spanned)


def _ascents(steps: Ints, backbone: Backbone, has_n: Flags, visited_before: Ints) -> Iterator[Ints]:
    """Yield the segments of each ascent. It starts and ends on the reference."""
    segments = segment_index(steps)
    is_usable = (is_reverse(steps) == 0) & ~has_n[segments]
    anchors = np.flatnonzero(is_usable & backbone.on_reference[segments])
    if not len(anchors):
        return
    breaks_before = offsets_of(~(is_usable[:-1] & is_usable[1:] & (np.diff(segments) > 0)))
    coordinates = backbone.coordinates
    lefts, rights = segments[anchors[:-1]], segments[anchors[1:]]
    # A jump over sequence that the haplotype has elsewhere is a rearrangement, and no deletion.
    skipped = coordinates[rights] - coordinates[lefts + 1]
    is_rearranged = 2 * (visited_before[rights] - visited_before[lefts + 1]) > skipped
    walks = backbone.walks_at(coordinates[segments[anchors]])
    is_first = changes(breaks_before[anchors], walks, offsets_of(is_rearranged))
    firsts = np.flatnonzero(is_first)
    for first, last in zip(anchors[firsts], anchors[np.roll(firsts, -1) - 1], strict=True):
        yield segments[first : last + 1]


def inversions_of(steps: Ints, backbone: Backbone) -> Iterator[tuple[int, int]]:
    """Yield the coordinates of each stretch that a walk passes in place, but the other way."""
    steps = steps[backbone.on_reference[segment_index(steps)]]
    if not len(steps):
        return
    firsts = np.flatnonzero(changes(is_reverse(steps)))
    segments = segment_index(steps)
    starts = backbone.coordinates[np.minimum.reduceat(segments, firsts)]
    ends = backbone.coordinates[np.maximum.reduceat(segments, firsts) + 1]
    for inner in range(1, len(firsts) - 1):
        before, after = inner - 1, inner + 1
        # The flanks follow each other in their own direction, with the inner stretch between.
        if is_reverse(steps[firsts[before]]):
            before, after = after, before
        lost = abs(starts[inner] - ends[before]), abs(starts[after] - ends[inner])
        if max(lost) <= _MAX_LOST_AT_BREAKPOINT and ends[inner] - starts[inner] >= MIN_SV_LENGTH:
            yield int(starts[inner]), int(ends[inner])
