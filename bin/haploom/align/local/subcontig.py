"""A *subcontig* is a stretch of a contig between assembly gaps. Each is aligned alone.

An alignment on the reverse strand counts its query positions along the subcontig's reverse
complement. To compare alignments of both strands, their intervals are *flipped* to the forward
strand:

    forward strand       A A C C C G T      AA is the interval from 0 to 2,
    reverse complement   A C G G G T T      and its complement TT that from 5 to 7
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.core.arrays import Bases
from haploom.core.bases import reverse_complement


@dataclass(frozen=True, eq=False)
class Subcontig:
    """A stretch of a contig without assembly gaps: the query of its alignments."""

    contig: int  # The contig's number in its assembly.
    offset: int  # Where the subcontig starts in the contig.
    bases: Bases

    @cached_property
    def _reverse_complement(self) -> Bases:
        return reverse_complement(self.bases)

    def strand(self, reverse: bool) -> Bases:
        """Return the bases, or their reverse complement, which is made once and then kept."""
        return self._reverse_complement if reverse else self.bases

    def forget_reverse(self) -> None:
        """Free the reverse complement, of which a genome's worth would otherwise pile up."""
        vars(self).pop("_reverse_complement", None)

    def excerpt(self, start: int, end: int) -> "Subcontig":
        """Make a smaller subcontig from an interval of the forward strand."""
        return Subcontig(self.contig, self.offset + start, self.bases[start:end])

    def from_subcontig(self, start: int, end: int, alignment: Alignment) -> Alignment:
        """Turn an alignment of the smaller `excerpt(start, end)` into one of this subcontig."""
        start_on_strand, _ = self.flip(start, end, alignment.reverse)
        return alignment.shifted(0, start_on_strand)

    def flip(self, start: int, end: int, reverse: bool) -> tuple[int, int]:
        """Convert an interval from one strand to the other if `reverse`, or else leave it."""
        return (len(self.bases) - end, len(self.bases) - start) if reverse else (start, end)

    def span(self, alignment: Alignment) -> tuple[int, int]:
        """Return the interval of the forward strand that an alignment covers."""
        return self.flip(alignment.query_start, alignment.query_end, alignment.reverse)

    def clip(self, alignment: Alignment, start: int, end: int) -> Alignment | None:
        """Cut an alignment down to an interval of the forward strand.

        One that had to be cut begins and ends with a match, and is None if it has none left.
        """
        start, end = self.flip(start, end, alignment.reverse)
        start = max(start, alignment.query_start)
        end = min(end, alignment.query_end)
        if start >= end:
            return None
        if (start, end) == (alignment.query_start, alignment.query_end):
            return alignment
        first, last = alignment.progress_at("query", np.array([start, end]), "first").tolist()
        return alignment.leg(first, last).trimmed()
