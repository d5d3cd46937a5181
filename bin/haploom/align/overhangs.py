"""Dropping the end of a contig that would make a long deletion without enough evidence.

Assemblies break inside insertions, and mostly inside their transposons. If the reference has a copy
of that transposon further on, the contig seems to jump there over a deletion:

    reference   A B C T D
    haplotype   A T B C T D         T was inserted after A
    contigs     A T | B C | D       the first contig seems to lack B C

What lies beyond such a jump, up to the end of the contig or an assembly gap, is an *overhang*. If
it is no longer than a transposon, the deletion stays only if nothing speaks against it. Otherwise
the overhang is left unplaced, and the graph may share it with another haplotype's insertion.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise

from haploom.align.candidate import Candidate, in_contig_order, total_fit
from haploom.align.confidence import Rivals
from haploom.align.synteny import Synteny, in_reference_order

# A jump is examined if it skips so many more bases of the reference than of the contig.
_MIN_DELETED = 500
_MAX_OVERHANG = 10_000
# So many unaligned bases beside a short overhang suggest that it lies in an insertion.
_MIN_UNALIGNED = 100
_MAX_SHORT_OVERHANG = 3000
# Within so many bases of their ends, chromosomes often do differ by whole repeats.
_SUBTELOMERE = 10_000


@dataclass(frozen=True)
class Overhangs:
    synteny: Synteny
    rivals: Rivals

    def drop_doubtful(self, candidates: list[Candidate]) -> list[Candidate]:
        """Return what stays of one contig's candidates, which are in its order."""
        by_part = [list(own) for _, own in groupby(candidates, key=lambda member: member.part)]
        kept = []
        for number, own in enumerate(by_part):
            before = by_part[number - 1][-1] if number > 0 else None
            after = by_part[number + 1][0] if number + 1 < len(by_part) else None
            sections = in_contig_order(
                member.with_sections([section]) for member in own for section in member.sections
            )
            sections = sections[self._doubtful_count(sections, before, at_start=True) :]
            from_end = sections[::-1]
            last = from_end[self._doubtful_count(from_end, after, at_start=False)]
            start, end = sections[0].start, last.end
            for member in own:
                is_whole = start <= member.start and member.end <= end
                if stays := member if is_whole else member.clipped(start, end):
                    kept.append(stays)
        return kept

    def _doubtful_count(
        self, inwards: list[Candidate], beyond_gap: Candidate | None, at_start: bool
    ) -> int:
        """Count the sections to drop. `inwards` has those of a part, from one of its ends on.

        `beyond_gap` is the nearest candidate of the next part on that side.
        """
        outermost = inwards[0]
        if beyond_gap and self.synteny.continues(*in_contig_order([outermost, beyond_gap])):
            return 0
        if self._ends_with_reference(outermost, at_start):
            return 0
        loose_bases = outermost.start if at_start else len(outermost.part.bases) - outermost.end
        doubtful = 0
        length = 0
        for count, (outer, inner) in enumerate(pairwise(inwards), 1):
            length += outer.end - outer.start
            first, second = in_contig_order([outer, inner])
            if length > _MAX_OVERHANG or not self.synteny.can_join(first, second):
                break
            left, right = in_reference_order(first, second)
            skipped = second.start - first.end
            deleted = right.ref_start - left.ref_end - skipped
            overhang = inwards[:count]
            if deleted < _MIN_DELETED or total_fit(overhang) >= total_fit(inwards[count:]):
                continue
            is_short = length < min(deleted, _MAX_SHORT_OVERHANG)
            lies_in_insertion = is_short and max(skipped, loose_bases) >= _MIN_UNALIGNED
            is_refuted = self.synteny.coverage.has_most_of(left.ref_end, right.ref_start)
            if lies_in_insertion or is_refuted or self._is_repeat(overhang):
                doubtful = count
        return doubtful

    def _ends_with_reference(self, outermost: Candidate, at_start: bool) -> bool:
        """Whether the contig runs to the end of a chromosome, and so has not broken off."""
        sequence_start, sequence_end = self.synteny.reference.bounds_at(outermost.ref_start)
        if at_start == outermost.reverse:
            return sequence_end - outermost.ref_end <= _SUBTELOMERE
        return outermost.ref_start - sequence_start <= _SUBTELOMERE

    def _is_repeat(self, overhang: list[Candidate]) -> bool:
        """Whether each section fits at least half as well elsewhere, or all are a copy."""
        return self.synteny.coverage.is_copy(overhang) or all(
            any(2 * rival.fit >= section.fit for rival in self.rivals.of(section))
            for section in overhang
        )
