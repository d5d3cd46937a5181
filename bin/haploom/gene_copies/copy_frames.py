"""Judging the reading frame of a gene's copy."""

from functools import partial
from itertools import pairwise

import numpy as np

from haploom.align.base.alignment import Alignment, Which
from haploom.core.arrays import Bases, Interval
from haploom.core.bases import as_text, reverse_complement
from haploom.core.codons import INTACT, first_fault, read_codons
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.gene_copies.gene_list import Coding, Probed, coding_bases
from haploom.gene_copies.gene_search import Copies

NO_FRAME = "."
_REACH_OF_REPEAT = 30
_BORDER_WINDOW = 8


def frame_of(gene: Probed, copies: Copies, copy: int) -> str:
    """Return INTACT, or what is wrong with a copy that is not cut."""
    coding = gene.coding
    if coding is None:
        return NO_FRAME
    is_reverse, coverage, hit_count = copies.table[["is_reverse", "coverage", "hit_count"]][
        copy
    ].item()
    bases = copies.bases[copy]
    is_turned = is_reverse != coding.is_reverse
    if coding.exons == [(0, len(gene.bases))] and coverage == 1 and hit_count == 1:
        return _fault(coding, as_text(reverse_complement(bases) if is_turned else bases))

    hits = copies.alignments(copy)
    length = len(gene.bases)
    exons = coding.exons
    if is_reverse:
        exons = [(length - end, length - start) for start, end in reversed(exons)]
    probe = reverse_complement(gene.bases) if is_reverse else gene.bases
    border = partial(_border, hits, probe, bases)
    on_copy = []
    for start, end in exons:
        first, last = border(start, "last"), border(end, "first")
        if first is None or last is None:
            return "truncated"
        on_copy.append((first, max(first, last)))
    fault = _fault(coding, coding_bases(bases, on_copy, is_turned))
    return "interrupted" if fault != INTACT and _has_insertion(hits, on_copy) else fault


def _fault(coding: Coding, bases: str) -> str:
    return first_fault(coding.reading, read_codons(bases, coding.code))


def _border(
    hits: list[Alignment], probe: Bases, bases: Bases, position: int, which: Which
) -> int | None:
    """Find an exon's end on a copy.

    A gap in a repeat there could lie on either side of it. So the alignment's shift a little way
    off, on each side, is tried too, and the one wins at which most bases around the end match.
    """
    if (aligned := _on_copy(hits, position, which)) is None:
        return None
    candidates = [aligned]
    for distance in -_REACH_OF_REPEAT, _REACH_OF_REPEAT:
        further = _on_copy(hits, position + distance, which)
        if further is not None and 0 <= further - distance <= len(bases):
            candidates.append(further - distance)

    def matches(at: int) -> int:
        before = min(_BORDER_WINDOW, position, at)
        after = min(_BORDER_WINDOW, len(probe) - position, len(bases) - at)
        return int(
            (probe[position - before : position + after] == bases[at - before : at + after]).sum()
        )

    return max(candidates, key=matches)


def _on_copy(hits: list[Alignment], position: int, which: Which) -> int | None:
    """Find a position of the probe. An insertion there is left out of the exon."""
    for hit in hits if which == "first" else reversed(hits):
        if hit.ref_start <= position <= hit.ref_end:
            return int(hit.points(hit.progress_at("ref", np.array([position]), which)).query[0])
    return None


def _has_insertion(hits: list[Alignment], exons: list[Interval]) -> bool:
    """Whether an exon has gained a long stretch, such as a mobile element or an intron."""
    for left, right in pairwise(hits):
        gained = (right.query_start - left.query_end) - (right.ref_start - left.ref_end)
        is_in_exon = any(start < left.query_end and right.query_start < end for start, end in exons)
        if gained >= MIN_SV_LENGTH and is_in_exon:
            return True
    return False
