"""The genotype of a known inversion, from the reads at its breakpoints."""

import math

from haploom.genotyping.local.inversions import Crossings
from haploom.genotyping.records import qualities
from haploom.genotyping.records.calls import Call, with_low_quality
from haploom.genotyping.records.filters import AlleleReads

_ERROR = 0.01
_PRIOR_OF_EACH_COPY = 0.1


def call_inversion(crossings: Crossings, ploidy: int) -> Call:
    reads = [AlleleReads(round(own), round(own) // 2) for own in crossings]
    depth = sum(own.total for own in reads)
    if not depth:
        return Call([None] * ploidy, reads, 0)
    shares = (min(1 - _ERROR, max(_ERROR, copies / ploidy)) for copies in range(ploidy + 1))
    fits = [
        crossings.turning * math.log(own) + crossings.straight * math.log(1 - own) for own in shares
    ]
    weights = [
        math.exp(fit - max(fits)) * _PRIOR_OF_EACH_COPY**copies for copies, fit in enumerate(fits)
    ]
    copies = weights.index(max(weights))
    wrong = sum(weights[:copies] + weights[copies + 1 :]) / sum(weights)
    own = qualities.rounded(
        qualities.phred(wrong),
        qualities.phred(weights[0] / sum(weights)),
        [-10 * fit / math.log(10) for fit in fits],
    )
    genotype: list[int | None] = [int(side >= ploidy - copies) for side in range(ploidy)]
    return Call(genotype, reads, depth, *own, -1, with_low_quality(genotype, own, []))
