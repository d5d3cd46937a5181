"""Finds the regions of blacklist.bed, where structural variation makes short-read calls unsafe.

Reads go wrong in a bubble and beside it. And reads from sequence that the reference lacks may map
to a diverged copy of it elsewhere, whose differences then look like small variants. The minigraph
paper (Li, Feng and Chu 2020) therefore lists

    I0 + I(0, 0.99) - I(0.998, 1)

I0 is the bubbles with a margin on each side. I(a, b) is where inserted sequences align to the
reference with an identity from a to b. The paper asks for a mapping quality of 5. Here alignments
are seeded by unique k-mers only, which stands in for that.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import MATCH, length_of, operation_of
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Interval, covered_length, merge_intervals, union_of

# These three are the paper's.
_BUBBLE_MARGIN = 50
_MAX_LISTED_IDENTITY = 0.99
_MIN_CLEARED_IDENTITY = 0.998
# About the lowest that minimap2 reports with its asm20 preset.
_MIN_HIT_SCORE = 200


def blacklist(
    aligner: AnchorAligner, bubbles: Iterable[Interval], inserted: Iterable[Bases]
) -> list[Interval]:
    """Return the listed intervals, sorted. They and `bubbles` are on the reference store."""
    listed = []
    for start, end in bubbles:
        sequence_start, sequence_end = aligner.reference.bounds_at(start)
        listed.append(
            (max(sequence_start, start - _BUBBLE_MARGIN), min(sequence_end, end + _BUBBLE_MARGIN))
        )
    cleared = []
    for hit in _hits(aligner, inserted):
        identity = _identity(hit)
        if identity <= _MAX_LISTED_IDENTITY:
            listed.append((hit.ref_start, hit.ref_end))
        elif identity >= _MIN_CLEARED_IDENTITY:
            cleared.append((hit.ref_start, hit.ref_end))
    return _subtract(listed, cleared)


def _hits(aligner: AnchorAligner, sequences: Iterable[Bases]) -> Iterator[Alignment]:
    for bases in sequences:
        if len(bases) >= _MIN_HIT_SCORE:  # A base scores 1 at most.
            hits = aligner.diagonals(Subcontig(0, 0, bases))
            yield from (hit for hit in hits if hit.score >= _MIN_HIT_SCORE)


def _identity(alignment: Alignment) -> float:
    """Return the share of an alignment's columns that are matches."""
    lengths = length_of(alignment.cigar)
    return float(lengths[operation_of(alignment.cigar) == MATCH].sum() / lengths.sum())


def _subtract(listed: list[Interval], cleared: list[Interval]) -> list[Interval]:
    """Return what is in some listed interval and in no cleared one."""
    inside = union_of(listed)
    outside = union_of(cleared)
    # Between two neighbouring bounds, each of the two sets has either every base or none.
    bounds = np.unique(np.concatenate([*inside, *outside]))
    starts, ends = bounds[:-1], bounds[1:]
    kept = covered_length(inside, starts, ends) > covered_length(outside, starts, ends)
    starts, ends = merge_intervals(starts[kept], ends[kept])
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
