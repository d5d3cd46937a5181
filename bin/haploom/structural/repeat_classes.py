"""Tells what kind of repeat an allele is, after the minigraph paper (Li, Feng and Chu 2020).

An allele gets the first of these classes that covers 70% of it, or `.` if none does:

    STR                  tandem repeats with a unit of up to 6 bases, found by tantan
    VNTR                 tandem repeats with a longer unit, of up to 400
    low_complexity       both of those together with what SDUST masks
    interspersed:CLASS   alignments to one class of the repeat library, such as SINE/Alu
    interspersed:mixed   alignments to all its classes together

One more copy of a unit is a repeat only beside the other copies. So tandem repeats are looked for
in the allele together with its flanks, though only the allele's own bases are counted.
"""

from collections import defaultdict

import numpy as np
from pydustmasker import DustMasker, TantanMasker

from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Interval, distinct, total_covered, union_of
from haploom.core.bases import as_text
from haploom.core.kmer_hashes import kmer_codes
from haploom.core.store import SequenceStore

_NO_CLASS = "."
_MIN_COVERED_SHARE = 0.7
_MAX_STR_UNIT = 6
_MAX_VNTR_UNIT = 400
# The most that is used of the reference on each side of an allele.
FLANK = _MAX_VNTR_UNIT
# A longer allele is judged by this much of its middle, except against the library.
_MAX_JUDGED = 1500
_MIN_DUST_LENGTH = 4
_MIN_HIT_SCORE = 30
# Tantan is slow to find nothing. It runs only if some k-mers of this size occur again: at least
# one for every so many bases that are judged.
_SCREEN_K = 11
_BASES_PER_REPEATED_KMER = 10


class RepeatClassifier:
    """A library's sequences are named `name#class`, as RepeatMasker's are."""

    def __init__(self, library: SequenceStore | None) -> None:
        self._aligner = None
        if library is not None:
            self._aligner = AnchorAligner(library, KmerIndex.build(library.bases, sensitive=True))

    def classify(self, before: Bases, allele: Bases, after: Bases) -> str:
        """Return the class of an allele, given the reference before and after it."""
        return _simple_class(before, allele, after) or self._interspersed_class(allele)

    def _interspersed_class(self, allele: Bases) -> str:
        if self._aligner is None:
            return _NO_CLASS
        library = self._aligner.reference
        query = Subcontig(0, 0, allele)
        hits_by_class = defaultdict(list)
        for hit in self._aligner.in_repeats(query):
            if hit.score >= _MIN_HIT_SCORE:
                (sequence,) = library.index_at(np.array([hit.ref_start]))
                _, _, repeat_class = library.names[sequence].rpartition("#")
                hits_by_class[repeat_class].append(query.span(hit))
        whole = 0, len(allele)
        for repeat_class, hits in sorted(hits_by_class.items()):
            if _covers(hits, whole):
                return f"interspersed:{repeat_class}"
        all_hits = [hit for hits in hits_by_class.values() for hit in hits]
        return "interspersed:mixed" if _covers(all_hits, whole) else _NO_CLASS


def _simple_class(before: Bases, allele: Bases, after: Bases) -> str | None:
    """Return STR, VNTR or low_complexity, or None if the allele is none of them."""
    longest_unit = min(max(1, len(allele)), _MAX_VNTR_UNIT)
    if len(allele) > _MAX_JUDGED:
        start = (len(allele) - _MAX_JUDGED) // 2
        bases = allele[start : start + _MAX_JUDGED]
        judged = 0, _MAX_JUDGED
    else:
        before = before[-longest_unit:]
        bases = np.concatenate([before, allele, after[:longest_unit]])
        judged = len(before), len(before) + len(allele)

    strs: list[Interval] = []
    vntrs: list[Interval] = []
    if _may_be_tandem(bases, min(len(allele), _MAX_JUDGED)):
        strs, vntrs = _tandem_repeats(bases, longest_unit)
    if _covers(strs, judged):
        return "STR"
    if _covers(vntrs, judged):
        return "VNTR"
    if len(bases) < _MIN_DUST_LENGTH:
        return None
    dust = DustMasker(as_text(bases)).intervals
    return "low_complexity" if _covers([*strs, *vntrs, *dust], judged) else None


def _may_be_tandem(bases: Bases, judged_length: int) -> bool:
    kmers = kmer_codes(bases, _SCREEN_K).astype(np.int64)
    repeated = len(kmers) - len(distinct(kmers))
    return repeated * _BASES_PER_REPEATED_KMER >= judged_length


def _tandem_repeats(bases: Bases, longest_unit: int) -> tuple[list[Interval], list[Interval]]:
    """Return the intervals of the STRs, and those of the VNTRs."""
    masker = TantanMasker(
        as_text(bases), max_period=longest_unit, decay=0.99, gap_open=2, gap_extend=1
    )
    strs = []
    vntrs = []
    for unit, start, end, _ in masker.repeat_units():
        if _period(unit) <= _MAX_STR_UNIT:
            strs.append((start, end))
        else:
            vntrs.append((start, end))
    return strs, vntrs


def _period(unit: str) -> int:
    """Return the length of the true unit, as tantan may give several copies as one: 2 for ACAC."""
    return (unit + unit).index(unit, 1)


def _covers(intervals: list[Interval], judged: Interval) -> bool:
    """Whether the intervals cover enough of the judged one to give it their class."""
    start, end = judged
    covered = total_covered(union_of(intervals), start, end)
    return covered / max(1, end - start) >= _MIN_COVERED_SHARE
