"""The differences that errors do not explain. Each is only a candidate, which realignment tests.

Long reads seldom agree on every base of a structural variant. So long differences count together
if they lie near each other and change the length alike, and the commonest stands for them all:

    start           5000   5000   5003   5000   9000
    length change   +312   +311   +312   +312   +312
                    `--- one candidate, with 4 reads ---'
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Floats, changes
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.local.differences import END, FRAGMENT, HASH, START, WEIGHT, Differences
from haploom.genotyping.local.error_rates import Tally
from haploom.genotyping.reads.region_reads import UNIT

# A heterozygous genotype costs log 2 for each read of the depth. This much less, and the constant,
# let a tenth of the reads make a candidate, as a mixed sample needs.
_EVIDENCE_FOR_EACH_READ = 0.35
_MIN_EVIDENCE = 4
_MIN_SHARE_OF_DEPTH, _SURE_SHARE_OF_DEPTH = 0.08, 0.2
_MAX_LENGTH_RATIO = 1.1
_MAX_ALLELES = 4
_MIN_LENGTH_FOR_DEPTH, _MAX_DEPTH_SHARE_IN_DELETION = 500, 0.8


class LongCandidates(NamedTuple):
    """Rival long variants, and an interval that holds all the reads' forms of them."""

    start: int
    end: int
    variants: list[Variant]


class _Sighting(NamedTuple):
    variant: Variant
    fragment: int
    weight: float


def _variant(found: Differences, row: int) -> Variant:
    return Variant(
        int(found.rows[row, START]), int(found.rows[row, END]), found.bases[row].tobytes()
    )


def small_candidates(found: Differences, depths: Floats, costs: Floats) -> list[Variant]:
    tally = Tally.of(found.rows, found.rows[:, HASH], depths)
    evidence = tally.evidence(found.rows, costs)
    is_kept = evidence >= _MIN_EVIDENCE + _EVIDENCE_FOR_EACH_READ * tally.depths
    is_kept |= tally.reads >= _SURE_SHARE_OF_DEPTH * tally.depths
    is_kept &= (tally.has_two_fragments > 0) & (tally.reads >= _MIN_SHARE_OF_DEPTH * tally.depths)
    variants = (_variant(found, row) for row in tally.firsts[is_kept])
    return [variant for variant in variants if variant.size < MIN_SV_LENGTH]


def long_candidates(
    found: Differences, assembled: list[Variant], depths: Floats, reach: int
) -> Iterator[LongCandidates]:
    """Variants within `reach` of each other are rivals. The `assembled` ones need no reads."""
    rows = found.rows
    is_long = abs(found.bases.lengths - (rows[:, END] - rows[:, START])) >= MIN_SV_LENGTH
    sightings = [
        _Sighting(_variant(found, row), int(rows[row, FRAGMENT]), rows[row, WEIGHT] / UNIT)
        for row in np.flatnonzero(is_long).tolist()
    ]
    sightings += [_Sighting(own, -1, np.inf) for own in assembled if own.size >= MIN_SV_LENGTH]
    for near in _clusters(sorted(sightings), reach):
        start, end = near[0].variant.start, max(own.variant.end for own in near)
        needed = max(1.5, _MIN_SHARE_OF_DEPTH * depths[start - 1])
        supported = [
            (-weight, _typical([own.variant for own in alike]))
            for alike in _alike(near)
            if (weight := sum({own.fragment: own.weight for own in alike}.values())) >= needed
        ]
        variants = [own for _, own in sorted(supported) if not _keeps_its_depth(own, depths)]
        if variants:
            yield LongCandidates(start, end, variants[:_MAX_ALLELES])


def _keeps_its_depth(variant: Variant, depths: Floats) -> bool:
    """Tell whether what a deletion skips has its reads still, as sequence that has moved does."""
    if variant.growth > -_MIN_LENGTH_FOR_DEPTH:
        return False
    inside = np.median(depths[variant.start : variant.end])
    before = depths[max(0, variant.start - _MIN_LENGTH_FOR_DEPTH) : variant.start]
    around = np.append(before, depths[variant.end :][:_MIN_LENGTH_FOR_DEPTH])
    return bool(inside > _MAX_DEPTH_SHARE_IN_DELETION * np.median(around))


def _clusters(sightings: list[_Sighting], reach: int) -> list[list[_Sighting]]:
    """Group sorted sightings by their starts, so that a long deletion does not gather others."""
    clusters: list[list[_Sighting]] = []
    for own in sightings:
        if not clusters or own.variant.start > clusters[-1][-1].variant.start + reach:
            clusters.append([])
        clusters[-1].append(own)
    return clusters


def _alike(sightings: list[_Sighting]) -> Iterator[list[_Sighting]]:
    """Group by the change of length."""
    ordered = sorted(sightings, key=lambda own: (own.variant.growth > 0, abs(own.variant.growth)))
    growths = np.array([own.variant.growth for own in ordered])
    is_first = changes(growths > 0)
    is_first[1:] |= abs(growths[1:]) > _MAX_LENGTH_RATIO * abs(growths[:-1])
    for indexes in np.split(np.arange(len(ordered)), np.flatnonzero(is_first)[1:]):
        yield ordered[indexes[0] : indexes[-1] + 1]


def _typical(variants: list[Variant]) -> Variant:
    """Choose the commonest variant, or else one of the median length."""
    by_length = sorted(variants, key=lambda variant: (variant.growth, variant))
    commonest, count = Counter(by_length).most_common(1)[0]
    return commonest if count > 1 else by_length[len(variants) // 2]
