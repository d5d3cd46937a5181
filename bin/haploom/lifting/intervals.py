"""Lifting intervals along the blocks that align two genomes.

An interval lifts if its first and last base do, to one strand of one contig and in their order, and
if at least half of it is aligned between them, in both genomes. Where the genomes go on with
different sequence, a short *overhang* keeps its length:

    source   ======== block ========~~~~~~~~~~        the interval ends 3 bases after the block,
                        |--------------|
    target   ======== block ========++++++++          and so it does in the target

These conditions are the same from either side, so lifting back returns the interval.

As in GFF3, an interval crosses the origin of a circle by counting on past the contig's end. On a
contig of 9,000 bases, 8700-9300 is the last 300 and the first 300.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, offsets_of
from haploom.core.store import starts_in_store
from haploom.lifting.walk_alignment import Blocks
from haploom.results.genomes import Contigs

_MIN_ALIGNED_SHARE = 0.5
# Both overhangs together, as a share of the aligned bases.
_MAX_OVERHANG_SHARE = 0.2
# The transcripts of a gene share most of their exons, and an exon is often a CDS too.
PLACES_KEPT = 4096

REASONS = {
    "unknown_contig": "the source has no contig of this name",
    "out_of_range": "it does not lie within its contig",
    "malformed": "its blocks, or its second end, are not as the format has them",
    "absent": "the target lacks it, or has it only as another copy of a repeat",
    "partly_absent": "the target lacks one of its ends or parts, or over half of it",
    "split": "its parts lie apart in the target, or on different contigs or strands",
    "parent": "its parent did not lift",
}


class NotLiftedError(Exception):
    """Its argument is one of the REASONS."""


class Place(NamedTuple):
    """An interval of the contig with this number, counted from 0 and without its end."""

    contig: int
    start: int
    end: int
    is_reverse: bool = False  # On the target: whether the strand has changed.

    @property
    def length(self) -> int:
        return self.end - self.start

    def moved(self, by: int) -> "Place":
        return Place(self.contig, self.start + by, self.end + by, self.is_reverse)

    def contains(self, other: "Place") -> bool:
        return self.contig == other.contig and self.start <= other.start <= other.end <= self.end

    def strand(self, given: str) -> str:
        """Return the strand that a feature has here, from the one that it had."""
        return {"+": "-", "-": "+"}.get(given, given) if self.is_reverse else given


def span_of(places: Sequence[Place]) -> Place:
    start, end = min(own.start for own in places), max(own.end for own in places)
    return places[0]._replace(start=start, end=end)


def stretches_of(place: Place, contig_length: int) -> Iterator[tuple[int, int, int]]:
    """Cut a place at the origin. Yields each start and end, and how far it was counted on."""
    for shift in 0, contig_length:
        start, end = max(0, place.start - shift), min(contig_length, place.end - shift)
        if start < end:
            yield start, end, shift


class Lifter:
    """Its methods raise `NotLiftedError` for what does not lift."""

    def __init__(self, blocks: Blocks, source: Contigs, target: Contigs) -> None:
        self._blocks = blocks
        self._ends: Ints = blocks.starts + blocks.lengths
        on_target = np.argsort(blocks.target_starts)
        self._target_starts = blocks.target_starts[on_target]
        self._target_ends = self._target_starts + blocks.lengths[on_target]
        self._aligned_before_on_target = offsets_of(blocks.lengths[on_target])
        self._lift = lru_cache(PLACES_KEPT)(self._lift_anew)
        self.source = source
        self.target = target
        self._source_offsets = starts_in_store(np.array(source.lengths))
        self._target_offsets = starts_in_store(np.array(target.lengths))

    def locate(self, contig: str, start: int, end: int, may_wrap: bool = False) -> Place:
        """Find an interval on the source. With `may_wrap`, it may cross an origin."""
        number = self.source.number_of(contig)
        if number is None:
            raise NotLiftedError("unknown_contig")
        length = self.source.lengths[number]
        furthest = min(start, length) + length if may_wrap else length
        if not 0 <= start <= end <= furthest:
            raise NotLiftedError("out_of_range")
        return Place(number, start, end)

    def lift(self, given: Place, may_wrap: bool = False) -> Place:
        """An empty interval goes with the base after it."""
        if given.length:
            return self._lift(given, may_wrap)
        if given.start >= self.source.lengths[given.contig]:
            raise NotLiftedError("absent")
        place = self._lift(given._replace(end=given.start + 1), may_wrap)
        point = place.end if place.is_reverse else place.start
        return place._replace(start=point, end=point)

    def lift_bases(self, contig: int, positions: Ints) -> tuple[Ints, Ints, Ints, Flags]:
        """Lift single bases, all at once.

        Returns, for those that lift: their indexes, contigs and positions, and if they are turned.
        """
        in_store = positions + self._source_offsets[contig]
        blocks = self._ends.searchsorted(in_store, "right")
        kept = np.flatnonzero(blocks < len(self._ends))
        kept = kept[self._blocks.starts[blocks[kept]] <= in_store[kept]]
        starts, target_starts, lengths, is_reverse = self._blocks.take(blocks[kept])
        into = in_store[kept] - starts
        lifted = target_starts + np.where(is_reverse, lengths - 1 - into, into)
        contigs = self._target_offsets.searchsorted(lifted, "right") - 1
        return kept, contigs, lifted - self._target_offsets[contigs], is_reverse

    def lift_contig(self, contig: int) -> Place:
        """Return the whole contig of the target that corresponds to a whole one of the source."""
        length = self.source.lengths[contig]
        blocks = self._blocks_in(Place(contig, 0, length))
        if not len(blocks.starts):
            raise NotLiftedError("absent")
        contigs = self._target_offsets.searchsorted(blocks.target_starts, "right") - 1
        aligned = np.bincount(contigs, blocks.lengths)
        best = int(aligned.argmax())
        if aligned[best] < _MIN_ALIGNED_SHARE * max(length, self.target.lengths[best]):
            is_spread = aligned.sum() >= _MIN_ALIGNED_SHARE * length
            raise NotLiftedError("split" if is_spread else "partly_absent")
        return Place(best, 0, self.target.lengths[best])

    def in_line(self, given: Sequence[Place], lifted: Sequence[Place]) -> list[Place]:
        """Check that the parts of one feature have stayed together, in order and on one strand.

        Between them the target may have gained or lost any sequence, but it must not be mostly
        what the source has elsewhere. Returns the places, counted on where they pass an origin.
        """
        if len({(place.contig, place.is_reverse) for place in lifted}) > 1:
            raise NotLiftedError("split")
        length = self.target.lengths[lifted[0].contig]
        if lifted[0].is_reverse:
            given = [Place(own.contig, -own.end, -own.start) for own in given]
        by_start = sorted(range(len(given)), key=lambda part: given[part].start)
        by_end = sorted(range(len(given)), key=lambda part: given[part].end)
        first = lifted[by_start[0]].start % length
        places = [own.moved(first + (own.start - first) % length - own.start) for own in lifted]
        span = span_of(places)
        if (
            any(places[one].start > places[other].start for one, other in pairwise(by_start))
            or any(places[one].end > places[other].end for one, other in pairwise(by_end))
            or span.length > length
        ):
            raise NotLiftedError("split")
        whole = span_of(given)
        whole = Place(whole.contig, -whole.end, -whole.start) if span.is_reverse else whole
        own_bases = self.blocks_between(whole, span).lengths.sum()
        if own_bases < _MIN_ALIGNED_SHARE * self._aligned_on_target(span):
            raise NotLiftedError("split")
        return places

    def blocks_between(self, given: Place, lifted: Place) -> Blocks:
        """Return the blocks that lie in both places. They count along the two contigs."""
        return self._landing_in(self._blocks_in(given), lifted)

    def _lift_anew(self, given: Place, may_wrap: bool) -> Place:
        blocks = self._blocks_in(given)
        if not len(blocks.starts):
            raise NotLiftedError("absent")
        aligned = blocks.lengths.sum()
        overhangs = (
            blocks.starts[0] - given.start,
            given.end - blocks.starts[-1] - blocks.lengths[-1],
        )
        is_little = aligned < _MIN_ALIGNED_SHARE * given.length
        if is_little or sum(overhangs) > _MAX_OVERHANG_SHARE * aligned:
            raise NotLiftedError("partly_absent")

        inner = self._between_end_blocks(blocks, may_wrap)
        below, above = map(int, overhangs[::-1] if inner.is_reverse else overhangs)
        place = inner._replace(start=inner.start - below, end=inner.end + above)
        length = self.target.lengths[place.contig]
        furthest = place.start + length if inner.end > length else length
        if place.start < 0 or place.end > furthest:
            raise NotLiftedError("partly_absent")
        if place != inner and self._aligned_on_target(place) > self._aligned_on_target(inner):
            raise NotLiftedError("partly_absent")  # What takes the overhang's place is not new.
        kept = self._landing_in(blocks, place).lengths.sum()
        if kept < _MIN_ALIGNED_SHARE * max(given.length, place.length):
            raise NotLiftedError("split")
        return place

    def _between_end_blocks(self, blocks: Blocks, may_wrap: bool) -> Place:
        """Return what the target has from an interval's first block to its last."""
        is_reverse = bool(blocks.is_reverse[0])
        low, high = (-1, 0) if is_reverse else (0, -1)
        starts = int(blocks.target_starts[low]), int(blocks.target_starts[high])
        contig, other = (self._target_offsets.searchsorted(starts, "right") - 1).tolist()
        wraps = starts[0] > starts[1]
        if blocks.is_reverse[-1] != is_reverse or contig != other or (wraps and not may_wrap):
            raise NotLiftedError("split")
        end = starts[1] + int(blocks.lengths[high]) + wraps * self.target.lengths[contig]
        return Place(contig, starts[0], end, is_reverse).moved(-int(self._target_offsets[contig]))

    def _blocks_in(self, given: Place) -> Blocks:
        """Return the blocks, cut to fit. Their starts count along the source's contig."""
        offset = int(self._source_offsets[given.contig])
        parts = []
        for start, end, shift in stretches_of(given, self.source.lengths[given.contig]):
            first = self._ends.searchsorted(offset + start, "right")
            own = slice(first, self._blocks.starts.searchsorted(offset + end))
            starts, target_starts, lengths, is_reverse = self._blocks.take(own)
            cut_before = np.maximum(0, offset + start - starts)
            cut_after = np.maximum(0, self._ends[own] - (offset + end))
            parts.append(
                Blocks(
                    starts + cut_before + (shift - offset),
                    target_starts + np.where(is_reverse, cut_after, cut_before),
                    lengths - cut_before - cut_after,
                    is_reverse,
                )
            )
        if len(parts) == 1:
            return parts[0]
        nothing = self._blocks.take(slice(0))
        return Blocks._make(map(np.concatenate, zip(nothing, *parts, strict=True)))

    def _landing_in(self, blocks: Blocks, place: Place) -> Blocks:
        length = self.target.lengths[place.contig]
        starts = blocks.target_starts - self._target_offsets[place.contig]
        is_inside = (starts >= 0) & (starts < length)
        starts = place.start + (starts - place.start) % length
        is_inside &= starts + blocks.lengths <= place.end
        return blocks._replace(target_starts=starts).take(is_inside)

    def _aligned_on_target(self, place: Place) -> int:
        """Count the bases of a place that lie in any block."""

        def aligned_before(position: int) -> int:
            begun = self._target_starts.searchsorted(position)
            beyond = max(0, self._target_ends[begun - 1] - position) if begun else 0
            return int(self._aligned_before_on_target[begun] - beyond)

        offset = int(self._target_offsets[place.contig])
        stretches = stretches_of(place, self.target.lengths[place.contig])
        return sum(
            aligned_before(offset + end) - aligned_before(offset + start)
            for start, end, _ in stretches
        )
