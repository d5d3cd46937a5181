"""The alleles that are weighed in each window, and their priors.

A window's alleles are those of the mosaic's sides, the reference's, the commonest that its reads
spell, and each of its seeds alone. A window is *on the reference* if both its flanks are, and no
long variant lies between them. Its alleles are then also written as variants of the reference.

The mosaic's own allele is the likeliest for a side. Another known one is as likely as the donors
that have it, and at least as likely as the mosaic is to be wrong. A new one is rare.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Floats, Ints, changes
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.path_variants import Variant, applied, split_up, trimmed
from haploom.genotyping.known.regions import Region
from haploom.genotyping.local.call_windows import Window, as_table
from haploom.genotyping.local.read_excerpts import (
    HASH,
    INNER_END,
    INNER_START,
    WEIGHT,
    WINDOW,
    Excerpts,
)
from haploom.genotyping.local.template import Template, are_small
from haploom.genotyping.reads.region_reads import UNIT

MAX_ALLELES = 8
_MAX_SPELLED = 4
_MIN_SPELLING_READS = 1.5
_MIN_SHARE_OF_COMMONEST = 0.1
# The priors of a new allele with a SNP, with a gap, and with a gap for each unit of its repeat.
_NEW_SNP, _NEW_GAP, _NEW_GAP_FOR_EACH_UNIT = 1e-3, 1e-4, 1.6
_MAX_NEW = 0.03
_GAP_BLIND_ERROR_RATE = 0.05
# New variants come in clusters, so each after the first costs only this.
_FURTHER_VARIANT = 0.1


class Alleles(NamedTuple):
    """Those of one window."""

    bases: list[bytes]
    of_sides: list[int]  # The mosaic's allele on each side, or -1 if the side is elsewhere.
    variants: list[list[Variant]]  # For each allele. It is empty off the reference.
    interval: tuple[int, int]  # On the reference.


class Priors(NamedTuple):
    # Both have the shape (windows, 2 sides, MAX_ALLELES).
    least: Floats
    is_known: Floats

    def given(self, mismatch_rate: float, diversities: Floats | float = 1) -> Floats:
        """`diversities` scales the priors of each window's new alleles."""
        is_new = (self.least < 1) & (self.is_known == 0)
        of_new = np.minimum(_MAX_NEW, self.least * np.reshape(diversities, (-1, 1, 1)))
        return np.where(is_new, of_new, np.maximum(self.least, mismatch_rate * self.is_known))


def spelled_alleles(batches: Sequence[Excerpts]) -> dict[int, list[bytes]]:
    """Return, by window, the commonest alleles of the reads that span it."""
    rows = np.concatenate(
        [np.zeros((0, 3), np.int32), *(own.rows[:, [WINDOW, HASH, WEIGHT]] for own in batches)]
    )
    order = np.lexsort((rows[:, 1], rows[:, 0]))
    order = order[rows[order, 1] >= 0]
    is_first = changes(rows[order, 0], rows[order, 1])
    firsts = order[is_first]
    reads = np.bincount(np.cumsum(is_first) - 1, rows[order, 2]) / UNIT
    common = np.flatnonzero(reads >= _MIN_SPELLING_READS)
    common = common[np.lexsort((-reads[common], rows[firsts[common], 0]))]
    bounds = np.cumsum([0, *(len(own.rows) for own in batches)])
    found: dict[int, list[bytes]] = defaultdict(list)
    most: dict[int, float] = {}
    for first, own_reads in zip(firsts[common].tolist(), reads[common].tolist(), strict=True):
        window = int(rows[first, 0])
        is_common = own_reads >= _MIN_SHARE_OF_COMMONEST * most.setdefault(window, own_reads)
        if is_common and len(found[window]) < _MAX_SPELLED:
            number = bounds.searchsorted(first, "right") - 1
            batch, index = batches[number], first - bounds[number]
            inner = slice(batch.rows[index, INNER_START], batch.rows[index, INNER_END])
            found[window].append(batch.bases[index][inner].tobytes())
    return found


def choose_alleles(
    template: Template, reference: bytes, windows: list[Window], spelled: dict[int, list[bytes]]
) -> list[Alleles]:
    starts, ends, pieces = as_table(windows)
    bits = template.side_bits[
        np.minimum(starts, ends - 1).clip(template.pieces.searchsorted(pieces))
    ]
    reference_starts, reference_ends = template.on_reference(starts, ends, pieces)
    is_on_reference = (reference_starts >= 0) & (reference_ends >= reference_starts)
    is_on_reference &= are_small(reference_ends - reference_starts - (ends - starts), 0 * starts)
    intervals = np.where(is_on_reference, [reference_starts, reference_ends], -1).T.tolist()
    sides = [
        _SideAlleles(template, side, reference, starts, ends, pieces)
        for side in range(len(template.sides))
    ]

    chosen = []
    for number, (window, (start, end)) in enumerate(zip(windows, intervals, strict=True)):
        own = [side for index, side in enumerate(sides) if bits[number] >> index & 1]
        seeded = [applied(template.text, window.start, window.end, [seed]) for seed in window.seeds]
        if window.is_long:
            bases = [template.text[window.start : window.end], *seeded]
            of_sides = [0 if side in own else -1 for side in sides]
            chosen.append(Alleles(bases, of_sides, [], (-1, -1)))
            continue
        listed = [side.bases(number) for side in own] + [reference[start:end]] * (start >= 0)
        # A read may spell a long allele here, but that has a window of its own.
        length = window.end - window.start
        small = [own for own in spelled.get(number, ()) if abs(len(own) - length) < MIN_SV_LENGTH]
        bases = list(dict.fromkeys([*listed, *small, *seeded]))[:MAX_ALLELES]
        of_sides = [bases.index(side.bases(number)) if side in own else -1 for side in sides]
        variants = []
        if start >= 0:
            known = {side.bases(number): side.variants(number, start, end) for side in own}
            variants = [
                known.get(allele) or _as_variants(reference, Variant(start, end, allele), window)
                for allele in bases
            ]
        chosen.append(Alleles(bases, of_sides, variants, (start, end)))
    return chosen


class _SideAlleles:
    """What one side of the mosaic has in each window."""

    def __init__(
        self,
        template: Template,
        side: int,
        reference: bytes,
        starts: Ints,
        ends: Ints,
        pieces: Ints,
    ) -> None:
        self._side, self._reference = template.sides[side], reference
        self._intervals = np.column_stack(template.on_side(side, starts, ends, pieces)).tolist()
        self._departures = np.column_stack(self._side.departures[:4]).tolist()

    def bases(self, window: int) -> bytes:
        start, end = self._intervals[window]
        return self._side.bases[start:end]

    def variants(self, window: int, start: int, end: int) -> list[Variant]:
        """Those of a window that has these coordinates, written as the panel has them."""
        own_start, own_end = self._intervals[window]
        first = bisect_left(self._departures, [start])
        near = self._departures[first : bisect_left(self._departures, [end + 1], first)]
        inside = (
            row for row in near if row[1] <= end and own_start <= row[2] and row[3] <= own_end
        )
        whole = (Variant(row[0], row[1], self._side.bases[row[2] : row[3]]) for row in inside)
        return [own for own in (trimmed(self._reference, own) for own in whole) if own.size]


def _as_variants(reference: bytes, allele: Variant, window: Window) -> list[Variant]:
    """An allele of a tandem repeat stays whole, unless each of its gaps is of whole units."""
    parts = split_up(reference, allele)
    gaps = [own.growth for own in parts if own.growth]
    if window.is_repeat and len(gaps) > 1 and any(gap % window.period for gap in gaps):
        return [trimmed(reference, allele)]
    return parts


def allele_priors(
    region: Region,
    chances: Floats,
    windows: list[Window],
    alleles: list[Alleles],
    error_rate: float,
) -> Priors:
    """`chances` has, for each side, that of each known variant."""
    numbers = {variant: number for number, variant in enumerate(region.panel.variants)}
    least, is_known = np.zeros((2, len(windows), 2, MAX_ALLELES))
    for number, (window, own) in enumerate(zip(windows, alleles, strict=True)):
        for side, usual in enumerate(own.of_sides):
            for allele in range(len(own.bases) if usual >= 0 else 0):
                cell = number, side, allele
                if allele == usual:
                    least[cell] = 1
                elif allele in own.of_sides and not own.variants:
                    is_known[cell] = 1
                elif new := _new_variants(own, allele, usual, numbers):
                    least[cell] = _prior_of_new(new, window, error_rate)
                else:
                    gained = {*own.variants[allele]} - {*own.variants[usual]}
                    lost = {*own.variants[usual]} - {*own.variants[allele]}
                    doubts = [chances[side, numbers[variant]] for variant in gained]
                    doubts += [1 - chances[side, numbers[v]] for v in lost if v in numbers]
                    doubt = min(doubts, default=0)
                    least[cell], is_known[cell] = min(1, doubt / max(1e-9, 1 - doubt)), 1
    return Priors(least, is_known)


def _new_variants(
    own: Alleles, allele: int, usual: int, known: dict[Variant, int]
) -> list[Variant]:
    if own.variants:
        return [variant for variant in own.variants[allele] if variant not in known]
    old = own.bases[usual]
    return [trimmed(old, Variant(0, len(old), own.bases[allele]))]


def _prior_of_new(variants: list[Variant], window: Window, error_rate: float) -> float:
    first = _NEW_SNP
    if all(variant.growth for variant in variants):
        first = min(_MAX_NEW, _NEW_GAP * _NEW_GAP_FOR_EACH_UNIT ** min(window.units, 20))
        # Noisy reads make the same gap at some places, so that no number of them proves one.
        first *= 1 if window.is_long else np.exp(-((error_rate / _GAP_BLIND_ERROR_RATE) ** 2))
    return float(first * _FURTHER_VARIANT ** min(3, len(variants) - 1))
