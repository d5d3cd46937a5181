"""Making a plain allele of each short stretch that a contig has in place of the reference's.

A build leaves sequence unplaced if it lies between two chains, as around a small inversion. But if
the contig then goes on where it left the reference, all that lies between is one allele there:

    contig      [ chain ] unplaced [ inverted chain ] unplaced [ chain ]
    bridge                [--------- one new segment ---------]

The unplaced segments are blanked, so that their reads go to the bridge.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, offsets_of, ranges
from haploom.core.bases import N, reverse_complement
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import is_reverse, segment_index, step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import Walk
from haploom.genotyping.known.augmentation import Edit, add_edits
from haploom.graph.sequence_graph import SequenceGraph

_MAX_LENGTH = 20_000
_MAX_INNER_CHAINS = 2


class _Bridge(NamedTuple):
    first: int  # The numbers of the walks that it joins.
    last: int
    is_reversed: bool
    edit: Edit
    steps: Ints  # Those that spell it in the build's graph.


def with_bridges(graph: SequenceGraph, built: SequenceGraph) -> SequenceGraph:
    """`graph` has the chains of `built` alone as its walks, and may have more placed segments."""
    bridges = list(_bridges(graph, built))
    if not bridges:
        return graph
    # The unplaced segments come last in both graphs.
    used = np.concatenate([segment_index(own.steps) for own in bridges]) + len(graph) - len(built)
    is_blanked = np.zeros(len(graph), np.bool_)
    is_blanked[used] = True
    for walk in graph.walks:
        is_blanked[: segment_index(walk.steps).max() + 1] = False
    bases, offsets = graph.segments.data.copy(), graph.segments.offsets
    bases[ranges(offsets[:-1][is_blanked], graph.lengths[is_blanked])] = N

    edits = sorted({own.edit for own in bridges})
    augmented, is_new = add_edits(replace(graph, segments=Texts(bases, offsets)), edits)
    new_ids = dict(zip(edits, (np.flatnonzero(is_new) + 1).tolist(), strict=True))
    walks = list(augmented.walks)
    for own in reversed(bridges):
        first, last = walks[own.first], walks[own.last]
        steps = np.concatenate(
            [first.steps, [step_of(new_ids[own.edit], own.is_reversed)], last.steps]
        )
        walks[own.first : own.last + 1] = [replace(first, end=last.end, steps=steps)]
    return replace(augmented, walks=walks)


def _bridges(graph: SequenceGraph, built: SequenceGraph) -> Iterator[_Bridge]:
    # For each segment of the reference, the number of its walk, and where it starts on that.
    owners, starts = np.full((2, len(graph)), -1)
    for number, walk in enumerate(graph.walks):
        if walk.sample == graph.reference_sample:
            segments = segment_index(walk.steps)
            owners[segments], starts[segments] = number, graph.starts(walk.steps)
    whole_walks = {name: list(own) for name, own in groupby(built.walks, lambda walk: walk.name)}
    walks = graph.walks
    first = 0
    while first < len(walks):
        for last in range(first + 1, min(len(walks), first + 2 + _MAX_INNER_CHAINS)):
            before, after = walks[first], walks[last]
            length = after.start - before.end
            placed = sum(walk.end - walk.start for walk in walks[first + 1 : last])
            if before.name != after.name or not placed + MIN_SV_LENGTH <= length <= _MAX_LENGTH:
                continue
            ends = before.steps[-1], after.steps[0]
            is_reversed = bool(is_reverse(ends[0]))
            left, right = map(segment_index, ends[::-1] if is_reversed else ends)
            is_in_place = is_reverse(ends[1]) == is_reversed and owners[left] == owners[right] >= 0
            if (
                not is_in_place
                or not 0 <= starts[right] - starts[left] - graph.lengths[left] <= _MAX_LENGTH
            ):
                continue
            steps = _steps_between(built, whole_walks[before.name], before.end, after.start)
            bases = built.spell(steps)
            if len(bases) == length and N not in bases:
                flanks = graph.segments.offsets[[left + 1, right]].tolist()
                forward = (reverse_complement(bases) if is_reversed else bases).tobytes()
                yield _Bridge(
                    first, last, is_reversed, Edit(flanks[0] - 1, flanks[1], forward), steps
                )
                first = last - 1
                break
        first += 1


def _steps_between(built: SequenceGraph, walks: list[Walk], start: int, end: int) -> Ints:
    """Return those of an interval of a contig, or none if an assembly gap lies in it."""
    for walk in walks:
        if walk.start <= start and end <= walk.end:
            steps = walk.steps
            offsets = walk.start + offsets_of(built.lengths[segment_index(steps)])
            return steps[offsets.searchsorted(start) : offsets.searchsorted(end)].copy()
    return np.zeros(0, np.int64)
