"""Stable coordinates: the sequence that each segment is from, and where it lies on that.

Segment IDs change whenever a graph is built again. A position on the reference, or on a contig,
does not. The minigraph paper (Li, Feng and Chu 2020) therefore calls it stable, and its rGFA format
gives it in each segment's tags. In a graph without those tags, a segment takes its coordinates from
the first walk that passes it, and the reference's walks go first:

    reference chr1   1+ 2+ 4+          segment   1      2      3        4
    sample s#1#c     1+ 3- 4+          sequence  chr1   chr1   s#1#c    chr1
    (10 bases a segment)               offset    0      10     10       20
                                       flipped   0      0      1        0
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.core.errors import UsageError
from haploom.core.steps import is_reverse, segment_index, step_of
from haploom.formats.gfa.elements import Origin, Walk
from haploom.graph.sequence_graph import SequenceGraph

# The columns of `Stable.places`.
SEQUENCE, OFFSET, FLIPPED = range(3)


@dataclass(frozen=True)
class Stable:
    # Of the stable sequences. The first `reference_sequences` of them are the reference's.
    names: list[str]
    lengths: Ints
    reference_sequences: int
    # A row for each segment: the index of its SEQUENCE, its OFFSET there, and 1 if it is FLIPPED,
    # which means that the sequence has its reverse complement. All are -1 if no walk passes it.
    places: Ints
    # The first `reference_walks` of them are the reference's.
    walks: list[Walk]
    reference_walks: int

    def is_on_reference(self, segment_indexes: Ints) -> Flags:
        """Whether each of these segments is part of a reference sequence."""
        sequences: Ints = self.places[segment_indexes, SEQUENCE]
        return (sequences >= 0) & (sequences < self.reference_sequences)


class _Walks(NamedTuple):
    of_reference: list[Walk]
    others: list[Walk]


def stable_coordinates(graph: SequenceGraph, reference: str | None = None) -> Stable:
    """Find the coordinates from an rGFA's tags, or else from the first walk over each segment.

    `reference` names a sample, a haplotype or a path, and if it is given the tags are not used.
    By default the reference is the sample in the file's header, or else the first walk's haplotype.
    """
    walks = _walks_from_tags(graph) if reference is None else _Walks([], [])
    if not walks.of_reference:
        walks = _walks_of_graph(graph, reference)
    named_walks = [(walk.contig, walk) for walk in walks.of_reference]
    named_walks += [(walk.name, walk) for walk in walks.others]

    numbers: dict[str, int] = {}
    lengths: dict[str, int] = defaultdict(int)
    places = np.full((len(graph), 3), -1, np.int64)
    for name, walk in named_walks:
        number = numbers.setdefault(name, len(numbers))
        steps = walk.steps
        starts = walk.start + graph.starts(steps)
        end = starts[-1] + graph.lengths[segment_index(steps[-1])]
        lengths[name] = max(lengths[name], end)
        _place_new_segments(places, number, steps, starts)
    return Stable(
        names=list(numbers),
        lengths=np.array(list(lengths.values()), np.int64),
        reference_sequences=len({walk.contig for walk in walks.of_reference}),
        places=places,
        walks=[*walks.of_reference, *walks.others],
        reference_walks=len(walks.of_reference),
    )


def _place_new_segments(places: Ints, sequence: int, steps: Ints, starts: Ints) -> None:
    """Fill in the places of those segments of a walk that have none yet."""
    segments = segment_index(steps)
    # A walk may pass a segment twice. The last value assigned stays, so the order is reversed.
    new = np.flatnonzero(places[segments, SEQUENCE] < 0)[::-1]
    places[segments[new]] = np.column_stack(
        [np.full(len(new), sequence), starts[new], is_reverse(steps[new])]
    )


def _walks_of_graph(graph: SequenceGraph, reference: str | None) -> _Walks:
    """Divide the graph's walks. If several haplotypes fit the name, the first is the reference."""
    wanted = reference or graph.reference_sample
    named = [
        walk
        for walk in graph.walks
        if wanted in (walk.sample or walk.name, walk.haplotype_name, walk.name)
    ]
    if reference and not named:
        raise _unknown_reference(graph, reference)
    candidates = named or graph.walks
    chosen = [walk for walk in candidates if walk.haplotype_name == candidates[0].haplotype_name]
    chosen_ids = set(map(id, chosen))
    return _Walks(chosen, [walk for walk in graph.walks if id(walk) not in chosen_ids])


def _unknown_reference(graph: SequenceGraph, reference: str) -> UsageError:
    haplotypes = list(dict.fromkeys(walk.haplotype_name for walk in graph.walks))
    examples = ", ".join(haplotypes[:3])
    remedy = f"Give one such as {examples}" if examples else "It has no paths, so leave it out"
    return UsageError(
        f"--reference-name {reference}: the graph has no such sample or path. {remedy}."
    )


def _walks_from_tags(graph: SequenceGraph) -> _Walks:
    """Make walks along an rGFA's stable sequences, or none unless every segment has the tags."""
    # By whether the sequence is the reference's, and by its name: each segment's offset and ID.
    sequences: dict[tuple[bool, bytes], list[tuple[int, int]]] = defaultdict(list)
    for segment, tags in enumerate(graph.tags or (), 1):
        origin = Origin.from_tags(tags)
        if origin is None:
            return _Walks([], [])
        sequences[origin.rank <= 0, origin.sequence].append((origin.offset, segment))
    walks = _Walks([], [])
    for (is_reference, name), segments in sequences.items():
        group = walks.of_reference if is_reference else walks.others
        group += _abutting_segments(graph, name.decode(errors="replace"), segments)
    return walks


def _abutting_segments(
    graph: SequenceGraph, name: str, offsets_and_ids: list[tuple[int, int]]
) -> list[Walk]:
    """Make a walk of each series of segments that follow each other on one stable sequence."""
    starts, ids = np.array(sorted(offsets_and_ids)).T
    steps = step_of(ids, False)
    ends = starts + graph.lengths[segment_index(steps)]
    breaks = np.flatnonzero(starts[1:] != ends[:-1]) + 1
    return [
        Walk("", 0, name, int(starts[series[0]]), int(ends[series[-1]]), steps[series])
        for series in np.split(np.arange(len(steps)), breaks)
    ]
