"""A pairwise alignment, seen as a path through the matrix of reference and query positions.

The path turns a *corner* wherever one run of the CIGAR ends and the next begins. Its start and its
end are corners too.

    reference   A C G - - T A      from position 10           corner      0   1   2   3
    query       A C G C C T A      from position 0            reference  10  13  13  15
    CIGAR       3=    2I  2=                                  query       0   3   5   7
                                                              progress   10  16  18  22
                                                              score       0   3   1   3

Neither position alone names a point of the path, as one of them stands still along a gap: above,
three points have the reference position 13. But the sum of the two grows with every column. It is
called the point's *progress*, and alignments are cut by it: `leg(12, 17)` is 2= 1I.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from haploom.align.base.cigar import (
    MATCH,
    ON_QUERY,
    ON_REFERENCE,
    count_matches_and_differences,
    encode,
    length_of,
    operation_of,
)
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import kernel

Axis = Literal["ref", "query"]
# Which point is meant where several, along a gap, have the same position.
Which = Literal["first", "last"]

# The rows of an alignment's table of corners, which has a column for each corner.
_REF = 0
_QUERY = 1
_PROGRESS = 2
_SCORE = 3
_ROWS = 4
# By operation: the progress that one column makes.
_PROGRESS_PER_COLUMN = ON_REFERENCE + ON_QUERY
# A chain's quality is a mapping quality, as in SAM.
MAX_QUALITY = 60
# Below this, a chain's place is in doubt.
SURE_QUALITY = 20
UNKNOWN_QUALITY = 255


class Points(NamedTuple):
    """Points of an alignment's path: their positions, and the score of the path up to each."""

    ref: Ints
    query: Ints
    score: Ints


@dataclass(frozen=True, eq=False)
class Alignment:
    """An alignment. If it is `reverse`, query positions count along the reverse complement."""

    ref_start: int
    query_start: int
    cigar: Ints
    reverse: bool = False

    @cached_property
    def _corners(self) -> Ints:
        return _corner_table(self.cigar, self.ref_start, self.query_start)

    @property
    def ref(self) -> Ints:
        """The corners' reference positions: where each run starts, and where the last one ends."""
        return self._corners[_REF, :]

    @property
    def query(self) -> Ints:
        """The corners' query positions."""
        return self._corners[_QUERY, :]

    def corners(self, axis: Axis) -> Ints:
        return self.ref if axis == "ref" else self.query

    @property
    def ref_end(self) -> int:
        return self._corners.item(_REF, -1)

    @property
    def query_end(self) -> int:
        return self._corners.item(_QUERY, -1)

    @property
    def progress_start(self) -> int:
        return self._corners.item(_PROGRESS, 0)

    @property
    def progress_end(self) -> int:
        return self._corners.item(_PROGRESS, -1)

    @property
    def score(self) -> int:
        """The score of the NovoGraph paper: +1 for a matching column, and -1 for any other."""
        return self._corners.item(_SCORE, -1)

    @cached_property
    def _matches_and_differences(self) -> tuple[int, int]:
        return count_matches_and_differences(self.cigar)

    @property
    def matches(self) -> int:
        matches, _ = self._matches_and_differences
        return matches

    @property
    def differences(self) -> int:
        """The number of mismatched bases and of gaps. A gap of any length counts once."""
        _, differences = self._matches_and_differences
        return differences

    def shifted(self, on_reference: int, on_query: int) -> "Alignment":
        """Return the same alignment in longer sequences, with so many more bases before it."""
        ref_start = self.ref_start + on_reference
        return Alignment(ref_start, self.query_start + on_query, self.cigar, self.reverse)

    def on_strand(self, reverse: bool) -> "Alignment":
        """Return the same path, marked as having had that strand of a contig as its query."""
        return Alignment(self.ref_start, self.query_start, self.cigar, reverse)

    def progress_at(self, axis: Axis, positions: Ints, which: Which) -> Ints:
        """Return the progress of the path at each of some positions, which it must reach."""
        # With one type of array, one compiled version of the kernel serves all callers.
        positions = np.ascontiguousarray(positions, np.int64)
        progress = self._corners[_PROGRESS, :]
        return _progress_at(self.cigar, self.corners(axis), progress, positions, which == "last")

    def points(self, progress: Ints) -> Points:
        """Look up the points of the path that have these values of progress."""
        ref, score = _positions_and_scores(self.cigar, self._corners, progress)
        return Points(ref, progress - ref, score)

    def leg(self, start: int, end: int) -> "Alignment":
        """Cut out the path between two of its points, which are given by their progress."""
        ref_start, cigar = _leg(self.cigar, self._corners, start, end)
        return Alignment(ref_start, start - ref_start, cigar, self.reverse)

    def trimmed(self) -> "Alignment | None":
        """Cut off what lies before the first match and after the last. Without any, give None."""
        matches = np.flatnonzero(operation_of(self.cigar) == MATCH)
        if not len(matches):
            return None
        start, end = matches[0], matches[-1] + 1
        if end - start == len(self.cigar):
            return self
        ref_start = self._corners.item(_REF, start)
        query_start = self._corners.item(_QUERY, start)
        return Alignment(ref_start, query_start, self.cigar[start:end], self.reverse)


@kernel
def _corner_table(cigar: Ints, ref_start: int, query_start: int) -> Ints:
    """Return the table of corners, of shape (_ROWS, runs + 1), as drawn at the module's top."""
    corners = np.empty((_ROWS, len(cigar) + 1), np.int64)
    ref_at = ref_start
    query_at = query_start
    score = 0
    for corner in range(len(cigar) + 1):
        corners[_REF, corner] = ref_at
        corners[_QUERY, corner] = query_at
        corners[_PROGRESS, corner] = ref_at + query_at
        corners[_SCORE, corner] = score
        if corner < len(cigar):
            operation = operation_of(cigar[corner])
            length = length_of(cigar[corner])
            ref_at += length * ON_REFERENCE[operation]
            query_at += length * ON_QUERY[operation]
            score += length if operation == MATCH else -length
    return corners


@kernel
def _progress_at(
    cigar: Ints, corner_positions: Ints, corner_progress: Ints, positions: Ints, wants_last: bool
) -> Ints:
    """Return the progress of the first point, or the last, that has each of `positions`.

    `corner_positions` and `corner_progress` are rows of the table of corners. The former is of the
    same sequence as `positions`.
    """
    progress = np.empty(len(positions), np.int64)
    for index, position in enumerate(positions):
        # Count on from the last corner before the position or, for the last point, at it.
        limit = position + 1 if wants_last else position
        corner = max(0, np.searchsorted(corner_positions, limit) - 1)
        operation = operation_of(cigar[min(corner, len(cigar) - 1)])
        columns = position - corner_positions[corner]
        progress[index] = corner_progress[corner] + columns * _PROGRESS_PER_COLUMN[operation]
    return progress


@kernel
def points_at_crossings(
    cigar: Ints, start: tuple[int, int], on_ref: Ints, on_query: Ints, wants_last: bool
) -> Points:
    """Find where a path from `start` reaches some sorted positions, and then its own end.

    Along a gap it takes the first point. If it `wants_last`, it takes the last, and the path's
    start for its end. The positions are the starts, or the ends, of a set of alignments that
    includes this one. So an axis on which the path reaches only one, its own, gives no point.
    """
    corners = _corner_table(cigar, start[0], start[1])
    crossings = _crossings(cigar, corners, on_ref, on_query, wants_last)
    own_end = corners[_PROGRESS, :1] if wants_last else corners[_PROGRESS, -1:]
    progress = np.concatenate((crossings, own_end))
    ref, score = _positions_and_scores(cigar, corners, progress)
    return Points(ref, progress - ref, score)


@kernel
def _crossings(cigar: Ints, corners: Ints, on_ref: Ints, on_query: Ints, wants_last: bool) -> Ints:
    """Return the progress at those of `on_ref` that the path reaches, and then of `on_query`."""
    crossings = np.empty(0, np.int64)
    for row, positions in (_REF, on_ref), (_QUERY, on_query):
        on_axis = corners[row]
        start = np.searchsorted(positions, on_axis[0])
        end = np.searchsorted(positions, on_axis[-1] + 1)
        if end - start > 1:
            reached = positions[start:end]
            progress = _progress_at(cigar, on_axis, corners[_PROGRESS], reached, wants_last)
            crossings = np.concatenate((crossings, progress))
    return crossings


@kernel
def _run_at(corners: Ints, progress: int) -> int:
    """Return the index of the run that goes on from a point. At the very end, it is the last."""
    run_count = corners.shape[1] - 1
    corners_reached = int(np.searchsorted(corners[_PROGRESS], progress + 1))
    return min(corners_reached, run_count) - 1


@kernel
def _positions_and_scores(cigar: Ints, corners: Ints, progress: Ints) -> tuple[Ints, Ints]:
    """Return the reference position, and the score so far, for each value of `progress`."""
    ref = np.empty(len(progress), np.int64)
    scores = np.empty(len(progress), np.int64)
    for index, point in enumerate(progress):
        run = _run_at(corners, point)
        operation = operation_of(cigar[run])
        columns = (point - corners[_PROGRESS, run]) // _PROGRESS_PER_COLUMN[operation]
        ref[index] = corners[_REF, run] + columns * ON_REFERENCE[operation]
        scores[index] = corners[_SCORE, run] + (columns if operation == MATCH else -columns)
    return ref, scores


@kernel
def _leg(cigar: Ints, corners: Ints, start: int, end: int) -> tuple[int, Ints]:
    """Return the reference position at the progress `start`, and the CIGAR from there to `end`."""
    progress = corners[_PROGRESS]
    first_run = _run_at(corners, start)
    leg = cigar[first_run : np.searchsorted(progress, end)].copy()
    for index in range(len(leg)):
        run = first_run + index
        operation = operation_of(leg[index])
        progress_inside = min(progress[run + 1], end) - max(progress[run], start)
        leg[index] = encode(operation, progress_inside // _PROGRESS_PER_COLUMN[operation])
    first_operation = operation_of(cigar[first_run])
    columns_cut_off = (start - progress[first_run]) // _PROGRESS_PER_COLUMN[first_operation]
    ref_start = corners[_REF, first_run] + columns_cut_off * ON_REFERENCE[first_operation]
    return ref_start, leg
