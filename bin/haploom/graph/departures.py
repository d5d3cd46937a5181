"""Where a walk leaves the reference and comes back to it further on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Ints, offsets_of
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import FLIPPED, OFFSET, SEQUENCE, Stable


class Departure(NamedTuple):
    """The `steps` replace an interval of a sequence. The first and last are the reference's."""

    sequence: int
    start: int
    end: int
    steps: tuple[int, ...]


def departures(
    graph: SequenceGraph, stable: Stable, steps: Ints, longest: int
) -> Iterator[Departure]:
    """In the reference's direction. A turn, or a jump over more than `longest` bases, is none."""
    places = stable.places[(steps >> 1) - 1]
    on = np.flatnonzero(
        (places[:, SEQUENCE] >= 0) & (places[:, SEQUENCE] < stable.reference_sequences)
    )
    sequences, starts = places[on, SEQUENCE], places[on, OFFSET]
    ends = starts + graph.lengths[(steps[on] >> 1) - 1]
    against = steps[on] & 1 != places[on, FLIPPED]
    left = np.where(against[1:], ends[1:], ends[:-1])
    right = np.where(against[1:], starts[:-1], starts[1:])
    along = (sequences[1:] == sequences[:-1]) & (against[1:] == against[:-1])
    differs = (right > left) | (np.diff(on) > 1)
    found = np.flatnonzero(along & differs & (left <= right) & (right - left <= longest))
    columns = (
        sequences[found],
        left[found],
        right[found],
        on[found],
        on[found + 1] + 1,
        against[found],
    )
    for sequence, start, end, first, last, is_turned in np.column_stack(columns).tolist():
        own = steps[first:last][::-1] ^ 1 if is_turned else steps[first:last]
        yield Departure(sequence, start, end, tuple(own.tolist()))


def inner_bases(graph: SequenceGraph, steps: tuple[int, ...]) -> bytes:
    """Of all but the first and the last step, in a graph without overlaps."""
    return b"".join(graph.bases(step).tobytes() for step in steps[1:-1])


def reference_sequences(graph: SequenceGraph, stable: Stable) -> list[Bases]:
    """With N where the graph has none of them."""
    sizes = stable.lengths[: stable.reference_sequences]
    sequences = np.split(np.full(sizes.sum(), ord("N"), np.uint8), offsets_of(sizes)[1:-1])
    numbers = {name: number for number, name in enumerate(stable.names[: len(sizes)])}
    for walk in stable.walks[: stable.reference_walks]:
        bases = graph.spell(walk.steps)
        sequences[numbers[walk.contig]][walk.start : walk.start + len(bases)] = bases
    return sequences
