"""Where on the reference a contig has been already, by the legs of its first pass.

A contig that passes a locus a second time has a copy of it, which is an insertion. Jumps that skip
both sequences count too, as base-level alignment will fill them. Otherwise two divergent copies
could each be placed in the holes that the other leaves:

    reference      A  B  C  D  E
    first copy     =  .  =  .  =        the dots are aligned later
    second copy       =     =           gains nothing
"""

from collections.abc import Sequence

import numpy as np

from haploom.align.place.claims import NOBODY, owners_of_intervals
from haploom.align.place.costs import MIN_DOUBTED_DELETION
from haploom.align.place.places import Place, are_in_line, reference_spans
from haploom.core.arrays import Flags, Ints, covered_length, distinct, merge_intervals


class OwnRuns:
    def __init__(self, legs: Sequence[Place]) -> None:
        runs: list[list[Place]] = []
        for leg in legs:
            if not runs or not _is_filled(runs[-1][-1], leg):
                runs.append([])
            runs[-1].append(leg)
        runs.sort(key=lambda run: -sum(own.alignment.score for own in run))
        ref_starts = np.array([min(own.ref_start for own in run) for run in runs], np.int64)
        ref_ends = np.array([max(own.ref_end for own in run) for run in runs], np.int64)
        self.bounds = distinct(np.zeros(1, np.int64), ref_starts, ref_ends)
        self._owners = owners_of_intervals(self.bounds, ref_starts, ref_ends)
        # The added row stands for nobody.
        on_contig = [(run[0].start, run[-1].end, run[0].reverse) for run in runs] + [(0, 0, False)]
        self._starts, self._ends, self._is_reverse = np.array(on_contig).T
        self._aligned = merge_intervals(*reference_spans(legs))
        spans = np.array([(own.start, own.end) for own in legs], np.int64).reshape(-1, 2)
        self._placed = spans[:, 0], spans[:, 1]

    def passed_elsewhere(self, positions: Ints, ref_positions: Ints, is_reverse: Flags) -> Flags:
        """Flag the bases whose place is passed by other bases of the contig.

        A jump does not count for the other strand, as it may be over an inversion.
        """
        owners = self._owners[self.bounds.searchsorted(ref_positions, "right") - 1]
        is_outside = (positions < self._starts[owners]) | (positions >= self._ends[owners])
        is_aligned = covered_length(self._aligned, ref_positions, ref_positions + 1) > 0
        counts = is_aligned | (is_reverse == self._is_reverse[owners])
        is_inserted = covered_length(self._placed, positions, positions + 1) == 0
        found: Flags = ((owners != NOBODY) & is_outside & counts) | (is_inserted & is_aligned)
        return found


def _is_filled(first: Place, second: Place) -> bool:
    """Whether the contig has about as many bases between two legs as the reference has."""
    skipped = second.start - first.end
    slack = max(MIN_DOUBTED_DELETION, skipped)
    return are_in_line(first, second, slack)
