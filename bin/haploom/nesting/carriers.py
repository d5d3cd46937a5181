"""A nested contig, and what each haplotype has of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import exact_match
from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH, Edits
from haploom.align.local.global_aligner import align_pair, join_legs
from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Interval
from haploom.core.bases import N, as_bases
from haploom.core.store import SequenceStore

# A sequence belongs to a contig if this share of it aligns there.
_MIN_ALIGNED_SHARE = 0.5
_MIN_SCORE = 30
# A longer insertion or deletion ends an alignment. What was inserted then gets a contig too.
_MAX_GAP = 10_000
_INDEXES_KEPT = 256

# A start, an end, and the bases that replace the contig's between them.
Variant = tuple[int, int, bytes]


class Origin(NamedTuple):
    """The interval of a haplotype's own contig that an alignment is of."""

    contig: str
    start: int
    end: int
    is_reverse: bool


class Carried(NamedTuple):
    """An interval of a nested contig that one haplotype has."""

    haplotype: int
    start: int
    end: int
    variants: list[Variant]
    origin: Origin | None


@dataclass(eq=False)
class NestedContig:
    name: str
    bases: Bases
    # Of an insertion: the sequence and the POS of its record.
    place: tuple[str, int] | None = None
    # No two of one haplotype overlap, as it has one genotype at each record.
    carried: dict[int, list[Carried]] = field(default_factory=lambda: defaultdict(list))
    known: set[Variant] = field(default_factory=set)  # These get a record without a carrier too.

    def spelled(self, carried: Carried) -> Bases:
        parts: list[bytes] = []
        reached = carried.start
        for start, end, alt in carried.variants:
            parts += self.bases[reached:start].tobytes(), alt
            reached = end
        return as_bases(b"".join([*parts, self.bases[reached : carried.end].tobytes()]))

    def add_whole(self, haplotypes: list[int], bases: Bases) -> None:
        """Add the carriers of an allele that takes the place of the whole contig."""
        is_same = np.array_equal(bases, self.bases)
        cigar = exact_match(len(bases)) if is_same else align_pair(self.bases, bases)
        variants = self._variants(Alignment(0, 0, cigar), bases)
        for haplotype in haplotypes:
            self.carried[haplotype].append(Carried(haplotype, 0, len(self.bases), variants, None))

    def add_aligned(self, haplotype: int, piece: Subcontig, name: str | None) -> list[Interval]:
        """Add what aligns of a piece, if that is enough, and return those intervals of it.

        `name` is that of the haplotype's contig which the piece is from.
        """
        taken = [(own.start, own.end) for own in self.carried.get(haplotype, [])]
        legs = _free_legs(_aligner(self).diagonals(piece), piece, taken)
        aligned = sum(leg.query_end - leg.query_start for leg in legs)
        if aligned < _MIN_ALIGNED_SHARE * np.count_nonzero(piece.bases != N):
            return []
        taken += [(leg.ref_start, leg.ref_end) for leg in legs]
        spans = []
        for series in _collinear_series(sorted(legs, key=piece.span), taken):
            query = piece.strand(series[0].reverse)
            if whole := join_legs(self.bases, query, series):
                start, end = piece.span(whole)
                on_contig = piece.offset + start, piece.offset + end
                origin = Origin(name, *on_contig, whole.reverse) if name else None
                variants = self._variants(whole, query)
                carried = Carried(haplotype, whole.ref_start, whole.ref_end, variants, origin)
                self.carried[haplotype].append(carried)
                spans.append((start, end))
        return spans

    def _variants(self, alignment: Alignment, query: Bases) -> list[Variant]:
        """Make a variant of each run of edits. An indel gets the base before it, as in VCF."""
        runs = Edits.of_alignment(alignment, query).runs()
        new_bases = runs.bases.tobytes()
        variants: list[Variant] = []
        columns = runs.table[:, [POS, REF_LENGTH, ALT_LENGTH]].tolist()
        for (start, replaced, length), offset in zip(columns, runs.offsets.tolist(), strict=False):
            end, alt = start + replaced, new_bases[offset : offset + length]
            is_indel = not (replaced and length)
            if is_indel and not start:  # There is no base before it.
                alt, end = alt + self.bases[end : end + 1].tobytes(), end + 1
            elif is_indel and variants and variants[-1][1] == start:  # That one has taken the base.
                start, _, earlier = variants.pop()
                alt = earlier + alt
            elif is_indel:
                start, alt = start - 1, self.bases[start - 1 : start].tobytes() + alt
            variants.append((start, end, alt))
        return variants


@lru_cache(_INDEXES_KEPT)
def _aligner(contig: NestedContig) -> AnchorAligner:
    store = SequenceStore.in_memory([contig.bases])
    return AnchorAligner(store, KmerIndex.build(store.bases))


def forget_indexes() -> None:
    _aligner.cache_clear()


def _free_legs(
    diagonals: list[Alignment], piece: Subcontig, taken: list[Interval]
) -> list[Alignment]:
    """Cut the diagonals, the best first, so that no base of the piece or contig is used twice."""
    on_contig, on_piece = list(taken), list[Interval]()
    legs = []
    for diagonal in sorted(diagonals, key=lambda own: -own.score):
        leg = piece.clip(diagonal, *_longest_free(piece.span(diagonal), on_piece))
        if leg is None:
            continue
        start, end = _longest_free((leg.ref_start, leg.ref_end), on_contig)
        if start < end:
            leg = leg.leg(
                *leg.progress_at("ref", np.array([start, end]), "first").tolist()
            ).trimmed()
            if leg and leg.score >= _MIN_SCORE:
                legs.append(leg)
                on_piece.append(piece.span(leg))
                on_contig.append((leg.ref_start, leg.ref_end))
    return legs


def free_parts(interval: Interval, taken: list[Interval]) -> Iterator[Interval]:
    """Yield what the `taken` intervals leave of an interval."""
    reached, end = interval
    for other_start, other_end in sorted(own for own in taken if own[0] < end and own[1] > reached):
        if reached < other_start:
            yield reached, other_start
        reached = max(reached, other_end)
    if reached < end:
        yield reached, end


def _longest_free(interval: Interval, taken: list[Interval]) -> Interval:
    return max(free_parts(interval, taken), key=lambda own: own[1] - own[0], default=(0, 0))


def _collinear_series(legs: list[Alignment], taken: list[Interval]) -> list[list[Alignment]]:
    """Group the legs, which are in order along the piece. Each series runs along the contig."""
    groups: list[list[Alignment]] = []
    for leg in legs:
        if groups and _follow_on(groups[-1][-1], leg, taken):
            groups[-1].append(leg)
        else:
            groups.append([leg])
    return [group[::-1] if group[0].reverse else group for group in groups]


def _follow_on(earlier: Alignment, later: Alignment, taken: list[Interval]) -> bool:
    left, right = (later, earlier) if later.reverse else (earlier, later)
    skipped = right.ref_start - left.ref_end, right.query_start - left.query_end
    if left.reverse != right.reverse or not 0 <= min(skipped) <= max(skipped) <= _MAX_GAP:
        return False
    return not any(start < right.ref_start and end > left.ref_end for start, end in taken)
