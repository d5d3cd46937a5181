"""From a contig's best path to its chains, which are base-level alignments from end to end.

A path is a series of *legs*: parts of local alignments. Neighbours that follow each other on
one strand of the reference become one chain, whatever they skip. Its jumps are put in their best
places (`straightening.py`), and the bases between its legs are aligned
(`align/local/global_aligner.py`).

But a jump over reference that the haplotype has after all is no deletion, and ends the chain:

    reference   A B C D E
    contig      A C D B E       four chains: A, C D, B and E
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import SURE_QUALITY, Alignment
from haploom.align.base.cigar import left_align
from haploom.align.base.edits import Edits
from haploom.align.chains.chain_ends import reach_ends
from haploom.align.chains.distant import realign_distant
from haploom.align.chains.repeat_ends import depth_in_repeat, past_divergent
from haploom.align.chains.straightening import straighten
from haploom.align.chains.unsure import END_IN_REPEAT, OTHER_PLACE
from haploom.align.local.global_aligner import join_legs
from haploom.align.place.contig_placement import Context, Placed
from haploom.align.place.costs import DISTANT, JUNCTION, MIN_DOUBTED_DELETION, NEAR
from haploom.align.place.places import Place, reference_spans
from haploom.core.arrays import Flags, merge_intervals, total_covered

# A jump over fewer bases of moved sequence than this stays a deletion.
_MIN_MOVED_BASES = 100
_VERY_LONG_DELETION = 20_000


class _Record(NamedTuple):
    """The fields of CHAIN, in its order."""

    start: int
    end: int
    contig: int
    query_start: int
    query_end: int
    reverse: bool
    score: int
    quality: int


class Chain(NamedTuple):
    record: _Record
    edits: Edits
    # The start and end on the reference, and the reason, of each unsure interval.
    unsure: list[tuple[int, int, int]]


class Chainer:
    """Makes the chains of one haplotype. Without `cuts_paths`, each path becomes one chain."""

    def __init__(
        self, context: Context, paths: Sequence[Placed], is_scrap: Flags, cuts_paths: bool
    ) -> None:
        self._context = context
        self._is_scrap = is_scrap
        self._reference = context.aligner.reference
        self._cuts_paths = cuts_paths
        sure = []
        rearranged = []
        for path in paths:
            rated = zip(path.legs, path.qualities, strict=True)
            own = [leg for leg, quality in rated if quality >= SURE_QUALITY]
            sure += own
            if not all(map(self._follows, own, own[1:])):
                rearranged += own
        # What the haplotype surely has of the reference, and what its contigs with junctions have.
        self._covered = merge_intervals(*reference_spans(sure))
        self._rearranged = merge_intervals(*reference_spans(rearranged))

    def chains_of(self, path: Placed) -> Iterator[Chain]:
        quality_of = dict(zip(path.legs, path.qualities, strict=True))
        for subcontig, legs in groupby(path.legs, key=lambda leg: leg.subcontig):
            groups = self._collinear_groups(self._without_steps_back(list(legs)))
            # A chain's ends may grow from the end of the chain before to the start of the next.
            free_start = 0
            free_ends = [group[0].start - subcontig.offset for group in groups[1:]] + [
                len(subcontig.bases)
            ]
            for group, free_end in zip(groups, free_ends, strict=True):
                alignment = self._aligned(group)
                if alignment and alignment.matches >= self._context.min_score:
                    alignment = reach_ends(
                        self._reference, subcontig, alignment, (free_start, free_end)
                    )
                    _, free_start = subcontig.span(alignment)
                    quality = max(quality_of[leg] for leg in group)
                    is_outermost = group is groups[0], group is groups[-1]
                    place = Place(subcontig, alignment)
                    ends = self._unsure_ends(place, *is_outermost)
                    yield _as_chain(place, quality, path.unsure, ends)
            subcontig.forget_reverse()

    def _without_steps_back(self, legs: list[Place]) -> list[Place]:
        """Leave out the short legs that would break a chain without paying for a junction.

        A link is priced by its two whole places, whose legs may then be out of order.
        """
        kept = legs[:1]
        for leg, following in pairwise(legs[1:]):
            previous = kept[-1]
            is_in_order = self._follows(previous, leg) and self._follows(leg, following)
            is_weak = leg.reverse == previous.reverse and leg.end - leg.start < JUNCTION
            if is_in_order or not is_weak or not self._follows(previous, following):
                kept.append(leg)
        return kept + legs[1:][-1:]

    def _collinear_groups(self, legs: list[Place]) -> list[list[Place]]:
        """Split the legs of one subcontig wherever two neighbours cannot be in one chain."""
        groups = [[legs[0]]]
        for leg in legs[1:]:
            previous = groups[-1][-1]
            shorter_side = min(previous.end - legs[0].start, legs[-1].end - leg.start)
            if self._cuts_paths and (
                not self._follows(previous, leg)
                or self._is_no_deletion(previous, leg, shorter_side)
            ):
                groups.append([])
            groups[-1].append(leg)
        return groups

    def _follows(self, first: Place, second: Place) -> bool:
        """Whether the later of two legs goes on along the same strand of the same sequence."""
        left, right = (second, first) if first.reverse else (first, second)
        _, sequence_end = self._reference.bounds_at(left.ref_start)
        skipped = max(right.ref_start - left.ref_end, second.start - first.end)
        return (
            first.reverse == second.reverse
            and left.ref_start < right.ref_start < sequence_end
            and left.ref_end < right.ref_end
            and skipped <= self._context.jumps.longest
        )

    def _is_no_deletion(self, first: Place, second: Place, shorter_side: int) -> bool:
        """Whether the haplotype has half of the reference that lies between two legs.

        A contig with a junction shows that something was rearranged, so few of its bases are
        needed. Any other may be a misplaced relative. Those refute only a very long deletion, or
        one with so little of the contig beyond it that this may be a transposon.
        """
        left, right = (second, first) if first.reverse else (first, second)
        start, end = left.ref_end, right.ref_start
        if end - start < _MIN_MOVED_BASES:
            return False
        half = (end - start) / 2
        if total_covered(self._rearranged, start, end) >= max(half, _MIN_MOVED_BASES):
            return True
        needed = MIN_DOUBTED_DELETION if shorter_side < NEAR else _VERY_LONG_DELETION
        return total_covered(self._covered, start, end) >= max(half, needed)

    def _aligned(self, group: list[Place]) -> Alignment | None:
        subcontig, reverse = group[0].subcontig, group[0].reverse
        jumps, scoring = self._context.jumps, self._context.scoring
        legs = [leg.alignment for leg in (group[::-1] if reverse else group)]
        if self._cuts_paths or jumps.concave:
            legs = straighten(self._reference, subcontig, legs, jumps)
        ref, query = self._reference.bases, subcontig.strand(reverse)
        alignment = join_legs(ref, query, legs)
        if alignment and scoring == DISTANT:
            ref_start, query_start = alignment.ref_start, alignment.query_start
            sequences = ref[ref_start:], query[query_start:]
            cigar = realign_distant(*sequences, alignment.cigar, scoring.mismatch_cost)
            return Alignment(ref_start, query_start, left_align(*sequences, cigar), reverse)
        return alignment

    def _unsure_ends(
        self, place: Place, is_first: bool, is_last: bool
    ) -> Iterator[tuple[int, int]]:
        """Yield the subcontig's ends that are of a repeat, unless the reference ends there too."""
        subcontig = place.subcontig
        indexed = self._context.aligner.index.with_bases(self._reference.bases)
        sequence_start, sequence_end = self._reference.bounds_at(place.ref_start)
        is_whole = place.ref_start == sequence_start, place.ref_end == sequence_end
        is_whole_at_start, is_whole_at_end = is_whole[::-1] if place.reverse else is_whole
        start, end = subcontig.offset, subcontig.offset + len(subcontig.bases)
        # A small plasmid is short by nature, and so is its sequence in the reference.
        if self._is_scrap[subcontig.contig] and sequence_end - sequence_start > 2 * len(
            subcontig.bases
        ):
            yield start, end
            return
        divergence = self._context.relative_from
        if not is_whole_at_start:
            inner = start + depth_in_repeat(indexed, subcontig.bases, True)
            if is_first or inner > place.start:
                inner = past_divergent(place, inner, 1, divergence)
            yield start, inner
        if not is_whole_at_end:
            inner = end - depth_in_repeat(indexed, subcontig.bases, False)
            if is_last or inner < place.end:
                inner = past_divergent(place, inner, -1, divergence)
            yield inner, end


def _as_chain(
    place: Place, quality: int, unsure: list[tuple[int, int]], ends: Iterable[tuple[int, int]]
) -> Chain:
    subcontig, alignment = place.subcontig, place.alignment
    record = _Record(
        start=place.ref_start,
        end=place.ref_end,
        contig=subcontig.contig,
        query_start=place.start,
        query_end=place.end,
        reverse=place.reverse,
        # A gap counts once, so that a true long insertion does not make a chain the worse.
        score=alignment.matches - alignment.differences,
        quality=quality,
    )
    if quality < SURE_QUALITY:
        intervals = [(place.start, place.end, OTHER_PLACE)]
    else:
        intervals = [(*own, OTHER_PLACE) for own in unsure]
        intervals += [(*own, END_IN_REPEAT) for own in ends]
    on_reference = [
        (*_on_reference(place, start, end), reason)
        for start, end, reason in intervals
        if start < place.end and end > place.start
    ]
    return Chain(
        record, Edits.of_alignment(alignment, subcontig.strand(place.reverse)), on_reference
    )


def _on_reference(place: Place, start: int, end: int) -> tuple[int, int]:
    """Return where a place has an interval of the contig, as far as it reaches."""
    bounds = np.sort(place.on_strand(np.clip([start, end], place.start, place.end)))
    ref_start, ref_end = (place.alignment.progress_at("query", bounds, "first") - bounds).tolist()
    return ref_start, ref_end
