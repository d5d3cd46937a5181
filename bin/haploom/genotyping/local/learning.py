"""Genotyping all windows, with priors that are learnt from the sample itself.

A first sweep (`window_genotypes.py`) shows how often the mosaic is wrong, and where the new
variants lie dense. A second sweep has those in its priors, and lets each fragment lean by all its
other windows.
"""

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.genotyping.local.alleles import MAX_ALLELES, Priors
from haploom.genotyping.local.observations import Observations
from haploom.genotyping.local.window_genotypes import Genotypes, Layout, sweep

_MISMATCH_RATES = np.geomspace(0.001, 0.2, 12)
# The density of variants is taken so far to either side. That of the whole region is its prior,
# and counts as much as so many variants.
_NEIGHBOURHOOD, _PRIOR_VARIANTS, _LEAST_DIVERSITY = 1000, 4, 0.1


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
