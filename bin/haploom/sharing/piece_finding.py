"""Finds the pieces (`pieces.py`) in one pass over all walks.

A draft has thousands of short walks. So several are laid end to end as a *train*, with a *spacer*
before and after each. That is a step which is nobody's own, and too long for any piece to cross.

    walks   1 I 2     3 E     U
    train   _ 1 I 2 _ 3 E _ U _
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import (
    Bases,
    Flags,
    Ints,
    Table,
    covered_length,
    merge_intervals,
    offsets_of,
    ranges,
    true_runs,
)
from haploom.core.steps import is_reverse, segment_index, step_of
from haploom.core.store import SEPARATOR, SequenceStore, starts_in_store
from haploom.graph.joining import JoinedGraph
from haploom.graph.sequence_graph import copy_steps
from haploom.sharing.pieces import (
    FIXED,
    FREE_CONTIG,
    LOOSE_END,
    NOWHERE,
    PIECE,
    PIECE_STEP,
    PLACED,
    REFERENCE_SEQUENCE,
    Pieces,
)
from haploom.sharing.set_aside import first_satellite

# Loci are positions in the reference's store, but with this much more room between two sequences,
# so that the end of one is not near the start of the next.
_SEQUENCE_SPACING = 1 << 24
# A stretch is dense if it has so many own bases, with at most so many others between two of them.
_MIN_OWN_BASES = 50
_MAX_DENSE_GAP = 60
# Dense stretches that are no further apart than this are one piece.
_MAX_PIECE_GAP = 500
# A movable stretch is made of own runs of at least this length, with at most as many bases between
# two of them, as unrelated alleles match here and there by chance.
_MIN_MOVABLE_RUN = 20
_SPACER_LENGTH = 2 * _MAX_PIECE_GAP
# A train ends with the walk that brings it to so many steps.
_TRAIN_LENGTH = 1 << 17


class _Found(NamedTuple):
    """Pieces of one kind, which have no place in the pool yet."""

    table: Table  # Of PIECEs, with the number of its steps as each one's `end`.
    steps: Ints
    is_movable: Flags


def find_pieces(graph: JoinedGraph, reference: SequenceStore) -> Pieces:
    table, walked, is_movable = _in_order_of_kinds(_found_pieces(graph, reference))
    step_counts = table["end"].copy()
    first_steps = offsets_of(step_counts)
    steps = np.empty(len(walked), PIECE_STEP)
    steps["step"] = walked
    segments = segment_index(walked)
    step_offsets = offsets_of(graph.lengths[segments])
    piece_of_step = np.repeat(np.arange(len(table)), step_counts)
    steps["start"] = step_offsets[:-1] + piece_of_step  # Each piece before it has a separator.
    movable_in = np.full(len(graph.lengths), FIXED)
    np.maximum.at(movable_in, segments[is_movable], piece_of_step[is_movable])
    steps["movable_in"] = movable_in[segments]

    lengths = np.diff(step_offsets[first_steps])
    table["start"] = starts_in_store(lengths)
    table["end"] = table["start"] + lengths
    others = _spelled(graph, steps[first_steps[len(reference)] :], int(table["end"][-1]) + 1)
    return Pieces(table, steps, reference.bases, others)


def _in_order_of_kinds(found: Iterator[tuple[int, _Found]]) -> _Found:
    by_kind = defaultdict(list)
    for kind, own in found:
        own.table["kind"] = kind
        by_kind[kind].append(own)
    ordered = [own for kind in sorted(by_kind) for own in by_kind[kind]]
    return _Found._make(map(np.concatenate, zip(*ordered, strict=True)))


def _spelled(graph: JoinedGraph, steps: Table, end: int) -> Bases:
    """Return the pool from the first of some PIECE_STEPs to `end`. The graph is read in blocks."""
    origin = steps["start"].min(initial=end)
    bases = np.full(end - origin, SEPARATOR, np.uint8)
    steps = steps[np.argsort(steps["step"])]
    graph_positions = graph.offsets[segment_index(steps["step"])]
    for position, block in graph.blocks():
        bounds = [position, position + len(block)]
        first, last = graph.offsets.searchsorted(bounds)
        own = steps[slice(*graph_positions.searchsorted(bounds))]
        steps_in_block = own["step"] - step_of(first, False)
        offsets = graph.offsets[first : last + 1] - position
        copy_steps(block, offsets, steps_in_block, own["start"] - origin, bases)
    return bases


def _found_pieces(graph: JoinedGraph, reference: SequenceStore) -> Iterator[tuple[int, _Found]]:
    """Yield the pieces in the order of the walks, with their kinds."""
    # The locus of each segment's start if it is on the reference, or else -1.
    on_reference = np.full(len(graph.lengths), -1)
    is_passed = np.zeros(len(graph.lengths), np.bool_)
    walks = (walk.steps for _, walk in graph.walks())
    sequence_loci = reference.starts + _SEQUENCE_SPACING * np.arange(len(reference))
    for start, steps in zip(sequence_loci.tolist(), walks, strict=False):
        segments = segment_index(steps)
        is_passed[segments] = True
        on_reference[segments] = start + offsets_of(graph.lengths[segments])[:-1]
        table = np.zeros(1, PIECE)
        table[["end", "left", "right", "left_way"]] = len(steps), start, start, 1
        yield REFERENCE_SEQUENCE, _Found(table, steps, np.zeros(len(steps), np.bool_))

    satellites_from = first_satellite(graph)
    for steps, is_own, is_spacer in _trains(walks, is_passed):
        segments = segment_index(steps)
        train = _Train(steps, is_spacer, graph.lengths[segments], on_reference[segments])
        is_unplaced = (segments + 1 >= graph.first_unplaced_id) & ~is_spacer
        is_own &= ~is_unplaced
        is_movable = _movable(is_own, train.offsets)
        yield PLACED, train.pieces(*_placed_pieces(is_own, train.offsets), is_movable)

        unplaced = np.flatnonzero(is_unplaced & (segments < satellites_from))
        unplaced = unplaced[graph.lengths[segments[unplaced]] >= _MIN_OWN_BASES]
        is_free = train.are_in_walks_of_only(is_unplaced, unplaced)
        for kind, chosen in (LOOSE_END, unplaced[~is_free]), (FREE_CONTIG, unplaced[is_free]):
            yield kind, train.pieces(chosen, chosen + 1, is_unplaced)


def _trains(walks: Iterator[Ints], is_passed: Flags) -> Iterator[tuple[Ints, Flags, Flags]]:
    """Yield each train's steps, which of them are own, and which are spacers."""
    spacer, not_own = step_of(np.ones(1, np.int64), False), np.zeros(1, np.bool_)
    while True:
        steps, is_own, spacers = [spacer], [not_own], [0]
        for walk in walks:
            segments = segment_index(walk)
            steps += walk, spacer
            is_own += ~is_passed[segments], not_own
            is_passed[segments] = True
            spacers.append(spacers[-1] + len(walk) + 1)
            if spacers[-1] >= _TRAIN_LENGTH:
                break
        if len(spacers) == 1:
            return
        is_spacer = np.zeros(spacers[-1] + 1, np.bool_)
        is_spacer[spacers] = True
        yield np.concatenate(steps), np.concatenate(is_own), is_spacer


def _dense_stretches(is_own: Flags, offsets: Ints, max_gap: int) -> tuple[Ints, Ints]:
    """Return the starts and the ends of a train's stretches that have enough own bases.

    `offsets` has the position on the train where each step starts, and then where the last ends.
    """
    own = np.flatnonzero(is_own)
    starts, ends = merge_intervals(offsets[own], offsets[own + 1] + max_gap)
    own_bases = covered_length((offsets[own], offsets[own + 1]), starts, ends)
    is_long = own_bases >= _MIN_OWN_BASES
    return starts[is_long], ends[is_long] - max_gap


def _placed_pieces(is_own: Flags, offsets: Ints) -> tuple[Ints, Ints]:
    """Return the first step of each placed piece of a train, and the step after its last."""
    starts, ends = _dense_stretches(is_own, offsets, _MAX_DENSE_GAP)
    starts, ends = merge_intervals(starts, ends + _MAX_PIECE_GAP)
    return offsets.searchsorted(starts), offsets.searchsorted(ends - _MAX_PIECE_GAP)


def _movable(is_own: Flags, offsets: Ints) -> Flags:
    """Flag the movable steps of a train."""
    firsts, ends = true_runs(is_own)
    is_long = offsets[ends] - offsets[firsts] >= _MIN_MOVABLE_RUN
    in_long_run = np.zeros(len(is_own), np.bool_)
    in_long_run[is_own] = np.repeat(is_long, ends - firsts)
    stretches = _dense_stretches(in_long_run, offsets, _MIN_MOVABLE_RUN)
    return is_own & (covered_length(stretches, offsets[:-1], offsets[1:]) > 0)


class _Train:
    def __init__(
        self, steps: Ints, is_spacer: Flags, lengths: Ints, reference_starts: Ints
    ) -> None:
        self.offsets = offsets_of(np.where(is_spacer, _SPACER_LENGTH, lengths))
        self._steps = steps
        self._spacers = np.flatnonzero(is_spacer)
        self._lengths = lengths
        self._reference_starts = reference_starts
        self._is_spacer = is_spacer
        # A locus is looked for from a piece outwards, up to one of these.
        self._stops = np.flatnonzero(is_spacer | (reference_starts >= 0))

    def are_in_walks_of_only(self, is_flagged: Flags, chosen: Ints) -> Flags:
        """Whether the walk of each chosen step has nothing but flagged steps."""
        flagged_counts = np.add.reduceat(is_flagged, self._spacers, dtype=np.int64)[:-1]
        is_all_flagged: Flags = flagged_counts == np.diff(self._spacers) - 1
        return is_all_flagged.take(self._spacers.searchsorted(chosen) - 1)

    def pieces(self, firsts: Ints, ends: Ints, is_movable: Flags) -> _Found:
        """Make a piece of the steps from each of `firsts` to its end."""
        before = self._stops[self._stops.searchsorted(firsts) - 1]
        after = self._stops[self._stops.searchsorted(ends)]
        left_ways, right_ways = self._ways(before), self._ways(after)
        exits = self._reference_starts[before] + self._lengths[before] * (left_ways > 0)
        entries = self._reference_starts[after] + self._lengths[after] * (right_ways < 0)
        table = np.zeros(len(firsts), PIECE)
        table["end"] = ends - firsts
        table["left"] = np.select([left_ways != 0, right_ways != 0], [exits, entries], NOWHERE)
        table["right"] = np.where(right_ways != 0, entries, table["left"])
        table["left_way"] = left_ways
        table["right_way"] = right_ways
        inside = ranges(firsts, ends - firsts)
        return _Found(table, self._steps[inside], is_movable[inside])

    def _ways(self, stops: Ints) -> Ints:
        """Return 1 for a step along the reference, -1 for one against it, and 0 for a spacer."""
        return np.where(self._is_spacer[stops], 0, np.where(is_reverse(self._steps[stops]), -1, 1))
