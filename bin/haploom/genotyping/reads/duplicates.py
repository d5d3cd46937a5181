"""Counting each molecule once, however often PCR or the flow cell has copied it.

Fragments whose reads begin at the same places form a group. In a shotgun library, a group is the
copies of one molecule. Amplicons are different molecules that all begin at their primers. The size
of a typical group tells which it is, by degrees:

    typical group                       1     3    20    21   200
    molecules in a group of 20        1.0   1.0  10.5  11.4  20.0

The fragments of a group share its molecules equally.
"""

import numpy as np

from haploom.core.arrays import Floats, Ints, weighted_median
from haploom.genotyping.reads.placements import Placements

# If groups are typically this large, a further fragment is as likely a molecule as a copy.
_AMBIGUOUS_GROUP = 20
_BIN, _PEAK_OVER_MEAN = 100, 8


def molecule_shares(placements: Placements) -> Floats:
    """Return, for each read, the part of a molecule that its fragment stands for."""
    origins = placements.origins[~placements.is_second_mate]
    _, groups, sizes = np.unique(origins, return_inverse=True, return_counts=True)
    typical = float(weighted_median(sizes, sizes))
    own_molecule = typical**4 / (typical**4 + _AMBIGUOUS_GROUP**4)
    shares: Floats = (1 + own_molecule * (sizes - 1)) / sizes
    return shares[groups][placements.fragments]


def count_amplicon_reads(starts: Ints) -> int:
    """Count the reads that begin where far more do than chance would bring."""
    _, sizes = np.unique(starts, return_counts=True)
    covered = _BIN * len(np.unique(starts // _BIN))
    least = _PEAK_OVER_MEAN * max(1, sizes.sum() / max(1, covered))
    return int(sizes[sizes >= least].sum())
