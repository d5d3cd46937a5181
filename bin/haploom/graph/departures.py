"""Finds where a walk leaves the reference and comes back to it further on.

Each such *departure* is a variant: other bases, or none, in place of an interval of the reference.
It is found by comparing each of the walk's steps on the reference with the next such step.

    reference   1+ 2+ 3+ 4+ 5+       (10 bases a segment)
    walk        1+ 9+ 3+    5+

Here 1+ 9+ 3+ replaces the interval from 10 to 20, and 3+ 5+ deletes that from 30 to 40. The walk
5- 3- 9- 1- has the same two departures.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.steps import is_reverse, opposite, segment_index
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import FLIPPED, OFFSET, SEQUENCE, Stable


class Departure(NamedTuple):
    """Steps that replace the interval from `start` to `end` of a reference sequence.

    The first and the last step are the reference's own, on either side of the interval.
    """

    sequence: int
    start: int
    end: int
    steps: tuple[int, ...]


def departures(
    graph: SequenceGraph, stable: Stable, steps: Ints, longest: int
) -> Iterator[Departure]:
    """Yield a walk's departures, each with its steps in the reference's direction.

    It is no departure if the walk comes back on another sequence, in the other direction, further
    back, or more than `longest` bases further on.
    """
    segments = segment_index(steps)
    anchors = np.flatnonzero(stable.is_on_reference(segments))
    places = stable.places[segments[anchors]]
    sequences = places[:, SEQUENCE]
    starts = places[:, OFFSET]
    ends = starts + graph.lengths[segments[anchors]]
    is_backwards = is_reverse(steps[anchors]) != places[:, FLIPPED]

    # The reference between each anchor and the next.
    skip_starts = np.where(is_backwards[1:], ends[1:], ends[:-1])
    skip_ends = np.where(is_backwards[1:], starts[:-1], starts[1:])
    skipped = skip_ends - skip_starts
    keeps_course = (sequences[1:] == sequences[:-1]) & (is_backwards[1:] == is_backwards[:-1])
    differs = (skipped > 0) | (np.diff(anchors) > 1)
    found = np.flatnonzero(keeps_course & differs & (skipped >= 0) & (skipped <= longest))

    for sequence, start, end, first, last, backwards in zip(
        sequences[found].tolist(),
        skip_starts[found].tolist(),
        skip_ends[found].tolist(),
        anchors[found].tolist(),
        anchors[found + 1].tolist(),
        is_backwards[found].tolist(),
        strict=True,
    ):
        detour = steps[first : last + 1]
        if backwards:
            detour = opposite(detour[::-1])
        yield Departure(sequence, start, end, tuple(detour.tolist()))


def inner_bases(graph: SequenceGraph, steps: tuple[int, ...]) -> bytes:
    """Spell all but the first and the last step. The graph must have no overlaps."""
    return b"".join(graph.bases(step).tobytes() for step in steps[1:-1])
