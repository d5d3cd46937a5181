"""Array types and the few idioms that every stage uses. Internal.

Intervals count from 0 and exclude their end. Many of them are two arrays, of starts and of ends.
A *cover* is such a pair that is sorted and has no overlaps, as `merge_intervals` returns it.
"""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

# DNA, as the ASCII letters ACGTN.
Bases: TypeAlias = NDArray[np.uint8]
# Any other bytes, such as the lines of a file.
Text: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[np.int64]
# Hashes, and k-mers at two bits a base.
Hashes: TypeAlias = NDArray[np.uint64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
# A structured array: rows with named fields.
Table: TypeAlias = NDArray[np.void]
# For formulas that work alike on one number and on an array of them.
IntOrInts = TypeVar("IntOrInts", int, Ints)
# A start, and an exclusive end.
Interval = tuple[int, int]


def offsets_of(lengths: Ints | Flags) -> Ints:
    """Return where each of some consecutive items starts, and then where the last one ends.

    The lengths 2 0 3 have the offsets 0 2 2 5.
    """
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def narrowed(values: Ints) -> NDArray[np.integer[Any]]:
    """Return integers in the smallest type that holds them all, to be stored."""
    lowest, highest = values.min(initial=0), values.max(initial=0)
    # A signed type that holds -highest - 1 holds highest too.
    return values.astype(np.min_scalar_type(min(lowest, -highest - 1) if lowest < 0 else highest))


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate `arange(start, start + length)` for each start and its length.

    The starts 10 20 with the lengths 2 3 give 10 11 20 21 22.
    """
    offsets = offsets_of(lengths)
    # Within one range, every value is the same distance from its index in the result.
    shifts = starts - offsets[:-1]
    values: Ints = shifts.repeat(lengths) + np.arange(offsets[-1])
    return values


def changes(*columns: NDArray[Any]) -> Flags:
    """Flag the first item, and each that differs in any column from the item before it.

    In sorted columns, these are the first items of the groups of equal ones.
    """
    is_changed = np.zeros(len(columns[0]), np.bool_)
    is_changed[:1] = True
    for column in columns:
        is_changed[1:] |= column[1:] != column[:-1]
    return is_changed


def distinct(*arrays: Ints) -> Ints:
    """Return the values of all the arrays, sorted and each once.

    Numpy's `unique` hashes, which is many times slower.
    """
    values = np.sort(np.concatenate(arrays))
    return values[changes(values)]


def find_sorted(ordered: Ints, wanted: Ints) -> Ints:
    """Return where each of `wanted` first stands in the sorted array `ordered`, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1, np.int64)
    places = np.searchsorted(ordered, wanted)
    is_found = ordered.take(places, mode="clip") == wanted
    return np.where(is_found, places, -1)


def weighted_median(values: NDArray[Any], weights: NDArray[Any]) -> Any:
    """Return the least value that has, with the smaller values, half of the total weight."""
    return np.quantile(values, 0.5, weights=weights, method="inverted_cdf")


def true_runs(flags: Flags) -> tuple[Ints, Ints]:
    """Return the starts and the ends of the runs of True."""
    padded = np.zeros(len(flags) + 2, np.bool_)
    padded[1:-1] = flags
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[0::2].copy(), edges[1::2].copy()


def merge_intervals(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Return the union of intervals as a cover. Intervals that touch are joined."""
    if not len(starts):
        return starts, ends
    order = starts.argsort(kind="stable")
    starts = starts[order]
    furthest_ends = np.maximum.accumulate(ends[order])
    is_gap_before = np.ones(len(starts) + 1, np.bool_)
    is_gap_before[1:-1] = starts[1:] > furthest_ends[:-1]
    return starts[is_gap_before[:-1]], furthest_ends[is_gap_before[1:]]


def covered_length(cover: tuple[Ints, Ints], starts: Ints, ends: Ints) -> Ints:
    """Count, for each interval, its positions that lie in `cover`."""
    cover_starts, cover_ends = cover
    if len(starts):  # A genome's cover is long, and most calls are about one small part of it.
        first = cover_ends.searchsorted(min(starts.min(), ends.min()))
        last = cover_starts.searchsorted(max(starts.max(), ends.max()))
        cover_starts, cover_ends = cover_starts[first:last], cover_ends[first:last]
    if not len(cover_starts):
        return np.zeros(len(starts), np.int64)
    running_totals = offsets_of(cover_ends - cover_starts)

    def covered_before(positions: Ints) -> Ints:
        # All intervals that begin before a position count, less what the last has beyond it.
        begun = cover_starts.searchsorted(positions)
        beyond = np.maximum(cover_ends[begun - 1] - positions, 0) * (begun > 0)
        covered: Ints = running_totals[begun] - beyond
        return covered

    return covered_before(ends) - covered_before(starts)


def total_covered(cover: tuple[Ints, Ints], start: int, end: int) -> int:
    """Count the positions of one interval that lie in `cover`.

    Unlike `covered_length`, it looks only at the part of `cover` that overlaps the interval.
    """
    cover_starts, cover_ends = cover
    first = cover_ends.searchsorted(start, "right")
    last = cover_starts.searchsorted(end)
    if first >= last or start >= end:
        return 0
    overlap_starts = np.maximum(cover_starts[first:last], start)
    overlap_ends = np.minimum(cover_ends[first:last], end)
    return int((overlap_ends - overlap_starts).sum())


def covered_twice(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Return, as a cover, the positions that lie in two or more of the intervals."""
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], ends[order]
    # An interval overlaps those before it from its start up to the furthest of their ends.
    overlap_starts = starts[1:]
    overlap_ends = np.minimum(ends[1:], np.maximum.accumulate(ends)[:-1])
    overlaps = overlap_starts < overlap_ends
    return merge_intervals(overlap_starts[overlaps], overlap_ends[overlaps])


def union_of(intervals: list[Interval]) -> tuple[Ints, Ints]:
    """Return the sorted starts and ends of what the intervals cover."""
    starts, ends = np.array(intervals, np.int64).reshape(-1, 2).T
    return merge_intervals(starts, ends)
