"""A build's structural variants, each of one of the types of VCF, with its haplotypes' calls.

Insertions and deletions are those of simple.vcf.gz. An insertion that repeats the reference beside
it is a duplication. The others come from the junctions between chains (`rearrangements.py`):

    junctions                                       type
    left with left, and near it right with right    INV, of what lies between them
    a step back over bases that are covered twice   DUP, of those bases
    any other                                       BND

What a contig has at a junction is in no chain. A BND keeps it, and beside the others it is an INS.

A short inversion does not break its chain. It is found as a cluster of edits that spells the other
strand of the reference.

Haplotypes seldom have every base of a long allele alike, so alike variants become one.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from haploom.align.base.alignment import SURE_QUALITY
from haploom.align.chains.chains_file import Chains
from haploom.align.chains.unsure import is_unsure
from haploom.core.arrays import Bases, covered_twice, offsets_of, total_covered
from haploom.core.bases import N, as_text, reverse_complement
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.exporting.vcf_records import CARRIED, MISSING, Record
from haploom.structural.rearrangements import Breakend, Junction, junctions

_K = 15
# An insertion with fewer distinct k-mers than this is several units of a repeat.
_MIN_DISTINCT_SHARE = 0.6
# A duplicated or inverted copy may differ from its source in this share of the bases.
_MAX_COPY_ERROR = 0.1
# The two junctions of an inversion lie this far apart at most, as across an inverted repeat.
_MAX_JUNCTION_OFFSET = 20_000
# In a cluster, no more bases than this lie between two edits.
_MAX_MATCH_IN_CLUSTER = 20
# Alike variants differ in their ends by no more than this, and by no more than a share in length.
_MAX_SHIFT = 50
_MAX_LENGTH_DIFFERENCE = 0.02
_MIN_SHARED_KMERS = 0.5


@dataclass
class StructuralVariant:
    kind: str
    # On the reference's store. Of an interval, the first has the right side and the last the left.
    ends: tuple[Breakend, Breakend]
    filter: str
    # By the haplotype's place among the chosen ones. One that is not here is yet to be called.
    calls: dict[int, str]
    # REF and ALT, if they are written out.
    alleles: tuple[str, str] = ("", "")
    # What a contig has between two breakends, on the strand of the first.
    inserted: str = ""

    @property
    def length_change(self) -> int:
        ref, alt = self.alleles
        return len(alt) - len(ref) if ref else self.ends[1].position - self.ends[0].position

    @property
    def carriers(self) -> set[int]:
        return {index for index, call in self.calls.items() if call == CARRIED}


def _interval(start: int, end: int) -> tuple[Breakend, Breakend]:
    return Breakend(start, left=False), Breakend(end, left=True)


def of_record(record: Record, offset: int, sequence: Bases) -> StructuralVariant:
    """Type a record of simple.vcf.gz. `offset` is where its `sequence` starts in the store."""
    (alt,) = record.alts
    calls = dict(enumerate(record.calls))
    if len(record.ref) == 1 and (copied := _copied_interval(record, sequence)):
        start, end = copied
        return StructuralVariant(
            "DUP", _interval(offset + start, offset + end), record.filter, calls
        )
    start = offset + record.position - 1
    kind = "INS" if len(alt) > len(record.ref) else "DEL"
    ends = _interval(start, start + len(record.ref))
    return StructuralVariant(kind, ends, record.filter, calls, (record.ref, alt))


def _kmers(text: str) -> list[str]:
    return [text[at : at + _K] for at in range(len(text) - _K + 1)]


def _copied_interval(record: Record, sequence: Bases) -> tuple[int, int] | None:
    """Find what an insertion is a tandem copy of. Several units of a repeat are no such copy."""
    inserted = record.alts[0][1:]
    length = len(inserted)
    own = set(_kmers(inserted))
    first = max(0, record.position - length)
    nearby = as_text(sequence[first : record.position + length])
    if len(nearby) < length or len(own) < _MIN_DISTINCT_SHARE * (length - _K):
        return None
    is_copied = np.convolve([kmer in own for kmer in _kmers(nearby)], np.ones(_K)) > 0
    # Any interval of this length there touches the insertion. Of the best, the last is taken.
    running = offsets_of(is_copied.astype(np.int64))
    copied = running[length:] - running[:-length]
    start = int(np.flatnonzero(copied == copied.max())[-1])
    if copied[start] < (1 - _MAX_COPY_ERROR) * length:
        return None
    return first + start, first + start + length


def of_junctions(
    reference: SequenceStore, chains: Chains, haplotype: int, max_gap: int
) -> Iterator[StructuralVariant]:
    """Type one haplotype's junctions."""

    def variant(kind: str, ends: tuple[Breakend, Breakend], *own: Junction) -> StructuralVariant:
        is_sure = min(junction.quality for junction in own) >= SURE_QUALITY
        return StructuralVariant(kind, ends, "PASS" if is_sure else "Unsure", {haplotype: CARRIED})

    def insertion_at(junction: Junction, flank: Breakend) -> Iterator[StructuralVariant]:
        if len(inserted := _between_chains(chains, junction, flank)) >= MIN_SV_LENGTH:
            insertion = variant("INS", _interval(flank.position - 1, flank.position), junction)
            anchor = chr(reference.bases[flank.position - 1])
            yield replace(insertion, alleles=(anchor, anchor + as_text(inserted)))

    found = junctions(reference, chains.table_with_qualities(), max_gap)
    for lefts, rights in list(_inversions(found)):
        found.remove(lefts)
        found.remove(rights)
        yield variant(
            "INV", _interval(rights.ends[0].position, lefts.ends[1].position), lefts, rights
        )
        yield from insertion_at(lefts, lefts.ends[0])
        yield from insertion_at(rights, rights.ends[1])
    twice = covered_twice(chains.table["start"], chains.table["end"])
    for junction in found:
        start, end = (breakend.position for breakend in junction.ends)
        steps_back = junction.ends == _interval(start, end)
        is_copy = steps_back and total_covered(twice, start, end) >= 0.9 * (end - start) > 0
        if is_copy:
            yield variant("DUP", junction.ends, junction)
            yield from insertion_at(junction, junction.ends[1])
        else:
            inserted = as_text(_between_chains(chains, junction, junction.ends[0]))
            yield replace(variant("BND", junction.ends, junction), inserted=inserted)


def _between_chains(chains: Chains, junction: Junction, flank: Breakend) -> Bases:
    """Return the bases of a junction, on the strand of its flank. An assembly gap gives none."""
    start = junction.contig_position
    own = chains.table[chains.table["contig"] == junction.contig]
    (before,) = own[own["query_end"] == start]
    end = int(own["query_start"][own["query_start"] >= start].min())
    runs = [bases for _, bases in chains.unplaced_within(junction.contig, start, end)]
    if len(runs) != 1 or len(runs[0]) < end - start or N in runs[0]:
        return np.zeros(0, np.uint8)
    leaves_at = before["start"] if before["reverse"] else before["end"]
    is_left_behind = flank == Breakend(leaves_at, left=not before["reverse"])
    # A contig runs forwards if it leaves the left side of a breakend, or enters the right side.
    return runs[0] if is_left_behind == flank.left else reverse_complement(runs[0])


def _inversions(found: Sequence[Junction]) -> Iterator[tuple[Junction, Junction]]:
    """Pair junctions of two left sides with those of two right sides, the nearest first."""
    inverting = [junction for junction in found if junction.kind == "inversion"]
    candidates = []
    for first, lefts in enumerate(inverting):
        for second, rights in enumerate(inverting):
            if lefts.ends[0].left and not rights.ends[0].left:
                pairs = zip(lefts.ends, rights.ends, strict=True)
                offset = max(abs(left.position - right.position) for left, right in pairs)
                length = lefts.ends[1].position - rights.ends[0].position
                if offset < min(length, _MAX_JUNCTION_OFFSET):
                    candidates.append((offset, first, second))
    used: set[int] = set()
    for _, first, second in sorted(candidates):
        if used.isdisjoint([first, second]):
            used.update([first, second])
            yield inverting[first], inverting[second]


def short_inversions(ref: Bases, chains: Chains, haplotype: int) -> Iterator[StructuralVariant]:
    for chain in range(len(chains.table)):
        edits = chains.edits_of(chain)
        breaks = np.flatnonzero(edits.pos[1:] - edits.end[:-1] > _MAX_MATCH_IN_CLUSTER) + 1
        for first, last in pairwise([0, *breaks.tolist(), len(edits)]):
            if last - first < 2:
                continue
            start, end = int(edits.pos[first]), int(edits.end[last - 1])
            if end - start >= MIN_SV_LENGTH and _is_inverted(
                ref[start:end], edits.spell(ref, first, last, start, end)
            ):
                filter = "Unsure" if is_unsure(chains.unsure, chain, start, end) else "PASS"
                yield StructuralVariant("INV", _interval(start, end), filter, {haplotype: CARRIED})


def _is_inverted(ref: Bases, alt: Bases) -> bool:
    """A palindrome has its k-mers on both strands, so those of the same strand count against."""
    if abs(len(alt) - len(ref)) > _MAX_COPY_ERROR * len(ref):
        return False
    own, same, turned = (set(_kmers(as_text(text))) for text in (ref, alt, reverse_complement(alt)))
    return len(own & turned) - len(own & same) >= _MIN_SHARED_KMERS * len(own)


def uncall_parts_of(
    inversions: Sequence[StructuralVariant], others: Iterable[StructuralVariant]
) -> None:
    """The insertion and deletion that an alignment makes of a short inversion are not called."""
    for variant in others:
        start, end = (breakend.position for breakend in variant.ends)
        for inversion in inversions:
            first, last = (breakend.position for breakend in inversion.ends)
            if start <= last and end >= first:
                variant.calls.update(dict.fromkeys(inversion.carriers, MISSING))


def merged(variants: Iterable[StructuralVariant]) -> list[StructuralVariant]:
    """Join each variant to an alike one that has more carriers, unless a haplotype has both."""
    kept: list[StructuralVariant] = []
    by_place: dict[int, list[StructuralVariant]] = {}
    for variant in sorted(variants, key=lambda own: (-len(own.carriers), own.ends)):
        place = variant.ends[0].position // _MAX_SHIFT
        near = (own for key in (place, place - 1, place + 1) for own in by_place.get(key, ()))
        if alike := next((own for own in near if _are_alike(own, variant)), None):
            alike.calls.update(dict.fromkeys(variant.carriers, CARRIED))
            alike.filter = "PASS" if variant.filter == "PASS" else alike.filter
        else:
            kept.append(variant)
            by_place.setdefault(place, []).append(variant)
    return kept


def _are_alike(first: StructuralVariant, second: StructuralVariant) -> bool:
    for one, other in zip(first.ends, second.ends, strict=True):
        if one.left != other.left or abs(one.position - other.position) > _MAX_SHIFT:
            return False
    if first.kind != second.kind or first.carriers & second.carriers:
        return False
    difference = abs(first.length_change - second.length_change)
    if first.alleles[0] and difference > _MAX_LENGTH_DIFFERENCE * abs(first.length_change):
        return False
    if abs(len(first.inserted) - len(second.inserted)) >= MIN_SV_LENGTH:
        return False
    own, others = (set(_kmers(one.alleles[1] or one.inserted)) for one in (first, second))
    has_new_bases = first.kind == "INS" or len(first.inserted) >= MIN_SV_LENGTH
    return not has_new_bases or len(own & others) >= _MIN_SHARED_KMERS * len(own)


def call_others(variants: Iterable[StructuralVariant], chains: Chains, haplotype: int) -> None:
    """A haplotype lacks a junction if its chains run through both ends. Otherwise it is unknown."""
    starts, ends = chains.table["start"], chains.table["end"]
    for variant in variants:
        if haplotype not in variant.calls:
            spans = (
                np.any((starts < own.position - _MAX_SHIFT) & (ends > own.position + _MAX_SHIFT))
                for own in variant.ends
            )
            variant.calls[haplotype] = "0" if all(spans) else MISSING
