"""Deciding where to believe the reads that fit the graph badly, which are called loose.

No one loose read tells whether it is from a divergent allele, or from a similar sequence elsewhere
in the genome. The depth does. Reads of a divergent allele fill a hole that the fitting reads leave,
and reads from elsewhere come on top of them:

                      divergent allele      repeat
    loose reads            15 15            20 40
    fitting reads    30 30 15 15 30 30 30 30 30 30 30        the usual depth is 30
    admitted                ^  ^

So the loose reads of a window are *admitted* if they bring its depth nearer to the usual one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.arrays import Flags, Ints
from haploom.genotyping.flow import Floats
from haploom.genotyping.placements import Placements

_WINDOW = 50
_LONGEST_ALLELE = 100_000
_LONGEST_READ_OVER_USUAL = 20
# By how much, in log likelihood, loose reads may move the depth away from the usual one. In a
# sample with foreign reads, they must bring it nearer.
_TOLERANCE = 6.0
_TOLERANCE_WITH_FOREIGN_READS = -1.0


@dataclass(frozen=True)
class Admission:
    """Each array has an item for each window of a region's positions."""

    admits: Flags
    depths: Floats  # Of the fitting reads, and of the loose ones that are admitted.

    @classmethod
    def of(cls, placements: Placements, is_counted: Flags, length: int, foreign: bool) -> Self:
        """The `placements` count positions from the start of a region that has `length` of them."""
        is_counted = is_counted & ~_jump_far(placements)
        fitting = _depths(placements, is_counted & placements.fits, length)
        loose = _depths(placements, is_counted & ~placements.fits, length)
        is_divergent_all_over = np.mean(loose > fitting) > 0.5
        if is_divergent_all_over or not fitting.any():
            return cls(np.full(len(fitting), is_divergent_all_over or not foreign), fitting + loose)
        usual = float(np.median(fitting[fitting > 0]))
        harm = _surprise(fitting + loose, usual) - _surprise(fitting, usual)
        admits = harm < (_TOLERANCE_WITH_FOREIGN_READS if foreign else _TOLERANCE)
        return cls(admits, fitting + loose * admits)

    def admits_at(self, positions: Ints) -> Flags:
        return self.admits[positions // _WINDOW]

    def depths_at(self, positions: Ints) -> Floats:
        return self.depths[positions // _WINDOW]

    def believed(self, placements: Placements) -> Flags:
        """Flag the reads that fit, and the loose ones whose middle is in an admitting window."""
        middles = np.maximum(0, placements.starts + placements.ends - 1) // 2
        return placements.fits | (placements.is_mapped & self.admits_at(middles))


def _jump_far(placements: Placements) -> Flags:
    """Flag the reads that follow a link to a distant part of the graph, such as unplaced sequence.

    They would add to the depth of all that lies between.
    """
    spans = placements.ends - placements.starts
    usual = np.median(spans[placements.is_mapped]) if placements.is_mapped.any() else 0
    is_far: Flags = spans > _LONGEST_ALLELE + _LONGEST_READ_OVER_USUAL * usual
    return is_far


def _depths(placements: Placements, is_chosen: Flags, length: int) -> Floats:
    """Count the chosen reads that lie over the middle of each window."""
    count = length // _WINDOW + 1
    is_chosen = is_chosen & placements.is_mapped
    begun, ended = (
        np.bincount((ends[is_chosen] + _WINDOW // 2) // _WINDOW, minlength=count + 1)
        for ends in (placements.starts, placements.ends)
    )
    return np.cumsum(begun - ended, dtype=np.float64)[:count]


def _surprise(depths: Floats, usual: float) -> Floats:
    """Approximate minus the log likelihood of a Poisson count, whose root has a variance of 1/4."""
    surprise: Floats = 2 * (np.sqrt(depths) - np.sqrt(usual)) ** 2
    return surprise
