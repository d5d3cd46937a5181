"""Weighing the genotypes of each window, and phasing them, in one sweep along the region.

A genotype here is ordered: an allele for the first haplotype, and one for the second. A fragment
that has passed a heterozygous window *leans* to one haplotype, and then counts more for that one in
the next windows. That both phases them and tells an error from a true allele, since errors do not
follow a haplotype.

    window          0     1     2
    haplotype 1  ---A-----G-----G---
    haplotype 2  ---T-----C-----A---
    a fragment      A-----G             leans to 1 after window 0, so G goes there in window 1

Where no fragment leans, the mosaic's phase holds. Where the reads overturn it, the mosaic's two
sides are *swapped* from there on.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.kernels.jit import kernel
from haploom.genotyping.local.alleles import MAX_ALLELES
from haploom.genotyping.local.observations import Observations

_MAX_LEAN = 3.0
_PHASE_ERROR = 0.02
_MIN_PHASE_ODDS = 2
# A new allele is on both haplotypes this much less often than on one.
_HOMOZYGOUS_SHARE = 0.3
# A sequencer can make the same mistake in many reads of one strand. Minus the log of the chance of
# that in a window, and what each of those reads then costs.
_STRAND_ERROR_COST, _COST_IN_STRAND_ERROR = 12.0, 1.0
# They still count this much, so that the majority decides if both strands seem to err.
_KEPT_IN_STRAND_ERROR = 0.03
# Some repeats have far more errors than their length foretells. Minus the log of the chance of
# that, and the power to which the likelihoods are then raised.
_ERROR_PRONE_COST, _ERROR_PRONE_POWER = 2.5, 0.6
# Sums are of whole numbers of this part of 1, so that the order of the reads cannot matter.
_PRECISION = 65536.0


class Layout(NamedTuple):
    """Each array has an item for each window."""

    order: Ints  # The windows along the haplotypes.
    allele_counts: Ints
    of_sides: Ints  # A row with the mosaic's allele on each side, or -1.
    is_repeat: Ints
    positions: Ints  # In the region's graph.
    trusts: Floats  # The power to which its likelihoods are raised.


class Genotypes(NamedTuple):
    """Each array has an item for each window. One haplotype alone has its allele twice."""

    # A table of the ordered genotypes.
    log_likelihoods: Floats
    chances: Floats
    called: Ints  # A row with the allele of each haplotype.
    is_swapped: Ints  # 1 if the first haplotype is the mosaic's second side.
    blocks: Ints  # The first of the windows that reads phase it with.


@kernel
def sweep(
    seen: Observations,
    layout: Layout,
    priors: Floats,
    leans: Floats,
    own_leans: Floats,
    out: Genotypes,
) -> None:
    """`leans` has the log odds that each fragment is of the first haplotype, and `own_leans` the
    part that each observation has in that."""
    swapped = 0
    last_blocks = np.full(len(leans), -1)
    for window in layout.order:
        count = layout.allele_counts[window]
        is_diploid = min(layout.of_sides[window, 0], layout.of_sides[window, 1]) >= 0
        for index in range(seen.firsts[window], seen.firsts[window + 1]):
            leans[seen.fragments[index]] -= own_leans[index]
        fits, chances = out.log_likelihoods[window], out.chances[window]
        _fill_likelihoods(seen, window, layout, is_diploid, leans, fits)
        total, best, first, second = 0.0, -1.0, 0, 0
        for one in range(count):
            for other in range(count):
                prior = priors[window, 0, one] + priors[window, 1, one] if one == other else 0.0
                if is_diploid:
                    prior = _prior(priors[window, swapped], priors[window, 1 - swapped], one, other)
                chances[one, other] = prior * np.exp(fits[one, other])
                total += chances[one, other]
                if chances[one, other] > best:
                    best, first, second = chances[one, other], one, other
        heterozygous = 0.0
        for one in range(count):
            for other in range(count):
                chances[one, other] /= total
                heterozygous += chances[one, other] * (one != other)
        if is_diploid and first != second:
            kept = priors[window, swapped, first] * priors[window, 1 - swapped, second]
            turned = priors[window, swapped, second] * priors[window, 1 - swapped, first]
            swapped ^= _PHASE_ERROR * turned > kept
        out.called[window, 0], out.called[window, 1] = first, second
        out.is_swapped[window] = swapped
        is_phased = fits[first, second] - fits[second, first] >= _MIN_PHASE_ODDS
        out.blocks[window] = _block(seen, window, is_phased, first != second, last_blocks)
        for index in range(seen.firsts[window], seen.firsts[window + 1]):
            own, rival = seen.likelihoods[index, first], seen.likelihoods[index, second]
            either = (1 - heterozygous) * (own + rival) / 2
            own_leans[index] = np.log(
                (heterozygous * own + either) / (heterozygous * rival + either)
            )
            leans[seen.fragments[index]] += own_leans[index]


@kernel
def _block(
    seen: Observations, window: int, is_phased: bool, is_heterozygous: bool, last_blocks: Ints
) -> int:
    """Join the latest of the fragments' `last_blocks`, or start a block."""
    fragments = seen.fragments[seen.firsts[window] : seen.firsts[window + 1]]
    block = -1
    for fragment in fragments:
        block = max(block, last_blocks[fragment])
    if not is_phased or block < 0:
        block = window
    for fragment in fragments:
        if is_heterozygous:
            last_blocks[fragment] = block
    return block


@kernel
def _prior(first: Floats, second: Floats, one: int, other: int) -> float:
    """`first` and `second` have each allele's prior on the side that each haplotype follows."""
    if one == other and max(first[one], second[one]) < 1:
        return float(
            max(first[one] * second[one], _HOMOZYGOUS_SHARE * min(first[one], second[one]))
        )
    kept, turned = first[one] * second[other], first[other] * second[one]
    return float((1 - _PHASE_ERROR) * kept + _PHASE_ERROR * turned)


@kernel
def _fill_likelihoods(
    seen: Observations, window: int, layout: Layout, is_diploid: bool, leans: Floats, fits: Floats
) -> None:
    """Give each ordered genotype its log likelihood, relative to the best."""
    count, is_repeat = layout.allele_counts[window], layout.is_repeat[window]
    # By the usual or the error-prone rates, and by strand.
    sums = np.zeros((2, 2, count, count))
    reads = np.zeros(2)
    likelihoods = np.empty(count)
    for index in range(seen.firsts[window], seen.firsts[window + 1]):
        lean = min(_MAX_LEAN, max(-_MAX_LEAN, leans[seen.fragments[index]]))
        share = 1 / (1 + np.exp(-lean))
        weight, strand = seen.weights[index] * _PRECISION, seen.is_reverse[index]
        reads[strand] += weight
        for is_prone in range(1 + is_repeat):
            for allele in range(count):
                likelihood = np.float64(seen.likelihoods[index, allele])
                likelihoods[allele] = likelihood**_ERROR_PRONE_POWER if is_prone else likelihood
            for one in range(count):
                for other in range(count):
                    if is_diploid or one == other:
                        mixed = share * likelihoods[one] + (1 - share) * likelihoods[other]
                        sums[is_prone, strand, one, other] += np.rint(weight * np.log(mixed))
    highest = -np.inf
    for one in range(count):
        for other in range(count):
            fit = 0.0
            for strand in range(2):
                if_it_errs = (
                    -_STRAND_ERROR_COST * _PRECISION - _COST_IN_STRAND_ERROR * reads[strand]
                )
                usual = sums[0, strand, one, other]
                fit += max(usual, if_it_errs + _KEPT_IN_STRAND_ERROR * usual) / _PRECISION
            if is_repeat:
                prone = (sums[1, 0, one, other] + sums[1, 1, one, other]) / _PRECISION
                fit = max(fit, prone - _ERROR_PRONE_COST)
            fit *= layout.trusts[window]
            fits[one, other] = fit
            if is_diploid or one == other:
                highest = max(highest, fit)
    for one in range(MAX_ALLELES):
        for other in range(MAX_ALLELES):
            is_possible = max(one, other) < count and (is_diploid or one == other)
            fits[one, other] = fits[one, other] - highest if is_possible else -np.inf
