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
sides are *swapped* from there on. A second sweep lets each fragment lean by all its other windows.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.arrays import Floats, Ints, changes
from haploom.genotyping.local import excerpts
from haploom.genotyping.local.alleles import MAX_ALLELES, Priors
from haploom.genotyping.reads.region_reads import UNIT
from haploom.jit import kernel

# No fragment is surer than this, as it may be a chimera or have an error of PCR.
_LEAST_ERROR = 5e-4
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
_MISMATCH_RATES = np.geomspace(0.001, 0.2, 12)
# The density of variants is taken so far to either side. That of the whole region is its prior,
# and counts as much as so many variants.
_NEIGHBOURHOOD, _PRIOR_VARIANTS, _LEAST_DIVERSITY = 1000, 4, 0.1
# Sums are of whole numbers of this part of 1, so that the order of the reads cannot matter.
_PRECISION = 65536.0


class Observations(NamedTuple):
    """Each array but the last has an item for each fragment in each window."""

    fragments: Ints
    weights: Floats
    is_reverse: Ints
    mapping_qualities: Ints
    likelihoods: NDArray[np.float32]  # A row with that of each allele. The highest is 1.
    firsts: Ints  # Where those of each window start.

    @classmethod
    def of(cls, tables: Sequence[Ints], costs: Sequence[NDArray[np.float32]], count: int) -> Self:
        """Join the excerpts of `count` windows. Mates that overlap are one observation."""
        rows = np.concatenate([np.zeros((0, excerpts.WINDOW + 1), np.int32), *tables])
        order = np.lexsort((rows[:, excerpts.FRAGMENT], rows[:, excerpts.WINDOW]))
        rows = rows[order]
        is_first = changes(rows[:, excerpts.WINDOW], rows[:, excerpts.FRAGMENT])
        each = np.concatenate([np.zeros((0, MAX_ALLELES), np.float32), *costs])[order]
        summed = each[is_first]
        np.add.at(summed, np.cumsum(is_first)[~is_first] - 1, each[~is_first])
        fragments, weights, is_reverse, qualities, windows = rows[is_first].T.copy()
        summed -= summed.min(axis=1, keepdims=True)
        likelihoods = np.exp(-summed, out=summed)
        floors = np.maximum(_LEAST_ERROR, 10 ** (-qualities / 10)).astype(np.float32)
        np.maximum(likelihoods, floors[:, np.newaxis], out=likelihoods)
        firsts = windows.searchsorted(np.arange(count + 1))
        return cls(fragments, weights / UNIT, is_reverse, qualities, likelihoods, firsts)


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


def genotype_windows(
    seen: Observations, layout: Layout, priors: Priors, is_of_mosaic: Ints
) -> tuple[Genotypes, float]:
    """Also returns the mismatch rate: how often a side lacks the allele that the mosaic gave it."""
    count = len(layout.order)
    shape = count, MAX_ALLELES, MAX_ALLELES
    out = Genotypes(
        np.zeros(shape),
        np.zeros(shape),
        np.zeros((count, 2), np.int64),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
    )
    leans = np.zeros(seen.fragments.max(initial=0) + 1)
    own_leans = np.zeros(len(seen.fragments))
    sweep(seen, layout, priors.given(float(np.median(_MISMATCH_RATES))), leans, own_leans, out)
    # Only the first sweep knows that a window is phased with earlier ones.
    blocks = out.blocks.copy()
    rate = _mismatch_rate(out, priors, layout, np.flatnonzero(is_of_mosaic))
    sweep(seen, layout, priors.given(rate, _diversities(out, layout)), leans, own_leans, out)
    return out._replace(blocks=blocks), rate


def _diversities(found: Genotypes, layout: Layout) -> Floats:
    """Say how dense the sample's new variants are around each window, over one in 1,000 bases."""
    windows = np.arange(len(layout.order))
    first, second = layout.of_sides.T
    first, second = np.where(first < 0, second, first), np.where(second < 0, first, second)
    as_mosaic = found.chances[windows, first, second] + found.chances[windows, second, first] * (
        first != second
    )
    sums = np.append(0, np.cumsum(1 - as_mosaic[layout.order]))
    positions = layout.positions[layout.order]
    low, high = (positions.searchsorted(layout.positions + way * _NEIGHBOURHOOD) for way in (-1, 1))
    others = sums[high] - sums[low] - (1 - as_mosaic)
    kilobases = np.ptp(positions) / 1000 if len(positions) else 0
    mean = max(_LEAST_DIVERSITY, (sums[-1] + 1) / (kilobases + 1))
    diversities: Floats = (others + _PRIOR_VARIANTS) / (
        2 * _NEIGHBOURHOOD / 1000 + _PRIOR_VARIANTS / mean
    )
    return diversities


def _mismatch_rate(found: Genotypes, priors: Priors, layout: Layout, windows: Ints) -> float:
    """Choose the rate that makes the reads of the mosaic's own variants most likely."""
    likelihoods = np.exp(found.log_likelihoods[windows])
    likelihoods = np.maximum(likelihoods, likelihoods.transpose(0, 2, 1))
    own = Priors(priors.least[windows], priors.is_known[windows])
    is_diploid = (layout.of_sides[windows] >= 0).all(axis=1)
    fits = []
    for rate in _MISMATCH_RATES:
        sides = own.given(rate)
        sides /= np.maximum(1, sides.sum(axis=2, keepdims=True))
        of_two = np.einsum("wa,wab,wb->w", sides[:, 0], likelihoods, sides[:, 1])
        of_one = np.einsum("wa,waa->w", sides.sum(axis=1), likelihoods)
        # The last term is the prior, which decides where there are few variants.
        fits.append(
            np.log(np.where(is_diploid, of_two, of_one) + 1e-30).sum()
            - np.log(rate / 0.003) ** 2 / 4
        )
    return float(_MISMATCH_RATES[np.argmax(fits)])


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
