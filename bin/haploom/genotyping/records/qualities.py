"""Turning the chances of a window's genotypes into the qualities of one site.

A window's alleles are whole haplotypes, and may differ at several sites. At one site, each of them
is one of the site's alleles. So the genotypes that agree there are summed:

    window's alleles    CAT  CGT  TGT
    site's allele         0    1    1       at the second base
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

MAX_GENOTYPE_QUALITY = 99
MAX_QUALITY = 999
_PHRED_PER_NAT = 10 / math.log(10)
# What a read says against a genotype in which one haplotype, or each, has an allele that it lacks.
PHRED_AGAINST_ONE, PHRED_AGAINST_ALL = 3.01, 30


class Qualities(NamedTuple):
    genotype: int
    variant: float
    likelihoods: list[int]  # The PL of the VCF.


def phred(chance: float) -> float:
    return min(MAX_QUALITY, -10 * math.log10(min(1, max(chance, 1e-300)))) + 0.0


def against_one(ploidy: int) -> float:
    """What a read of the reference says against a variant on one haplotype."""
    return PHRED_AGAINST_ONE if ploidy > 1 else PHRED_AGAINST_ALL


def genotypes_of(allele_count: int, ploidy: int) -> list[tuple[int, int]]:
    """List them in the order of a VCF. A haploid one has its allele twice."""
    if ploidy == 1:
        return [(own, own) for own in range(allele_count)]
    return [(low, high) for high in range(allele_count) for low in range(high + 1)]


def of_window(
    chances: Sequence[Sequence[float]],
    log_likelihoods: Sequence[Sequence[float]],
    as_site: Sequence[int],
    called: tuple[int, int],
    listed: Sequence[tuple[int, int]],
    depth: float,
) -> Qualities:
    """`as_site` has the site's allele for each of the window's. `called` is among `listed`."""
    summed: dict[tuple[int, int], float] = defaultdict(float)
    best: dict[tuple[int, int], float] = {}
    for one, own in enumerate(as_site):
        for other, partner in enumerate(as_site):
            genotype = (own, partner) if own <= partner else (partner, own)
            summed[genotype] += chances[one][other]
            if log_likelihoods[one][other] > best.get(genotype, -math.inf):
                best[genotype] = log_likelihoods[one][other]
    wrong = sum(chance for genotype, chance in summed.items() if genotype != called)
    likelihoods = [
        -_PHRED_PER_NAT * best[genotype]
        if genotype in best
        else depth * (PHRED_AGAINST_ONE if {*genotype} & {*called} else PHRED_AGAINST_ALL)
        for genotype in listed
    ]
    return rounded(phred(wrong), phred(summed[0, 0]), likelihoods)


def rounded(genotype: float, variant: float, likelihoods: Sequence[float]) -> Qualities:
    least = min(likelihoods)
    scaled = [min(MAX_QUALITY, round(own - least)) for own in likelihoods]
    return Qualities(min(MAX_GENOTYPE_QUALITY, round(genotype)), variant, scaled)
