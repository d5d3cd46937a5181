"""How far the reads of a window are a fair sample of its haplotypes.

In a repeat, the copy that a read goes to depends on the allele that it has, and so does whether it
is sure of its place. Here the second copy is heterozygous, but all its reads show G:

    copy          1      2
    haplotype 1   A      G
    haplotype 2   A      A        these reads fit the first copy as well, or better

The mosaic has counted such reads wherever they went. So the window's likelihoods are raised to a
power below 1, its *trust*, and the mosaic has more of the say.
"""

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.genotyping.known.regions import Region
from haploom.genotyping.mosaic.inference import Mosaic

_REACH = 500
# Between these shares of repeated sequence, a unit turns from a unique one into a duplication.
_REPEATED_SHARES = 0.25, 0.75
_HALVING_ERROR_RATE = 0.08
# Reads of this length find their copy of a tandem duplication. Short ones get the least trust.
_TELLING_LENGTH, _LEAST_TRUST = 5000, 0.1


def trusts_by_mapping(starts: Ints, depths: Floats, sure_depths: Floats) -> Floats:
    """Return the share of the reads near each start that are sure of their place."""
    ends = np.clip([starts - _REACH, starts + _REACH], 0, len(depths) - 1)
    sure, total = (
        np.diff(np.cumsum(own, dtype=float)[ends], axis=0)[0] for own in (sure_depths, depths)
    )
    trusts: Floats = (sure + 1) / (total + 1)
    return trusts


def duplicated_at(region: Region, mosaic: Mosaic, positions: Ints) -> Floats:
    """Say, from 0 to 1, how far each position's unit is a tandem duplication."""
    block_starts = region.backbone.segments.offsets[region.panel.block_firsts[:-1]]
    repeated = mosaic.repeated_shares[block_starts.searchsorted(positions, "right") - 1]
    return np.interp(repeated, _REPEATED_SHARES, (0, 1))


def trusts_by_copies(duplicated: Floats, read_length: float) -> Floats:
    return 1 - duplicated * (1 - min(1, max(_LEAST_TRUST, read_length / _TELLING_LENGTH)))


def trust_by_noise(error_rate: float) -> float:
    """Noisy reads err alike at the same places, so they say less than as many independent ones."""
    return 1 / (1 + (error_rate / _HALVING_ERROR_RATE) ** 2)
