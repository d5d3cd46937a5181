"""Which stretch of a haplotype has each part of the reference, after the first pass.

A haplotype has each locus once. So the *legs* of the first pass, which are the parts of places
that its paths use, tell a copy from a move:

    reference   A B C D E
    haplotype   A B C D B E     B is claimed in its usual place, so the second B is a copy
    haplotype   A C D B E       nothing claims B, and all of that hole turns up again: B has moved
    haplotype   A E c           the hole B C D is mostly gone, so c may only be a relative of C

Where legs overlap on the reference, the stronger one has the claim.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from haploom.align.place.places import Place, reference_spans
from haploom.core.arrays import (
    Flags,
    Ints,
    covered_length,
    covered_twice,
    distinct,
    merge_intervals,
)
from haploom.core.store import SequenceStore

NOBODY = -1
# The share of a hole that the haplotype must have once for the hole to be due to moves.
_MIN_SHARE_FOUND = 0.9


class Claims:
    def __init__(
        self, reference: SequenceStore, legs: Sequence[Place], places: Iterable[Place]
    ) -> None:
        """`legs` come strongest first. `places` are all that the haplotype has, used or not."""
        starts, ends = reference_spans(legs)
        self.cover = merge_intervals(starts, ends)
        # Interval i lies from bound i to bound i + 1, and has one owner or none.
        self.bounds = distinct(starts, ends, reference.starts, reference.starts + reference.lengths)
        # The added item stands for nobody.
        contigs = np.array([*(leg.subcontig.contig for leg in legs), NOBODY])
        self._contigs = contigs[owners_of_intervals(self.bounds, starts, ends)]

        # What turns up twice is a transposon, and not what has left this hole.
        spans, intervals = reference_spans(places), (self.bounds[:-1], self.bounds[1:])
        found = covered_length(merge_intervals(*spans), *intervals)
        found -= covered_length(covered_twice(*spans), *intervals)
        self._is_gone = np.append(found < _MIN_SHARE_FOUND * np.diff(self.bounds), True)

    def of_other_contig(self, contig: int, ref_positions: Ints) -> Flags:
        contigs = self._contigs[self._intervals(ref_positions)]
        found: Flags = (contigs != NOBODY) & (contigs != contig)
        return found

    def in_lost_hole(self, ref_positions: Ints) -> Flags:
        """Flag the positions in an interval without a claim, much of which the haplotype lacks."""
        return self._is_gone[self._intervals(ref_positions)]

    def _intervals(self, ref_positions: Ints) -> Ints:
        return self.bounds.searchsorted(ref_positions, "right") - 1


def owners_of_intervals(bounds: Ints, starts: Ints, ends: Ints) -> Ints:
    """Return, for the interval from each bound to the next, the first claim that covers it."""
    owners = np.full(len(bounds), NOBODY)
    firsts, lasts = bounds.searchsorted(starts), bounds.searchsorted(ends)
    for claim in reversed(range(len(starts))):
        owners[firsts[claim] : lasts[claim]] = claim
    return owners
