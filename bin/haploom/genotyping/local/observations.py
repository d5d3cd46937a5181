"""What each fragment says about the alleles of each window."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Floats, Ints, changes
from haploom.genotyping.local import read_excerpts
from haploom.genotyping.local.alleles import MAX_ALLELES
from haploom.genotyping.reads.region_reads import UNIT

# No fragment is surer than this, as it may be a chimera or have an error of PCR.
_LEAST_ERROR = 5e-4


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
        rows = np.concatenate([np.zeros((0, read_excerpts.WINDOW + 1), np.int32), *tables])
        order = np.lexsort((rows[:, read_excerpts.FRAGMENT], rows[:, read_excerpts.WINDOW]))
        rows = rows[order]
        is_first = changes(rows[:, read_excerpts.WINDOW], rows[:, read_excerpts.FRAGMENT])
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
