"""The places of a stretch of a contig where its neighbour leads.

The *neighbour* is a nearby stretch of the contig that has a place on the reference. It *leads* to
the reference next to that place, where the contig would go on if it were collinear.

A repeat has no k-mer that is unique in the whole genome, and may have anchors on the wrong copy.
Where the neighbour leads, though, there is mostly one copy. So the stretch is aligned to a window
of the reference there, with an index of that window alone, and on the neighbour's strand alone.

    contig       ====neighbour====NNNN~~~stretch~~~
    reference    ====neighbour====|------- window -------|
"""

from dataclasses import replace
from typing import NamedTuple

from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.costs import MAX_OVERLAP, NEAR, NEAR_ACROSS_GAP, ORIGIN_REACH
from haploom.align.place.places import Place
from haploom.core.arrays import Ints
from haploom.core.store import SequenceStore


class Stretch(NamedTuple):
    """An interval of a contig that lies within one subcontig, and so between two assembly gaps."""

    subcontig: Subcontig
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start

    def distance_to(self, neighbour: Place) -> int:
        """Count the bases of the contig that lie between the two."""
        return max(self.start - neighbour.end, neighbour.start - self.end)


def continue_from(aligner: AnchorAligner, neighbour: Place, stretch: Stretch) -> list[Place]:
    """Return the places that a stretch has where its neighbour leads."""
    window_start, window_end = _window(aligner.reference, neighbour, stretch)
    if window_start >= window_end:
        return []
    subcontig = stretch.subcontig
    on_subcontig = stretch.start - subcontig.offset, stretch.end - subcontig.offset
    query = subcontig.excerpt(*on_subcontig).strand(neighbour.reverse)
    window = SequenceStore.in_memory([aligner.reference.bases[window_start:window_end]])
    index = KmerIndex.build(window.bases, only_for=query)
    in_window = replace(aligner, reference=window, index=index, forward_only=True)
    query_start, _ = subcontig.flip(*on_subcontig, neighbour.reverse)
    return [
        Place(subcontig, found.shifted(window_start, query_start).on_strand(neighbour.reverse))
        for found in in_window.in_repeats(Subcontig(0, 0, query))
    ]


def _window(reference: SequenceStore, neighbour: Place, stretch: Stretch) -> tuple[int, int]:
    """Return the interval of the reference in which the stretch is looked for."""
    goes_right = (stretch.start >= neighbour.end) != neighbour.reverse  # On the reference.
    is_across_gap = stretch.subcontig is not neighbour.subcontig
    slack = NEAR_ACROSS_GAP if is_across_gap else NEAR
    overlap = MAX_OVERLAP if is_across_gap else 0
    size = stretch.distance_to(neighbour) + stretch.length + stretch.length // 2 + slack
    sequence_start, sequence_end = reference.bounds_at(neighbour.ref_start)
    gaps = reference.gaps_at(neighbour.ref_start)
    # With less of the sequence left than this, the contig may go on across a circular origin.
    min_room = min(ORIGIN_REACH, stretch.length // 2)

    if goes_right and sequence_end - neighbour.ref_end < min_room:
        start, end = sequence_start, sequence_start + size
    elif goes_right:
        start, end = neighbour.ref_end - overlap, _reach_right(gaps, neighbour.ref_end, size)
    elif neighbour.ref_start - sequence_start < min_room:
        start, end = sequence_end - size, sequence_end
    else:
        start, end = _reach_left(gaps, neighbour.ref_start, size), neighbour.ref_start + overlap
    return max(sequence_start, start), min(sequence_end, end)


def _reach_right(gaps: tuple[Ints, Ints], position: int, size: int) -> int:
    """Go `size` bases to the right of a position. The reference's assembly gaps do not count."""
    gap_starts, gap_ends = gaps
    end = position + size
    for gap in range(gap_starts.searchsorted(position), len(gap_starts)):
        if gap_starts[gap] >= end:
            break
        end += int(gap_ends[gap] - gap_starts[gap])
    return end


def _reach_left(gaps: tuple[Ints, Ints], position: int, size: int) -> int:
    """Go `size` bases to the left of a position. The reference's assembly gaps do not count."""
    gap_starts, gap_ends = gaps
    start = position - size
    for gap in reversed(range(gap_starts.searchsorted(position))):
        if gap_ends[gap] <= start:
            break
        start -= int(gap_ends[gap] - gap_starts[gap])
    return start
