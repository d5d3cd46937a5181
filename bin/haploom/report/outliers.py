"""The haplotypes that stand out from the others, as a poor assembly or a wrong sample does.

A value stands out if it is far from the median beside the spread of the others, and also far enough
to matter. The spread is the distance from the median that three quarters keep to. A few outliers do
not change that, but a common allele or a second lineage does, and so does not stand out.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from haploom.report.figures import HaplotypeFigures
from haploom.report.palette import in_bases
from haploom.results.summary_model import HaplotypeTotals

# Among fewer, there is no usual value.
MIN_HAPLOTYPES = 4
# Five standard deviations, if the values are normal.
_SPREADS = 5 / 1.15
_ABOVE, _BELOW = 1, -1


class Measure(NamedTuple):
    finding: str
    values: Sequence[float]  # For each haplotype. NaN is unknown.
    written: Callable[[float], str]
    side: int
    # A difference from the median matters if it has this size, and is this share of the median.
    least: float = 0
    least_share: float = 0


def measures_of(
    haplotypes: Sequence[HaplotypeFigures],
    totals: Sequence[HaplotypeTotals],
    reference_bases: int,
    junction_counts: Sequence[int],
    snps_to_nearest: Sequence[float],
    median_distance: float,
) -> list[Measure]:
    count, percent = "{:,.0f}".format, "{:.1%}".format
    sizes = [own.bases for own in totals]
    pairs = list(zip(haplotypes, totals, strict=True))
    unknown = [(own.placed_n + total.gap_bases) / total.bases for own, total in pairs]
    unplaced = [own.unplaced_bases / own.bases for own in totals]
    # A gap of N is a finding of its own, and may stand for as much of the reference.
    lacked = [
        max(0, 1 - (own.covered_bases + total.gap_bases) / reference_bases) for own, total in pairs
    ]
    snps = [
        1000 * own.snps / own.covered_bases if own.covered_bases else np.nan for own in haplotypes
    ]
    far = max(20, median_distance)  # Among pairs of twins, a single one is nothing odd.
    return [
        Measure("Large", sizes, in_bases, _ABOVE, least_share=0.05),
        Measure("Small", sizes, in_bases, _BELOW, least_share=0.05),
        Measure("Many contigs", [own.contigs for own in totals], count, _ABOVE, 10, 2),
        Measure("Many N", unknown, percent, _ABOVE, 0.05),
        Measure("Much unplaced", unplaced, percent, _ABOVE, 0.05),
        Measure("Lacks much of the reference", lacked, percent, _ABOVE, 0.05),
        Measure("Many SNPs per kb", snps, "{:.3g}".format, _ABOVE, 1, 1),
        Measure("Many rearranged junctions", junction_counts, count, _ABOVE, 5, 1),
        Measure("Many SNPs to its nearest genome", snps_to_nearest, count, _ABOVE, far),
    ]


def outliers(measures: Sequence[Measure]) -> dict[int, list[str]]:
    """Return the findings by the haplotype's number, the haplotype that is farthest out first."""
    findings = defaultdict(list)
    excesses: dict[int, float] = defaultdict(float)
    for measure in measures:
        values = np.array(measure.values, np.float64)
        if np.count_nonzero(~np.isnan(values)) < MIN_HAPLOTYPES:
            continue
        median = float(np.nanmedian(values))
        spread = float(np.nanquantile(np.abs(values - median), 0.75, method="lower"))
        limit = max(_SPREADS * spread, measure.least, measure.least_share * median)
        distances = measure.side * (values - median) / limit
        for number in np.flatnonzero(distances > 1).tolist():
            own, usual = measure.written(values[number]), measure.written(median)
            findings[number].append(f"{measure.finding}: {own} (median {usual})")
            excesses[number] = max(excesses[number], distances[number])
    return {own: findings[own] for own in sorted(findings, key=lambda own: (-excesses[own], own))}
