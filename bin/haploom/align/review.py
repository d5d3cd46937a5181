"""The review of a contig's candidates: a junction needs evidence, and repeats follow neighbours.

A *candidate* is a place on the reference for a stretch of a contig. Candidates that continue each
other form a *block* (`synteny.py`), and where one block gives way to another, the contig has a
*junction*. Places are compared by their *fit*: +1 for a match, and -3 for a mismatch or a gap.

Anchors place each stretch where it fits best in the whole genome. For a repeat that is often a copy
elsewhere, by one or two chance differences, and the contig then seems rearranged. The review
prefers the collinear explanation. It has seven steps:

1. A candidate that continues no other takes the best of its places (`confidence.py`).
2. Breakpoints are settled (`breakpoints.py`). Where an inversion runs back over its neighbour's
   place, its far end is tried beyond that neighbour.
3. Every block but the strongest is dropped unless it is long enough, has a sure place, and is no
   copy of something that the haplotype also has in place (`evidence.py`).
4. What fits nearly as well where a neighbour leads is moved there (`collinearity.py`).
5. What has no place by now is tried where its neighbours lead.
6. A short end beyond a long deletion is dropped if it may be a transposon (`overhangs.py`).
7. A contig without any sure place stays unplaced if less than half of it aligns, or if it differs
   far more from the reference than its haplotype does. So does a contig that differs that much
   from a place which the haplotype has in another contig.

    reference   A R B ....... r           R and r are copies of a repeat
    scaffold    A R NNN B

If R has an anchor on r, its place is not sure. Step 3 drops it, and step 5 puts it after A.
"""

from collections.abc import Sequence

from haploom.align.breakpoints import settle_breakpoint
from haploom.align.candidate import (
    UNDENIABLE_FIT,
    Candidate,
    in_contig_order,
    is_too_divergent,
    sections_of,
    total_fit,
)
from haploom.align.collinearity import Collinearity
from haploom.align.confidence import Rivals
from haploom.align.contig_part import ContigPart
from haploom.align.evidence import Evidence
from haploom.align.overhangs import Overhangs
from haploom.align.synteny import Synteny, block_of_each


class Review:
    """Reviews a haplotype's contigs. Each list of candidates is of one contig, and in its order."""

    def __init__(
        self, synteny: Synteny, rivals: Rivals, min_length: int, haplotype_divergence: float
    ) -> None:
        """`min_length` is the least length, and the least fit, of what step 5 places."""
        self._synteny = synteny
        self._rivals = rivals
        self._haplotype_divergence = haplotype_divergence
        self._evidence = Evidence(synteny, rivals)
        self._overhangs = Overhangs(synteny, rivals)
        self._collinearity = Collinearity(synteny, self._evidence, min_length)

    def contig(self, parts: Sequence[ContigPart], candidates: list[Candidate]) -> list[Candidate]:
        """Run the seven steps on the contig that has these parts, and return its new candidates."""
        candidates = self._at_best_places(candidates)
        if len(candidates) > 1:
            candidates = self._with_settled_breakpoints(candidates)
            candidates = self._collinearity.unfold_inversions(candidates)
            candidates = self._evidence.drop_unsupported(candidates)
            candidates = self._collinearity.move_to_neighbours(candidates)
            # What was moved may have been all that spoke for the rest of its block.
            candidates = self._evidence.drop_unsupported(candidates)
        candidates = self._collinearity.place_free_stretches(parts, candidates, forwards=True)
        candidates = self._collinearity.place_free_stretches(parts, candidates, forwards=False)
        candidates = self._overhangs.drop_doubtful(candidates)
        return [] if self._only_shares_a_repeat(parts, candidates) else candidates

    def _at_best_places(self, candidates: list[Candidate]) -> list[Candidate]:
        """Step 1: replace each candidate that is alone in its block by a rival that fits better."""
        chosen = []
        for block in self._synteny.blocks(candidates):
            if len(block) == 1:
                places = block + self._rivals.of(block[0])
                chosen.append(max(places, key=lambda place: place.fit))
            else:
                chosen += block
        return in_contig_order(chosen)

    def _with_settled_breakpoints(self, candidates: list[Candidate]) -> list[Candidate]:
        """Step 2: at each junction within a part, decide who gets the bases that fit both sides."""
        block_of = block_of_each(self._synteny.blocks(candidates))
        settled = [candidates[0]]
        previous_block = block_of[candidates[0]]
        for candidate in candidates[1:]:
            block = block_of[candidate]
            if block is previous_block or candidate.part is not settled[-1].part:
                settled.append(candidate)
                previous_block = block
                continue
            previous_is_stronger = total_fit(previous_block) >= total_fit(block)
            first, second = settle_breakpoint(
                self._synteny.reference, settled.pop(), candidate, previous_is_stronger
            )
            if first:
                settled.append(first)
            if second:
                settled.append(second)
                previous_block = block
        return settled

    def _only_shares_a_repeat(
        self, parts: Sequence[ContigPart], candidates: list[Candidate]
    ) -> bool:
        """Step 7: whether the contig is foreign to the reference but for a repeat.

        Examples are a phage with a transposon, a contaminant with its ribosomal RNA, and a gene of
        which the reference has only a relative.
        """
        if total_fit(candidates) >= UNDENIABLE_FIT:
            return False
        placed = sum(candidate.end - candidate.start for candidate in candidates)
        is_mostly_unplaced = 2 * placed < sum(len(part.bases) for part in parts)
        if is_too_divergent(sections_of(candidates), self._haplotype_divergence):
            return self._evidence.is_repeat(candidates)
        return is_mostly_unplaced and self._evidence.has_no_sure_place(candidates)
