"""The built-in aligner, which finds a contig's local alignments to the reference.

As in the NovoGraph paper, a local alignment is called a *diagonal*. They are found in three steps:

1. K-mers that are rare in the reference give exact matches, the anchors (`anchors.py`).
2. Anchors that follow each other closely are joined into diagonals (`anchor_chaining.py`).
3. Repeats and divergent sequence have no anchors, so the diagonals are extended base by base, the
   best one first. A diagonal that the extended ones already cover on the contig is dropped.

    contig      |    unique     |    repeat     |    unique    |
    anchors      ---- ------- --      --         ---- ---------
    joined       ===============      ==         ==============
    extended     ===============================|==============

Here the short diagonal lies on another copy of the repeat, by a chance difference. The first one is
extended through the repeat, which drops the short one. An extension stops where the contig is taken
by a diagonal that was extended before it, or that has a high score, as the last one does here.
"""

from bisect import bisect_left, bisect_right
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.dynamic_programming import MISMATCH_COST, extend_with_cost
from haploom.align.local.anchor_chaining import link_anchors
from haploom.align.local.anchors import QUERY, REF, REVERSE, find_anchors
from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.subcontig import Subcontig
from haploom.core.store import SequenceStore

# Threads share a long contig by chunks. Their length is fixed, so the result is too.
_CHUNK_LENGTH = 1_000_000
# No extension runs into a diagonal with this score, not even that of a better diagonal.
_PROTECTED_SCORE = 2000
# A diagonal is dropped if others cover all of it but so many bases at each end.
_COVER_TOLERANCE = 5
# Within repeats, k-mers with up to so many copies in the reference give anchors.
_MAX_REPEAT_COPIES = 64


@dataclass(frozen=True)
class AnchorAligner:
    reference: SequenceStore
    index: KmerIndex
    threads: Executor | None = None
    forward_only: bool = False
    mismatch_cost: int = MISMATCH_COST  # In extensions.

    def diagonals(self, subcontig: Subcontig, max_copies: int = 1) -> list[Alignment]:
        """Find local alignments from k-mers with at most `max_copies` copies in the reference."""
        starts = range(0, len(subcontig.bases), _CHUNK_LENGTH)
        subcontig.strand(reverse=True)  # Made once here, not by each thread.
        map_chunks = self.threads.map if self.threads and len(starts) > 1 else map
        by_chunk = map_chunks(lambda start: self._link_chunk(subcontig, start, max_copies), starts)
        diagonals = self.extend_best_first(subcontig, list(chain.from_iterable(by_chunk)))
        subcontig.forget_reverse()
        return diagonals

    def in_repeats(self, subcontig: Subcontig) -> list[Alignment]:
        """Find local alignments from repeated k-mers too, for what unique ones cannot place."""
        return self.diagonals(subcontig, _MAX_REPEAT_COPIES)

    def _link_chunk(self, subcontig: Subcontig, start: int, max_copies: int) -> list[Alignment]:
        """Steps 1 and 2: find and join the anchors of the chunk that begins at `start`."""
        end = min(start + _CHUNK_LENGTH, len(subcontig.bases))
        reverse_start, reverse_end = subcontig.flip(start, end, reverse=True)
        anchors = find_anchors(
            self.index.with_bases(self.reference.bases),
            subcontig.bases[start:end],
            subcontig.strand(reverse=True)[reverse_start:reverse_end],
            max_copies,
            self.forward_only,
        )
        diagonals = []
        for reverse in (False, True):
            on_strand = anchors.compress(anchors[:, REVERSE] == reverse, axis=0)
            if not len(on_strand):
                continue
            on_strand[:, QUERY] += reverse_start if reverse else start
            sequences = self.reference.index_at(on_strand[:, REF])
            query = subcontig.strand(reverse)
            diagonals += link_anchors(self.reference.bases, query, on_strand, sequences, reverse)
        return diagonals

    def extend_best_first(
        self, subcontig: Subcontig, diagonals: list[Alignment]
    ) -> list[Alignment]:
        """Step 3: extend the diagonals, and drop those that the better ones then cover."""
        diagonals.sort(key=lambda diagonal: -diagonal.score)
        covered = _Intervals()  # By the diagonals that were kept so far.
        blocked = _Intervals()  # By those, and by the protected ones.
        for diagonal in diagonals:
            if diagonal.score >= _PROTECTED_SCORE:
                blocked.add(*subcontig.span(diagonal))
        kept = []
        for diagonal in diagonals:
            start, end = subcontig.span(diagonal)
            if covered.contains(start + _COVER_TOLERANCE, end - _COVER_TOLERANCE):
                continue
            room = blocked.room_around(start, end, len(subcontig.bases))
            longer = extended(self.reference, subcontig, diagonal, *room, self.mismatch_cost)
            kept.append(longer)
            covered.add(*subcontig.span(longer))
            blocked.add(*subcontig.span(longer))
        return kept


def extended(
    reference: SequenceStore,
    subcontig: Subcontig,
    alignment: Alignment,
    start: int,
    end: int,
    mismatch_cost: int = MISMATCH_COST,
) -> Alignment:
    """Extend an alignment both ways while that gains, within an interval of the forward strand."""
    ref = reference.bases
    query = subcontig.strand(alignment.reverse)
    ref_start, ref_end = reference.bounds_at(alignment.ref_start)
    query_start, query_end = subcontig.flip(start, end, alignment.reverse)
    head, ref_in_head, query_in_head = extend_with_cost(
        ref[ref_start : alignment.ref_start],
        query[query_start : alignment.query_start],
        True,
        mismatch_cost,
    )
    tail, _, _ = extend_with_cost(
        ref[alignment.ref_end : ref_end],
        query[alignment.query_end : query_end],
        False,
        mismatch_cost,
    )
    if not len(head) and not len(tail):
        return alignment
    return Alignment(
        alignment.ref_start - ref_in_head,
        alignment.query_start - query_in_head,
        np.concatenate([head, alignment.cigar, tail]),
        alignment.reverse,
    )


class _Intervals:
    """A growing union of intervals, kept as sorted intervals that do not touch."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []

    def add(self, start: int, end: int) -> None:
        touched = slice(bisect_left(self._ends, start), bisect_right(self._starts, end))
        self._starts[touched] = [min([start, *self._starts[touched]])]
        self._ends[touched] = [max([end, *self._ends[touched]])]

    def contains(self, start: int, end: int) -> bool:
        index = bisect_right(self._starts, start) - 1
        return index >= 0 and self._ends[index] >= end

    def room_around(self, start: int, end: int, size: int) -> tuple[int, int]:
        """Widen an interval on each side until it meets the union, or else 0 and `size`."""
        before = bisect_left(self._starts, start) - 1
        after = bisect_right(self._ends, end)
        room_start = min(start, self._ends[before]) if before >= 0 else 0
        room_end = max(end, self._starts[after]) if after < len(self._starts) else size
        return room_start, room_end
