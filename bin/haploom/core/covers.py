"""Set operations on *covers*: the starts and ends of sorted intervals that do not overlap."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from haploom.core.arrays import Flags, Ints, changes, covered_twice, merge_intervals

Cover: TypeAlias = tuple[Ints, Ints]

NOTHING: Cover = np.zeros(0, np.int64), np.zeros(0, np.int64)
_FAR = 1 << 62


def one_interval(start: int, end: int) -> Cover:
    return np.array([start]), np.array([end])


def size_of(cover: Cover) -> int:
    starts, ends = cover
    return int((ends - starts).sum())


def in_any(*intervals: tuple[Ints, Ints]) -> Cover:
    """Return the union. These intervals may overlap, and need not be sorted."""
    return merge_intervals(*together(intervals))


def in_both(first: Cover, second: Cover) -> Cover:
    return covered_twice(*together([first, second]))


def in_first_only(first: Cover, second: Cover) -> Cover:
    starts, ends = second
    return in_both(first, (np.append(-_FAR, ends), np.append(starts, _FAR)))


def depth_at(intervals: tuple[Ints, Ints], positions: Ints) -> Ints:
    """Count the intervals that hold each position. They may overlap, and need not be sorted."""
    begun, ended = (np.sort(own).searchsorted(positions, "right") for own in intervals)
    depths: Ints = begun - ended
    return depths


def is_covered(cover: Cover, positions: Ints) -> Flags:
    starts, ends = cover
    return np.greater(
        starts.searchsorted(positions, "right"), ends.searchsorted(positions, "right")
    )


def depths(covers: Iterable[Cover]) -> tuple[Ints, Ints]:
    """Return all starts and ends, sorted, and how many covers hold what is between two of them.

    The covers 0-5 and 3-8 give the bounds 0 3 5 8, and the depths 1 2 1.
    """
    intervals = together(covers)
    bounds = np.sort(np.concatenate(intervals))
    bounds = bounds[changes(bounds)]
    return bounds, depth_at(intervals, bounds[:-1])


def together(intervals: Iterable[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    """Return all the starts and all the ends, in the order in which they are given."""
    starts, ends = zip(NOTHING, *intervals, strict=True)
    return np.concatenate(starts), np.concatenate(ends)
