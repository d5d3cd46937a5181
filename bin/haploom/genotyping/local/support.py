"""The fragments that support each allele of a window, as the VCF reports and filters them."""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.kernels.jit import kernel
from haploom.genotyping.local.alleles import MAX_ALLELES
from haploom.genotyping.local.observations import Observations

# A fragment supports an allele that fits it this much better than any other,
_MIN_LEAD = 2
# where an allele that is not called is at this disadvantage.
_UNCALLED_ODDS = 0.4
# It contradicts the genotype if all called alleles fit it so much worse.
_CONTRADICTION = 0.02


class Support(NamedTuple):
    depths: Floats  # For each window.
    # A row for each window, with the weight of the fragments of each allele.
    reads: Floats
    forward: Floats
    contradicting: Floats
    mapping_qualities: Floats  # Their weighted sum.


@kernel
def count_support(seen: Observations, allele_counts: Ints, called: Ints) -> Support:
    shape = len(called), MAX_ALLELES
    out = Support(
        np.zeros(len(called)), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)
    )
    for window in range(len(called)):
        first, second = called[window, 0], called[window, 1]
        for index in range(seen.firsts[window], seen.firsts[window + 1]):
            weight = seen.weights[index]
            out.depths[window] += weight
            best, highest, next_highest = 0, 0.0, 0.0
            for allele in range(allele_counts[window]):
                is_called = allele in (first, second)
                fit = seen.likelihoods[index, allele] * (1 if is_called else _UNCALLED_ODDS)
                next_highest = max(next_highest, min(fit, highest))
                if fit > highest:
                    best, highest = allele, fit
            if highest >= _MIN_LEAD * next_highest:
                out.reads[window, best] += weight
                out.forward[window, best] += weight * (1 - seen.is_reverse[index])
                out.mapping_qualities[window, best] += weight * seen.mapping_qualities[index]
                of_called = max(seen.likelihoods[index, first], seen.likelihoods[index, second])
                out.contradicting[window, best] += weight * (of_called < _CONTRADICTION)
    return out
