"""Where a sample's reads are too few to say anything, and where they are suspiciously many.

Both are judged by the depth that a typical read sees. So the empty stretches between the targets of
an exome, or between amplicons, do not count.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.arrays import Flags, Floats, ranges, true_runs, weighted_median
from haploom.genotyping.local.template import Template

# A stretch without reads is no chance if the reads would cover it so many times over.
_MAX_CHANCE_GAP = 24
_MIN_DEPTH_RATIO = 2
# The depth is high at so many standard deviations of its logarithm.
_MAX_DEVIATIONS = 3
_DEVIATIONS_IN_A_MEDIAN = 0.6745
_SAMPLING = 10


@dataclass(frozen=True)
class Coverage:
    """Each array has an item for each coordinate. A base that both sides lack has its left one's."""

    depths: Floats
    sure_depths: Floats
    # In a stretch with no reads that the depth does not explain, so that no genotype is inferred.
    is_blind: Flags
    high_depth: float

    @classmethod
    def of(
        cls, template: Template, depths: Floats, sure_depths: Floats, read_length: float
    ) -> Self:
        sampled = depths[template.side_bits > 0][::_SAMPLING]
        sampled = sampled[sampled > 0]
        is_blind = depths == 0
        high_depth = np.inf
        if len(sampled):
            logs = np.log(sampled)
            usual = weighted_median(logs, sampled)
            spread = weighted_median(abs(logs - usual), sampled) / _DEVIATIONS_IN_A_MEDIAN
            high_depth = np.exp(usual + max(np.log(_MIN_DEPTH_RATIO), _MAX_DEVIATIONS * spread))
            # The other reads over a typical read, which is the mean depth if they fall at random.
            others = max(np.average(sampled, weights=sampled) - 1, depths.mean())
            starts, ends = true_runs(is_blind)
            is_chance = (ends - starts) * others <= _MAX_CHANCE_GAP * read_length
            is_blind[ranges(starts[is_chance], (ends - starts)[is_chance])] = False

        on_reference = np.flatnonzero(template.coordinates >= 0)
        offsets = np.full(template.coordinates.max() + 2, -1)
        offsets[template.coordinates[on_reference]] = on_reference
        offsets = offsets[np.maximum.accumulate(np.where(offsets >= 0, np.arange(len(offsets)), 0))]
        return cls(depths[offsets], sure_depths[offsets], is_blind[offsets], float(high_depth))
