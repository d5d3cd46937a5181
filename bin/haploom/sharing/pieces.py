"""Pieces: the stretches of sequence that each haplotype adds to the graph.

A segment is the *own* of the first haplotype that passes it. A piece is a stretch of a walk that is
rich in own segments. So an allele that many haplotypes have at one locus is one piece. Each
unplaced part of a contig is a segment, and so a piece, of its own, unless it is a satellite.

    reference   1     2     3           pieces
    a           1  I  2     3           I, a placed piece
    b           1  I  2  J  3  E        J, a placed piece, and E, a loose end
    b           U                       U, a free contig

Only long runs of own bases are *movable*, which means that they may be merged into other bases. An
allele that the MSA has aligned, however divergent, is *fixed*: its walk would otherwise go to and
fro between two loci at every difference. Other pieces can still be merged into it.

Pieces are in the order: the reference's sequences, placed pieces, loose ends, free contigs. Movable
bases are only merged into bases that are fixed, or come earlier. So what has a locus keeps it.

A *pool position* counts along all pieces, laid end to end in that order with a separator after
each. For the reference, it is the same as the position in its store.
"""

from collections.abc import Iterator
from dataclasses import dataclass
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
    true_runs,
)
from haploom.core.steps import is_reverse, segment_index, step_of
from haploom.core.store import SEPARATOR, SequenceStore, starts_in_store
from haploom.graph.joining import JoinedGraph
from haploom.graph.sequence_graph import copy_steps
from haploom.sharing.set_aside import first_satellite

# The kinds of pieces, in their order. A loose end is an unplaced part that adjoins a chain.
REFERENCE_SEQUENCE, PLACED, LOOSE_END, FREE_CONTIG = range(4)
# `left` and `right` are its locus: the reference positions where its walk leaves and returns. There
# the walk's `way` along the reference is 1 or -1. With a way of 0, the other end stands in for it.
_PIECE_FIELDS = "start", "end", "kind", "left", "right", "left_way", "right_way"
PIECE = np.dtype([(name, np.int64) for name in _PIECE_FIELDS])
# The locus of a piece whose walk never meets the reference. It is far from every position.
NOWHERE = -(1 << 50)
# Loci are positions in the reference's store, but with this much more room between two sequences,
# so that the end of one is not near the start of the next.
_SEQUENCE_SPACING = 1 << 24
# A step of a piece, and the pool position where it starts. `movable_in` is the piece in which its
# segment is movable, which may be another one.
PIECE_STEP = np.dtype([(name, np.int64) for name in ("start", "step", "movable_in")])
# The `movable_in` of a segment that is movable in no piece.
FIXED = -1

# A stretch is dense if it has so many own bases, with at most so many others between two of them.
_MIN_OWN_BASES = 50
_MAX_DENSE_GAP = 60
# Dense stretches that are no further apart than this are one piece.
_MAX_PIECE_GAP = 500
# A movable stretch is made of own runs of at least this length, with at most as many bases between
# two of them, as unrelated alleles match here and there by chance.
_MIN_MOVABLE_RUN = 20


@dataclass(frozen=True)
class Pieces:
    table: Table  # Of PIECEs.
    steps: Table  # Of PIECE_STEPs, by their start.
    reference: Bases
    # The pool from the end of the reference on.
    others: Bases

    def bases(self, start: int, end: int) -> Bases:
        """Return an interval of the pool, which must lie within one piece."""
        origin = len(self.reference)
        if start < origin:
            return self.reference[start:end]
        return self.others[start - origin : end - origin]

    def letters_at(self, positions: Ints) -> Bases:
        on_reference = positions < len(self.reference)
        letters = self.reference.take(positions, mode="clip")
        letters[~on_reference] = self.others[positions[~on_reference] - len(self.reference)]
        return letters

    def index_at(self, positions: Ints) -> Ints:
        """Return the piece that each pool position lies in."""
        return np.searchsorted(self.table["start"], positions, "right") - 1

    def steps_at(self, positions: Ints) -> Table:
        return self.steps[np.searchsorted(self.steps["start"], positions, "right") - 1]

    def are_movable(self, positions: Ints) -> Flags:
        """Whether each pool position is movable in the piece that it lies in."""
        is_movable: Flags = self.steps_at(positions)["movable_in"] == self.index_at(positions)
        return is_movable

    def loci_at(self, positions: Ints) -> Ints:
        """Return a row for each pool position, with the left and right end of its locus."""
        pieces = self.table[self.index_at(positions)]
        loci = np.column_stack([pieces["left"], pieces["right"]])
        on_reference = pieces["kind"] == REFERENCE_SEQUENCE
        loci[on_reference] += (positions - pieces["start"])[on_reference, np.newaxis]
        return loci

    def projections_at(self, positions: Ints) -> Ints:
        """Return where each pool position would lie if its piece went on along the reference.

        Its row has that as counted from the left end of the locus, and from the right. It is
        NOWHERE for an end that the piece does not have. Two copies of a repeat in one insertion
        have the same locus, but not the same projections.
        """
        pieces = self.table[self.index_at(positions)]
        from_left = pieces["left"] + pieces["left_way"] * (positions - pieces["start"])
        from_right = pieces["right"] - pieces["right_way"] * (pieces["end"] - positions)
        from_left[pieces["left_way"] == 0] = NOWHERE
        from_right[pieces["right_way"] == 0] = NOWHERE
        return np.column_stack([from_left, from_right])


def locus_distances(first: Ints, second: Ints) -> Ints:
    """Return how far apart the nearest ends of each two loci are."""
    between_ends = first[:, :, np.newaxis] - second[:, np.newaxis, :]
    distances: Ints = np.abs(between_ends).min(axis=(1, 2))
    return distances


class _Locus(NamedTuple):
    left: int = NOWHERE
    right: int = NOWHERE
    left_way: int = 0
    right_way: int = 0


class _Stretch(NamedTuple):
    """A piece that has no place in the pool yet."""

    kind: int
    locus: _Locus
    steps: Ints
    is_movable: Flags


def find_pieces(graph: JoinedGraph, reference: SequenceStore) -> Pieces:
    stretches = sorted(_stretches(graph, reference), key=lambda stretch: stretch.kind)
    step_counts = np.array([len(stretch.steps) for stretch in stretches])
    first_steps = offsets_of(step_counts)
    steps = np.empty(first_steps[-1], PIECE_STEP)
    steps["step"] = np.concatenate([stretch.steps for stretch in stretches])
    segments = segment_index(steps["step"])
    step_offsets = offsets_of(graph.lengths[segments])
    piece_of_step = np.repeat(np.arange(len(stretches)), step_counts)
    steps["start"] = step_offsets[:-1] + piece_of_step  # Each piece before it has a separator.
    is_movable = np.concatenate([stretch.is_movable for stretch in stretches])
    movable_in = np.full(len(graph.lengths), FIXED)
    np.maximum.at(movable_in, segments[is_movable], piece_of_step[is_movable])
    steps["movable_in"] = movable_in[segments]

    lengths = np.diff(step_offsets[first_steps])
    table = np.empty(len(stretches), PIECE)
    table["start"] = starts_in_store(lengths)
    table["end"] = table["start"] + lengths
    table[["kind", *_Locus._fields]] = [(stretch.kind, *stretch.locus) for stretch in stretches]

    others = _spelled(graph, steps[first_steps[len(reference)] :], int(table["end"][-1]) + 1)
    return Pieces(table, steps, reference.bases, others)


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


def _stretches(graph: JoinedGraph, reference: SequenceStore) -> Iterator[_Stretch]:
    """Yield the pieces in the order of the walks."""
    # The locus of each segment's start if it is on the reference, or else -1.
    on_reference = np.full(len(graph.lengths), -1)
    is_passed = np.zeros(len(graph.lengths), np.bool_)
    sequence_loci = iter(reference.starts + _SEQUENCE_SPACING * np.arange(len(reference)))
    satellites_from = first_satellite(graph)
    for owner, walk in graph.walks():
        segments = segment_index(walk.steps)
        offsets = offsets_of(graph.lengths[segments])
        is_own = ~is_passed[segments]
        is_passed[segments] = True
        if owner == 0:
            start = int(next(sequence_loci))
            on_reference[segments] = start + offsets[:-1]
            locus = _Locus(start, start, left_way=1)
            yield _Stretch(REFERENCE_SEQUENCE, locus, walk.steps, np.zeros_like(is_own))
            continue

        is_unplaced = segments + 1 >= graph.first_unplaced_id
        loci = _Loci(walk.steps, offsets, on_reference[segments])
        is_own &= ~is_unplaced
        is_movable = _movable(is_own, offsets)
        for first, end in _placed_pieces(is_own, offsets):
            inside = np.arange(first, end)
            yield _Stretch(PLACED, loci.around(first, end), walk.steps[inside], is_movable[inside])
        is_long = np.diff(offsets) >= _MIN_OWN_BASES
        kind = FREE_CONTIG if is_unplaced.all() else LOOSE_END
        for step in np.flatnonzero(is_unplaced & is_long & (segments < satellites_from)).tolist():
            locus = loci.around(step, step + 1)
            yield _Stretch(kind, locus, walk.steps[[step]], is_unplaced[[step]])


def _dense_stretches(is_own: Flags, offsets: Ints, max_gap: int) -> tuple[Ints, Ints]:
    """Return the starts and the ends of a walk's stretches that have enough own bases.

    `offsets` has the position on the walk where each step starts, and then where the last ends.
    """
    own = np.flatnonzero(is_own)
    starts, ends = merge_intervals(offsets[own], offsets[own + 1] + max_gap)
    own_bases = covered_length((offsets[own], offsets[own + 1]), starts, ends)
    is_long = own_bases >= _MIN_OWN_BASES
    return starts[is_long], ends[is_long] - max_gap


def _placed_pieces(is_own: Flags, offsets: Ints) -> list[list[int]]:
    """Return the first step of each placed piece of a walk, and the step after its last."""
    starts, ends = _dense_stretches(is_own, offsets, _MAX_DENSE_GAP)
    starts, ends = merge_intervals(starts, ends + _MAX_PIECE_GAP)
    steps: list[list[int]] = np.searchsorted(offsets, [starts, ends - _MAX_PIECE_GAP]).T.tolist()
    return steps


def _movable(is_own: Flags, offsets: Ints) -> Flags:
    """Flag the movable steps of a walk."""
    firsts, ends = true_runs(is_own)
    is_long = offsets[ends] - offsets[firsts] >= _MIN_MOVABLE_RUN
    in_long_run = np.zeros(len(is_own), np.bool_)
    in_long_run[is_own] = np.repeat(is_long, ends - firsts)
    stretches = _dense_stretches(in_long_run, offsets, _MIN_MOVABLE_RUN)
    return is_own & (covered_length(stretches, offsets[:-1], offsets[1:]) > 0)


class _Loci:
    """Finds where a walk is on the reference before and after some of its steps."""

    def __init__(self, steps: Ints, offsets: Ints, reference_starts: Ints) -> None:
        self._anchors = np.flatnonzero(reference_starts >= 0)
        starts = reference_starts[self._anchors]
        ends = starts + np.diff(offsets)[self._anchors]
        reverse = is_reverse(steps[self._anchors])
        self._entries = np.where(reverse, ends, starts)
        self._exits = np.where(reverse, starts, ends)
        self._ways = np.where(reverse, -1, 1)

    def around(self, first: int, end: int) -> _Locus:
        """Return the locus of the steps from `first` to `end`."""
        before = int(self._anchors.searchsorted(first)) - 1
        after = int(self._anchors.searchsorted(end))
        ends = []
        left_way = right_way = 0
        if before >= 0:
            ends.append(self._exits.item(before))
            left_way = self._ways.item(before)
        if after < len(self._anchors):
            ends.append(self._entries.item(after))
            right_way = self._ways.item(after)
        return _Locus(ends[0], ends[-1], left_way, right_way) if ends else _Locus()
