"""Which intervals of the reference a haplotype's candidates cover, and what follows from that.

A *candidate* is a place on the reference for a stretch of a contig. A haplotype has each locus
once. So what its other candidates cover tells a copy from a move, and a deletion from a jump over
sequence that the haplotype has elsewhere:

    reference   A B C D E
    haplotype   A B C D B E     the second B is a copy, as B is also in place
    haplotype   A C D B E       B has moved, and the jump from A to C is no deletion
"""

from collections import Counter
from collections.abc import Sequence

from haploom.align.candidate import UNDENIABLE_FIT, Candidate, reference_spans, sections_of
from haploom.arrays import covered_twice, merge_intervals, total_covered

# A jump over fewer bases of moved sequence than this stays a deletion.
_MIN_MOVED_BASES = 100


class Coverage:
    def __init__(self, candidates: Sequence[Candidate]) -> None:
        spans = reference_spans(sections_of(candidates))
        self._at_least_once = merge_intervals(*spans)
        self._twice = covered_twice(*spans)
        # What the contig parts with several candidates cover.
        counts = Counter(candidate.part for candidate in candidates)
        of_split_parts = [candidate for candidate in candidates if counts[candidate.part] > 1]
        self._rearranged = merge_intervals(*reference_spans(sections_of(of_split_parts)))

    def is_copy(self, candidates: Sequence[Candidate]) -> bool:
        """Whether most of what these candidates cover is covered by others too."""
        spans = [(section.ref_start, section.ref_end) for section in sections_of(candidates)]
        shared = sum(total_covered(self._twice, start, end) for start, end in spans)
        return 2 * shared > sum(end - start for start, end in spans)

    def has_most_of(self, start: int, end: int) -> bool:
        """Whether the candidates cover at least half of an interval."""
        return 2 * total_covered(self._at_least_once, start, end) >= end - start

    def refutes_deletion(self, start: int, end: int) -> bool:
        """Whether the haplotype has at least half of an interval that a contig jumps over.

        A contig part with several candidates shows that something was rearranged, so few of its
        bases are needed. One with a single candidate may be a misplaced repeat, so such parts
        refute only a long deletion.
        """
        if end - start < _MIN_MOVED_BASES:
            return False
        half = (end - start) / 2
        if total_covered(self._rearranged, start, end) >= max(half, _MIN_MOVED_BASES):
            return True
        return total_covered(self._at_least_once, start, end) >= max(half, UNDENIABLE_FIT)
