"""Lifting intervals along the blocks that align two genomes.

An interval lifts if its first and last base do, to one strand of one contig and in their order, and
if at least half of it is aligned between them, in both genomes. Where the genomes go on with
different sequence, a short *overhang* keeps its length:

    source   ======== block ========~~~~~~~~~~        the interval ends 3 bases after the block,
                        |--------------|
    target   ======== block ========++++++++          and so it does in the target

These conditions are the same from either side, so lifting back returns the interval.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Ints, offsets_of
from haploom.formats.store import starts_in_store
from haploom.lifting.blocks import Blocks
from haploom.results.genomes import Contigs

_MIN_ALIGNED_SHARE = 0.5
# Both overhangs together, as a share of the aligned bases.
_MAX_OVERHANG_SHARE = 0.2

REASONS = {
    "unknown_contig": "the source has no contig of this name",
    "out_of_range": "it does not lie within its contig",
    "absent": "the target lacks it, or has it only as another copy of a repeat",
    "partly_absent": "the target lacks one of its ends, or over half of it",
    "split": "its parts lie apart in the target, or on different contigs or strands",
    "parent": "its parent did not lift",
}


class NotLiftedError(Exception):
    """Its argument is one of the REASONS."""


class Place(NamedTuple):
    """An interval of the target, counted from 0 and without its end."""

    contig: str
    start: int
    end: int
    is_reverse: bool


class Lifter:
    def __init__(self, blocks: Blocks, source: Contigs, target: Contigs) -> None:
        self._blocks = blocks
        self._ends: Ints = blocks.starts + blocks.lengths
        self._aligned_before = offsets_of(blocks.lengths)
        self._sorted_target_starts = np.sort(blocks.target_starts)
        self._sorted_target_ends = np.sort(blocks.target_starts + blocks.lengths)
        self.source = source
        self._target = target
        self._source_offsets = starts_in_store(np.array(source.lengths))
        self._target_offsets = starts_in_store(np.array(target.lengths))

    def lift(self, contig: str, start: int, end: int) -> Place:
        """Raises `NotLiftedError`. An empty interval goes with the base after it."""
        number = self.source.number_of(contig)
        if number is None:
            raise NotLiftedError("unknown_contig")
        if not 0 <= start <= end <= self.source.lengths[number]:
            raise NotLiftedError("out_of_range")
        offset = int(self._source_offsets[number])
        place = self._lift(offset + start, offset + max(end, start + 1))
        if start < end:
            return place
        point = place.end if place.is_reverse else place.start
        return place._replace(start=point, end=point)

    def _lift(self, start: int, end: int) -> Place:
        blocks = self._blocks
        first = int(self._ends.searchsorted(start, "right"))
        last = int(blocks.starts.searchsorted(end)) - 1
        if first > last:
            raise NotLiftedError("absent")
        inner_start = max(start, int(blocks.starts[first]))
        inner_end = min(end, int(self._ends[last]))
        outside = inner_start - blocks.starts[first] + self._ends[last] - inner_end
        aligned = self._aligned_before[last + 1] - self._aligned_before[first] - outside
        overhang = end - start - (inner_end - inner_start)
        if aligned < _MIN_ALIGNED_SHARE * (end - start) or overhang > _MAX_OVERHANG_SHARE * aligned:
            raise NotLiftedError("partly_absent")

        is_reverse = bool(blocks.is_reverse[first])
        order = -1 if is_reverse else 1
        low, high = (self._lifted(start, first), self._lifted(end - 1, last))[::order]
        inner = (self._lifted(inner_start, first), self._lifted(inner_end - 1, last))[::order]
        contig, other = self._target_offsets.searchsorted(inner, "right") - 1
        if blocks.is_reverse[last] != is_reverse or contig != other or inner[0] > inner[1]:
            raise NotLiftedError("split")
        offset = int(self._target_offsets[contig])
        is_on_contig = offset <= low and high < offset + self._target.lengths[contig]
        if not (
            is_on_contig and self._is_free(low, inner[0]) and self._is_free(inner[1] + 1, high + 1)
        ):
            raise NotLiftedError("partly_absent")

        lifted_starts = blocks.target_starts[first : last + 1]
        strays = (lifted_starts > high) | (lifted_starts + blocks.lengths[first : last + 1] <= low)
        aligned -= blocks.lengths[first : last + 1][strays].sum()
        if aligned < _MIN_ALIGNED_SHARE * max(end - start, high + 1 - low):
            raise NotLiftedError("split")
        return Place(self._target.names[contig], low - offset, high + 1 - offset, is_reverse)

    def _is_free(self, start: int, end: int) -> bool:
        """Tell whether no block lies in an interval of the target."""
        begun = self._sorted_target_starts.searchsorted(end)
        return bool(start == end or begun == self._sorted_target_ends.searchsorted(start, "right"))

    def _lifted(self, position: int, block: int) -> int:
        start, target_start, length, is_reverse = (int(column[block]) for column in self._blocks)
        into = position - start
        return target_start + (length - 1 - into if is_reverse else into)
