"""Where a sample's reads are too few to say anything, and where they are suspiciously many.

Both are judged by the depth that a typical read sees. So the empty stretches between the targets of
an exome, or between amplicons, do not count.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.core.arrays import Flags, Floats, Ints, offsets_of, ranges, true_runs, weighted_median
from haploom.genotyping.local.template import Template

# A stretch without reads is no chance if the reads would cover it so many times over.
_MAX_CHANCE_GAP = 24
# The mean depth over so many bases is high at this ratio to the usual one, if that is also so many
# standard deviations of its logarithm.
_SMOOTHED, _MIN_DEPTH_RATIO, _MAX_DEVIATIONS = 600, 1.4, 3.5
_DEVIATIONS_IN_A_MEDIAN = 0.6745
_SAMPLING = 10


@dataclass(frozen=True)
class Coverage:
    """Each array has an item for each coordinate. A deleted base has that of the one before."""

    depths: Floats
    sure_depths: Floats
    # In a stretch with no reads that the depth does not explain, so that no genotype is inferred.
    is_blind: Flags

    @classmethod
    def of(
        cls, template: Template, depths: Floats, sure_depths: Floats, read_length: float
    ) -> Self:
        sampled = depths[template.side_bits > 0][::_SAMPLING]
        sampled = sampled[sampled > 0]
        is_blind = depths == 0
        if len(sampled):
            # The other reads over a typical read, which is the mean depth if they fall at random.
            others = max(np.average(sampled, weights=sampled) - 1, depths.mean())
            starts, ends = true_runs(is_blind)
            is_chance = (ends - starts) * others <= _MAX_CHANCE_GAP * read_length
            is_blind[ranges(starts[is_chance], (ends - starts)[is_chance])] = False

        on_reference = np.flatnonzero(template.coordinates >= 0)
        offsets = np.full(template.coordinates.max() + 2, -1)
        offsets[template.coordinates[on_reference]] = on_reference
        offsets = offsets[np.maximum.accumulate(np.where(offsets >= 0, np.arange(len(offsets)), 0))]
        return cls(depths[offsets], sure_depths[offsets], is_blind[offsets])


def are_deep(depths: Floats, starts: Ints) -> Flags:
    """Flag the places of the template around which the reads are too many for its copies."""
    sums = np.append(0, np.cumsum(depths[::_SAMPLING]))
    covered = offsets_of(depths[::_SAMPLING] > 0)
    around = np.arange(len(sums) - 1) + np.array([[-1], [1]]) * _SMOOTHED // _SAMPLING // 2
    low, high = around.clip(0, len(sums) - 1)
    means = (sums[high] - sums[low]) / np.maximum(1, covered[high] - covered[low])
    weights = depths[::_SAMPLING]
    if not weights.any():
        return np.zeros(len(starts), np.bool_)
    logs = np.log(np.maximum(means, 1e-3))
    usual = weighted_median(logs, weights)
    spread = weighted_median(abs(logs - usual), weights) / _DEVIATIONS_IN_A_MEDIAN
    is_deep: Flags = logs[starts // _SAMPLING] > usual + max(
        np.log(_MIN_DEPTH_RATIO), _MAX_DEVIATIONS * spread
    )
    return is_deep
