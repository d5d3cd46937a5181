"""The best collinear way through local alignments: the dynamic program of the NovoGraph paper.

The paper calls a local alignment a *diagonal*, after its look in a dot plot. A *traversal* enters a
diagonal, follows it, exits it, *jumps* forwards on both sequences to another, and so on. It gains 1
for each matching column that it follows, loses 1 for any other, and pays for the bases that its
jumps skip. What it uses of one diagonal is a *leg*.

Diagonals often overlap, so it is not enough to use them whole. Only a few points are tried, though.
A diagonal may be entered at its start, or where it is level with the end of another, on either
sequence. It may be exited at its end, or where it is level with the start of another.

    reference   0              80  100            180
    diagonal A  ===============|====                    query 0 to 100
    diagonal B                 ====================     query 100 to 200

Both use the reference from 80 to 100. The best traversal exits A at 80, level with the start of B,
and jumps over 20 bases of the query to enter B. If the jump costs 20, it scores 80 - 20 + 100.

The points are visited in order of their *progress*, the sum of their two positions. Each gets the
best score of any traversal that ends there. An entry is reached by a jump from an earlier exit, or
begins a traversal. An exit is reached from the best entry so far of its own diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.align.base.alignment import Alignment, points_at_crossings
from haploom.core.arrays import Ints, offsets_of
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.settings import Settings

# The columns of the table of points, which has a row for each entry and each exit.
_DIAGONAL = 0  # The index of the diagonal that the point is on.
_IS_ENTRY = 1
_REF = 2
_QUERY = 3
_SCORE = 4  # The score of that diagonal from its start up to the point.

_UNREACHABLE = -(1 << 60)
_NO_POINT = -1


@dataclass(frozen=True)
class Jumps:
    """What it costs to skip bases between two diagonals, and how many may be skipped."""

    concave: bool  # See `jump_cost`.
    longest: int  # The limit holds for each of the two sequences.

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.gap_cost == "concave", settings.max_gap)


@dataclass(frozen=True)
class Traversal:
    score: int
    legs: list[Alignment]
    # For each leg, the diagonal that it was cut from.
    diagonals: list[Alignment]


@kernel
def jump_cost(skipped: int, concave: bool) -> int:
    """Return the cost of skipping so many bases, of both sequences together.

    The linear cost, 1 a base, is the NovoGraph paper's. The concave cost grows only with the square
    root, so that a traversal can bridge a long insertion or deletion.
    """
    return min(skipped, 10 + int(2 * np.sqrt(skipped))) if concave else skipped


def best_traversal(
    diagonals: Sequence[Alignment], jumps: Jumps, corner: tuple[int, int] | None = None
) -> Traversal:
    """Find the best traversal of diagonals that are of one strand and one reference sequence.

    Without a `corner`, it may begin and end anywhere. With one, the alignment is global: the
    traversal also pays for a jump from (0, 0), and for one to that reference and query position.
    """
    if len(diagonals) == 1 and jumps.concave and corner is None:
        # A short cut for most contigs of a draft.
        return Traversal(diagonals[0].score, list(diagonals), list(diagonals))
    points = _entries_and_exits(diagonals)
    start_costs, end_costs = _costs_at_ends(points, jumps, corner)
    score, path = _best_path(points, start_costs, end_costs, jumps.concave, jumps.longest)

    legs = []
    visited = []
    entries = points[path[0::2]].tolist()
    exits = points[path[1::2]].tolist()
    for entry, exit_ in zip(entries, exits, strict=True):
        diagonal = diagonals[entry[_DIAGONAL]]
        legs.append(diagonal.leg(entry[_REF] + entry[_QUERY], exit_[_REF] + exit_[_QUERY]))
        visited.append(diagonal)
    return Traversal(score, legs, visited)


def _entries_and_exits(diagonals: Sequence[Alignment]) -> Ints:
    """Make the table of points, sorted by progress. Of points that tie, exits come first."""
    bounds = [(own.ref_start, own.query_start, own.ref_end, own.query_end) for own in diagonals]
    table = np.array(bounds, np.int64)
    cigars = np.concatenate([own.cigar for own in diagonals])
    offsets = offsets_of(np.array([len(own.cigar) for own in diagonals]))
    points = _points_of(cigars, offsets, table, np.sort(table.T.copy()))
    order = np.lexsort((points[:, _IS_ENTRY], points[:, _REF] + points[:, _QUERY]))
    return points.take(order, axis=0)


@kernel
def _points_of(cigars: Ints, offsets: Ints, bounds: Ints, sorted_bounds: Ints) -> Ints:
    """`bounds` has a row for each diagonal, with its two starts and its two ends.

    `sorted_bounds` has each of those columns as a row.
    """
    found = []
    size = 0
    for diagonal in range(len(bounds)):
        cigar = cigars[offsets[diagonal] : offsets[diagonal + 1]]
        start = bounds[diagonal, 0], bounds[diagonal, 1]
        # Exits are level with the others' starts, and entries with their ends. Of the points along
        # a gap, the first is the best exit and the last the best entry.
        for is_entry in range(2):
            on_ref, on_query = sorted_bounds[2 * is_entry], sorted_bounds[2 * is_entry + 1]
            found.append(points_at_crossings(cigar, start, on_ref, on_query, is_entry == 1))
            size += len(found[-1].ref)
    table = np.empty((size, _SCORE + 1), np.int64)
    row = 0
    for number, own in enumerate(found):
        for index in range(len(own.ref)):
            table[row, _DIAGONAL], table[row, _IS_ENTRY] = divmod(number, 2)
            table[row, _REF], table[row, _QUERY] = own.ref[index], own.query[index]
            table[row, _SCORE] = own.score[index]
            row += 1
    return table


def _costs_at_ends(points: Ints, jumps: Jumps, corner: tuple[int, int] | None) -> tuple[Ints, Ints]:
    """Return what it costs to begin a traversal at each point, and to end it there."""
    query = points[:, _QUERY]
    if corner is not None:
        progress = points[:, _REF] + query
        remaining = sum(corner) - progress
        return _jump_costs(progress, jumps.concave), _jump_costs(remaining, jumps.concave)
    if jumps.concave:
        free = np.zeros_like(query)
        return free, free
    # In the NovoGraph paper the ends are free on the reference, and each query base outside the
    # traversal costs 1. Here each base inside it gains 1 instead, which differs by a constant.
    return query.copy(), -query


@kernel
def _jump_costs(skipped: Ints, concave: bool) -> Ints:
    return np.array([jump_cost(bases, concave) for bases in skipped])


@kernel
def _best_path(
    points: Ints, start_costs: Ints, end_costs: Ints, concave: bool, longest: int
) -> tuple[int, Ints]:
    """Run the dynamic program on the table of points. The costs have a value for each point.

    Returns the best traversal's score, and its points as row numbers: entry, exit, entry, exit...
    """
    size = len(points)
    # For each point, the best traversal that ends there: its score, and its point before this one.
    scores = np.full(size, _UNREACHABLE, np.int64)
    previous = np.full(size, _NO_POINT, np.int64)
    # For each diagonal, the best of its entries so far.
    best_entries = np.full(size, _NO_POINT, np.int64)
    # The exits so far. The ceiling of each is the highest score of it and the exits before it.
    exits = np.empty(size, np.int64)
    ceilings = np.empty(size, np.int64)
    exit_count = 0
    ceiling = _UNREACHABLE
    best_score = _UNREACHABLE
    last_exit = _NO_POINT

    for point in range(size):
        diagonal = points[point, _DIAGONAL]
        entry = best_entries[diagonal]
        along_diagonal = _UNREACHABLE
        if entry != _NO_POINT:
            along_diagonal = scores[entry] + points[point, _SCORE] - points[entry, _SCORE]

        if points[point, _IS_ENTRY]:
            scores[point] = -start_costs[point]
            scores[point], previous[point] = _best_jump_to(
                point, points, scores, exits[:exit_count], ceilings, concave, longest
            )
            if scores[point] > along_diagonal:
                best_entries[diagonal] = point
        elif entry != _NO_POINT:
            scores[point] = along_diagonal
            previous[point] = entry
            ceiling = max(ceiling, along_diagonal)
            exits[exit_count] = point
            ceilings[exit_count] = ceiling
            exit_count += 1
            if along_diagonal - end_costs[point] > best_score:
                best_score = along_diagonal - end_costs[point]
                last_exit = point

    backwards = exits  # The exits are no longer needed, so their array is used again.
    length = 0
    point = last_exit
    while point != _NO_POINT:
        backwards[length] = point
        point = previous[point]
        length += 1
    return best_score, backwards[:length][::-1].copy()


@inline_kernel
def _best_jump_to(
    entry: int, points: Ints, scores: Ints, exits: Ints, ceilings: Ints, concave: bool, longest: int
) -> tuple[int, int]:
    """Return the best score at an entry, and the exit from which a jump gives that score.

    If no jump beats the score that the entry has already, that is returned with _NO_POINT.
    """
    best_score = scores[entry]
    best_exit = _NO_POINT
    for rank in range(len(exits) - 1, -1, -1):
        exit_ = exits[rank]
        ref_gap = points[entry, _REF] - points[exit_, _REF]
        query_gap = points[entry, _QUERY] - points[exit_, _QUERY]
        cost = jump_cost(ref_gap + query_gap, concave)
        # Earlier exits are no nearer and score no more than the ceiling, so the search can stop.
        if ceilings[rank] - cost <= best_score or ref_gap + query_gap > 2 * longest:
            break
        is_allowed = 0 <= ref_gap <= longest and 0 <= query_gap <= longest
        if is_allowed and scores[exit_] - cost > best_score:
            best_score = scores[exit_] - cost
            best_exit = exit_
    return best_score, best_exit
