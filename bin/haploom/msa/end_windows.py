"""Finding the ends of rows that other rows can help to align, and a window around each.

An end needs help if it lies in the footprint of a gap of another row (footprints.py), or if it has
loose bases where another row differs from the reference. The rows that differ from it there are
its *guides*, also those that only bear out the alignment that the end has.

    guide       =========[---gap---]=================
    row         ==============~~~~                      ~ are loose bases
    window            |_______________________|

The window begins before those footprints, where the row and its guides still agree. It reaches far
enough beyond the end to hold all the row's bases, wherever a guide may put them.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, merge_intervals
from haploom.msa.footprints import footprints
from haploom.msa.rows import Rows
from haploom.msa.shard_msa import ShardMsa

# A footprint counts if it comes this close to an end. A guide must go on for as many bases.
_REACH = 24
_MAX_GUIDES = 16
_MAX_GUIDES_WITH_ONE_EDIT = 4
# No row comes to end this close to a barrier.
_BARRIER_MARGIN = 2


class EndWindow(NamedTuple):
    row: int
    start: int
    end: int
    # Whether the row's left end lies in the window, and whether its right end does.
    open_left: bool
    open_right: bool
    guides: Ints


def end_windows(rows: Rows, msa: ShardMsa) -> list[EndWindow]:
    """Return windows that do not overlap if they are of one row. `rows` are those of `msa`."""
    if len(msa.rows) < 2 or not len(msa.edits):
        return []
    finder = _Finder(rows, msa)
    windows = []
    for row in range(len(msa.rows)):
        left, right = finder.window(row, is_right=False), finder.window(row, is_right=True)
        if left and right and left.end >= right.start:
            start, end = min(left.start, right.start), max(left.end, right.end)
            guides = np.union1d(left.guides, right.guides)
            windows.append(EndWindow(row, start, end, True, True, guides))
        else:
            windows += [window for window in (left, right) if window]
    return windows


class _Zones:
    """Intervals, one for each edit, with a quick search for those that overlap another."""

    def __init__(self, starts: Ints, ends: Ints) -> None:
        self._order = np.argsort(starts, kind="stable")
        self._starts = starts[self._order]
        self._ends = ends[self._order]
        self._reaches = np.maximum.accumulate(self._ends)

    def overlapping(self, start: int, end: int) -> Ints:
        """Return the indexes of the edits."""
        near = slice(self._reaches.searchsorted(start), self._starts.searchsorted(end, "right"))
        return self._order[near][self._ends[near] >= start]


class _Finder:
    def __init__(self, rows: Rows, msa: ShardMsa) -> None:
        self._rows = rows
        self._msa = msa
        edits = rows.edits
        self._loose_lengths = msa.loose.lengths
        self._is_gap = edits.ref_length != edits.alt_length
        self._starts, self._ends = footprints(rows, slice(None))
        all_rows = np.arange(len(msa.rows))
        self._first_edits, self._last_edits = edits.between(all_rows, msa.start, msa.end)
        # The footprints of one row's gaps, as a cover.
        self._latest_row = -1
        self._latest_zones = self._starts[:0], self._ends[:0]
        # A row that ends deep inside another's deletion plainly lacks it. Only the side at which
        # the row comes in counts, as far as the footprint reaches on the other side of that point.
        left_sides = np.minimum(self._ends, 2 * edits.pos - self._starts)
        right_sides = np.maximum(self._starts, 2 * edits.end - self._ends)
        is_long = self._ends - self._starts > 2 * edits.ref_length
        self._zones = {
            True: _Zones(self._starts, np.where(is_long, self._ends, left_sides)),
            False: _Zones(np.where(is_long, self._starts, right_sides), self._ends),
        }

    def window(self, row: int, is_right: bool) -> EndWindow | None:
        msa = self._msa
        position = msa.rows["end" if is_right else "start"].item(row)
        if not msa.start < position < msa.end:
            return None
        next_barrier = msa.barriers.searchsorted(position, "right")
        lowest = msa.barriers.item(next_barrier - 1) + _BARRIER_MARGIN
        highest = msa.barriers.item(next_barrier) - _BARRIER_MARGIN
        if not lowest <= position <= highest:
            return None
        loose = self._loose_lengths.item(2 * row + is_right)
        start, end = self._with_own_zones(row, position - _REACH, position + _REACH)
        found = self._zones[is_right].overlapping(max(lowest, start), min(highest, end))
        found = self._of_guides(found, row, position)
        if not self._is_gap[found].any() and not (loose and len(found)):
            return None

        if is_right:
            start, _ = self._with_own_zones(row, min(start, self._starts[found].min()), position)
            end = max(end, self._ends[found].max()) + position - start + loose
        else:
            _, end = self._with_own_zones(row, position, max(end, self._ends[found].max()))
            start = min(start, self._starts[found].min()) - (end - position) - loose
        start, end = max(lowest, int(start)), min(highest, int(end))
        open_left, open_right = start <= self._rows.starts[row], end >= self._rows.ends[row]
        if open_left:
            start = min(start, msa.rows["start"].item(row))
        if open_right:
            end = max(end, msa.rows["end"].item(row))
        if start < lowest or end > highest or self._is_cut(row, start) or self._is_cut(row, end):
            return None
        guides = np.unique(msa.edits.row[found])
        return EndWindow(row, start, end, bool(open_left), bool(open_right), guides)

    def _with_own_zones(self, row: int, start: int, end: int) -> tuple[int, int]:
        """Widen an interval until it cuts no footprint of the row's own gaps."""
        if row != self._latest_row:
            first, last = self._first_edits[row], self._last_edits[row]
            gaps = first + np.flatnonzero(self._is_gap[first:last])
            self._latest_row = row
            self._latest_zones = merge_intervals(self._starts[gaps], self._ends[gaps])
        starts, ends = self._latest_zones
        first, last = ends.searchsorted(start), starts.searchsorted(end, "right")
        if first < last:
            return min(start, starts.item(first)), max(end, ends.item(last - 1))
        return int(start), int(end)

    def _is_cut(self, row: int, position: int) -> bool:
        """Whether a gap of the row touches a position, which a barrier may have forced."""
        edits = self._rows.edits
        (first,), (last,) = edits.between(np.array([row]), self._msa.start, position)
        return bool(
            first < last
            and self._is_gap[last - 1]
            and edits.pos[last - 1] + edits.ref_length[last - 1] >= position
        )

    def _of_guides(self, found: Ints, row: int, position: int) -> Ints:
        """Choose among edits: those of other rows that go on past the end, a few of each kind."""
        edits = self._rows.edits
        owners = edits.row[found]
        spans = (self._rows.starts[owners] < position - _REACH) & (
            self._rows.ends[owners] > position + _REACH
        )
        found = found[spans & (owners != row)]
        found = found[np.lexsort((found, ~self._is_gap[found]))]
        counts: Counter[tuple[int, ...]] = Counter()
        guides: set[int] = set()
        chosen = []
        for index, (owner, *kind) in zip(found.tolist(), edits.table[found].tolist(), strict=True):
            counts[tuple(kind)] += 1
            has_room = (
                counts[tuple(kind)] <= _MAX_GUIDES_WITH_ONE_EDIT and len(guides) < _MAX_GUIDES
            )
            if owner in guides or has_room:
                guides.add(owner)
                chosen.append(index)
        return np.array(chosen, np.int64)
