"""Which haplotypes pass a segment: its *walkers*.

Walkers tell a locus that has moved from a repeat. If a sequence is in two segments and one
haplotype passes both, then that haplotype has it twice.

A set of walkers is a row of bytes. Owner i of the graph, where 0 is the reference, is bit i.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, distinct
from haploom.core.kernels.jit import kernel
from haploom.core.steps import segment_index
from haploom.graph.joining import JoinedGraph

WalkerSets: TypeAlias = NDArray[np.uint8]


class Walkers:
    """The walkers of some segments, found in one pass over all walks."""

    def __init__(self, graph: JoinedGraph, segments: Ints) -> None:
        """`segments` are indexes, in any order. Only they may be asked about later."""
        self._segments = distinct(segments)
        self.sets: WalkerSets = np.zeros(
            (len(self._segments), (len(graph.owners) + 7) // 8), np.uint8
        )
        is_wanted = np.zeros(len(graph.lengths), np.bool_)
        is_wanted[self._segments] = True
        for owner, walk in graph.walks() if len(segments) else ():
            passed = segment_index(walk.steps)
            byte, bit = divmod(owner, 8)
            self.sets[self.rows(passed[is_wanted[passed]]), byte] |= 1 << bit

    def rows(self, segments: Ints) -> Ints:
        """Return the row of `sets` for each segment."""
        return np.searchsorted(self._segments, segments)

    def overlap(self, first: Ints, second: Ints) -> Flags:
        """Whether any haplotype passes both of each two segments."""
        first_rows = self.rows(first)
        second_rows = self.rows(second)
        overlaps = np.zeros(len(first), np.bool_)
        for byte in self.sets.T:
            overlaps |= (byte[first_rows] & byte[second_rows]) > 0
        return overlaps

    def overlap_in_groups(self, segments: Ints, starts_group: Flags) -> Flags:
        """Flag all of each group of neighbouring `segments` in which one haplotype passes two."""
        return _overlap_in_groups(starts_group, self.sets, self.rows(segments))

    def of_all(self, segments: Ints) -> int:
        """Return the walkers of any of some segments, as the bits of an integer."""
        united = np.bitwise_or.reduce(self.sets[self.rows(segments)])
        return int.from_bytes(united.tobytes(), "little")


@kernel
def _overlap_in_groups(starts_group: Flags, sets: WalkerSets, rows: Ints) -> Flags:
    """Item i has the walkers `sets[rows[i]]`."""
    is_flagged = np.zeros(len(rows), np.bool_)
    seen = np.zeros(sets.shape[1], np.uint8)
    first = 0
    has_overlap = False
    for index in range(len(rows)):
        if starts_group[index]:
            first = index
            has_overlap = False
            seen[:] = 0
        for byte in range(len(seen)):
            has_overlap |= (seen[byte] & sets[rows[index], byte]) > 0
            seen[byte] |= sets[rows[index], byte]
        if has_overlap and (index + 1 == len(rows) or starts_group[index + 1]):
            is_flagged[first : index + 1] = True
    return is_flagged
