"""A place: one local alignment of a stretch of a contig, seen along the contig's forward strand.

The aligner leaves each base with about one place, the first that reached it. Where a contig seems
to go on somewhere else, the bases on both sides often fit both places, as rearrangements break in
repeats. So each place is extended over such neighbours, and the path gets the choice:

    as found     ======A======
                              =====B=====
    extended     ======A==========
                          =========B=====
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import MATCH, operation_of
from haploom.align.local.local_aligner import extended
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.costs import NEAR, Scoring
from haploom.core.arrays import Ints
from haploom.core.store import SequenceStore

# A place is extended over no more neighbours on each side, which keeps a satellite linear.
_MAX_NEIGHBOURS_PASSED = 3


@dataclass(frozen=True, eq=False)
class Place:
    """`start` and `end` count from the start of the whole contig, and not of the subcontig."""

    subcontig: Subcontig
    alignment: Alignment

    @cached_property
    def _span(self) -> tuple[int, int]:
        start, end = self.subcontig.span(self.alignment)
        return self.subcontig.offset + start, self.subcontig.offset + end

    @property
    def start(self) -> int:
        return self._span[0]

    @property
    def end(self) -> int:
        return self._span[1]

    @property
    def reverse(self) -> bool:
        return self.alignment.reverse

    @property
    def ref_start(self) -> int:
        return self.alignment.ref_start

    @property
    def ref_end(self) -> int:
        return self.alignment.ref_end

    def clipped(self, start: int, end: int) -> "Place | None":
        """Cut it down to an interval of the contig. Without a match left, give None."""
        offset = self.subcontig.offset
        alignment = self.subcontig.clip(self.alignment, start - offset, end - offset)
        if alignment is self.alignment:
            return self
        return Place(self.subcontig, alignment) if alignment else None

    def on_strand(self, positions: Ints) -> Ints:
        """Convert positions between the contig's bases to those that the alignment counts."""
        on_subcontig = positions - self.subcontig.offset
        return len(self.subcontig.bases) - on_subcontig if self.reverse else on_subcontig

    def on_contig(self, positions: Ints) -> Ints:
        """Undo `on_strand`."""
        on_subcontig = len(self.subcontig.bases) - positions if self.reverse else positions
        return on_subcontig + self.subcontig.offset

    def contig_positions_at(self, ref_positions: Ints) -> Ints:
        progress = self.alignment.progress_at("ref", ref_positions, "first")
        return self.on_contig(progress - ref_positions)

    @cached_property
    def bounds_of_differences(self) -> Ints:
        """Where on the contig each run of matches starts and ends, in no order."""
        matches = np.flatnonzero(operation_of(self.alignment.cigar) == MATCH)
        corners = self.alignment.query
        return self.on_contig(np.append(corners[matches], corners[matches + 1]))


def drift(first: Place, second: Place) -> int:
    """By how much more two places of one strand lie apart on the reference than on the contig.

    `first` is the earlier one on the contig. A deletion is positive, and an insertion negative.
    """
    left, right = (second, first) if first.reverse else (first, second)
    return (right.ref_start - left.ref_end) - (second.start - first.end)


def are_in_line(first: Place, second: Place, slack: int) -> bool:
    """Whether two places of one subcontig differ by no more than an indel of `slack` bases."""
    is_one_strand = first.subcontig is second.subcontig and first.reverse == second.reverse
    return is_one_strand and abs(drift(first, second)) <= slack


def in_contig_order(places: Iterable[Place]) -> list[Place]:
    return sorted(places, key=lambda place: (place.start, place.end, place.ref_start))


def reference_spans(places: Iterable[Place]) -> tuple[Ints, Ints]:
    """Return the places' starts on the reference, and their ends."""
    spans = [(place.ref_start, place.ref_end) for place in places]
    starts, ends = np.array(spans, np.int64).reshape(-1, 2).T
    return starts, ends


def divergence(alignments: Sequence[Alignment]) -> float:
    """Return the mismatches and gaps for each aligned base of the contig."""
    length = sum(alignment.query_end - alignment.query_start for alignment in alignments)
    return sum(alignment.differences for alignment in alignments) / max(1, length)


def overlapping_places(
    reference: SequenceStore, subcontig: Subcontig, alignments: list[Alignment], scoring: Scoring
) -> list[Place]:
    """Make places of a subcontig's local alignments, extended over those that lie elsewhere."""
    places = in_contig_order(Place(subcontig, alignment) for alignment in alignments)
    longer = []
    for index, place in enumerate(places):
        start, end = place.start, place.end
        for other in places[max(0, index - _MAX_NEIGHBOURS_PASSED) : index][::-1]:
            if are_in_line(other, place, NEAR):
                break
            start = min(start, other.start)
        for other in places[index + 1 : index + 1 + _MAX_NEIGHBOURS_PASSED]:
            if are_in_line(place, other, NEAR):
                break
            end = max(end, other.end)
        if (start, end) != (place.start, place.end):
            room = start - subcontig.offset, end - subcontig.offset
            alignment = extended(
                reference, subcontig, place.alignment, *room, scoring.mismatch_cost
            )
            place = Place(subcontig, alignment)
        longer.append(place)
    return longer


def runs_in_line(legs: Sequence[Place], slack: int) -> list[list[Place]]:
    """Split a path's legs wherever two are further from a line than an indel of `slack`."""
    runs: list[list[Place]] = []
    for leg in legs:
        if not runs or not are_in_line(runs[-1][-1], leg, slack):
            runs.append([])
        runs[-1].append(leg)
    return runs
