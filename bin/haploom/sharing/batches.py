"""Batches: files of pairs to align, each of which is all that one task needs.

A *family* is the pairs that have their target in one piece. Families are put into batches whole,
unless they are larger than a batch. Each pair is aligned on its own, so the batches cannot change
the result.

A batch has a copy of the parts of the pool that its pairs reach, and of the steps there. They are
laid end to end, and the pairs' positions are changed to match.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Bases, Ints, Table, changes, merge_intervals, offsets_of, ranges
from haploom.core.bundle import read_bundle, write_bundle
from haploom.core.steps import is_reverse, segment_index
from haploom.graph.joining import JoinedGraph
from haploom.sharing.pieces import Pieces

# A stretch of a batch's bases that is one segment, whose first base is at `graph_position`.
_SPAN_FIELDS = "start", "length", "graph_position", "reverse", "movable_in", "is_movable"
SPAN = np.dtype([(name, np.int64) for name in _SPAN_FIELDS])

# The query bases of a batch. A task takes some seconds for so many.
_BATCH_SIZE = 4_000_000
# An extension may need so many more bases of the target than of the query.
_SLACK = 100


@dataclass(frozen=True)
class Batch:
    pairs: Table  # Of PAIRs.
    # For each pair, the interval of its target's piece that an extension may use.
    target_rooms: Ints
    bases: Bases
    spans: Table  # Of SPANs, which cover `bases`.

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(**read_bundle(path).arrays)

    def write(self, path: Path) -> None:
        write_bundle(path, {}, **vars(self))


def batches(graph: JoinedGraph, pieces: Pieces, pairs: Table) -> Iterator[Batch]:
    """Yield at least one batch, so that the drivers need no case for none."""
    pairs = pairs[np.argsort(pairs["target_start"], kind="stable")]
    bases_before = offsets_of(pairs["query_end"] - pairs["query_start"])[:-1]
    starts_family = changes(pieces.index_at(pairs["target_start"]))
    family_starts = np.maximum.accumulate(bases_before * starts_family)
    within_family = bases_before - family_starts
    starts_batch = changes(family_starts // _BATCH_SIZE + within_family // _BATCH_SIZE)
    for own in np.split(pairs, np.flatnonzero(starts_batch)[1:]):
        yield _batch(graph, pieces, own)


def _batch(graph: JoinedGraph, pieces: Pieces, pairs: Table) -> Batch:
    target_rooms = _target_rooms(pieces, pairs)
    steps = _steps_under(
        pieces,
        np.append(pairs["room_start"], target_rooms[:, 0]),
        np.append(pairs["room_end"], target_rooms[:, 1]),
    )
    segments = segment_index(steps["step"])
    spans = np.empty(len(steps), SPAN)
    spans["length"] = graph.lengths[segments]
    spans["start"] = offsets_of(spans["length"])[:-1]
    spans["graph_position"] = graph.offsets[segments]
    spans["reverse"] = is_reverse(steps["step"])
    spans["movable_in"] = steps["movable_in"]
    spans["is_movable"] = pieces.are_movable(steps["start"])

    def in_batch(positions: Ints) -> Ints:
        span = np.searchsorted(steps["start"], positions, "right") - 1
        moved: Ints = positions - steps["start"][span] + spans["start"][span]
        return moved

    pairs = pairs.copy()
    for name in "query_start", "query_end", "target_start", "target_end", "room_start", "room_end":
        pairs[name] = in_batch(pairs[name])
    starts, ends = merge_intervals(steps["start"], steps["start"] + spans["length"])
    parts = map(pieces.bases, starts.tolist(), ends.tolist())
    return Batch(pairs, in_batch(target_rooms), np.concatenate([pieces.others[:0], *parts]), spans)


def _target_rooms(pieces: Pieces, pairs: Table) -> Ints:
    """Widen each target by as much as its query has room, within the target's piece."""
    before = pairs["query_start"] - pairs["room_start"] + _SLACK
    after = pairs["room_end"] - pairs["query_end"] + _SLACK
    piece = pieces.table[pieces.index_at(pairs["target_start"])]
    starts = pairs["target_start"] - np.where(pairs["reverse"], after, before)
    ends = pairs["target_end"] + np.where(pairs["reverse"], before, after)
    return np.column_stack([np.maximum(starts, piece["start"]), np.minimum(ends, piece["end"])])


def _steps_under(pieces: Pieces, starts: Ints, ends: Ints) -> Table:
    """Return the PIECE_STEPs that overlap any of some intervals of the pool, each once."""
    step_starts = pieces.steps["start"]
    firsts = np.searchsorted(step_starts, starts, "right") - 1
    firsts, step_ends = merge_intervals(firsts, np.searchsorted(step_starts, ends))
    return pieces.steps[ranges(firsts, step_ends - firsts)]
