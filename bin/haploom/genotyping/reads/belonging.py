"""The chance that a fragment which fits the graph badly, a loose one, is from where it lies.

No one loose read tells whether it is from a divergent allele, or from a similar sequence elsewhere
in the genome. The depth does. Reads of a divergent allele fill a hole that the fitting reads leave,
and reads from elsewhere come on top of them:

                      divergent allele      repeat
    loose reads            15 15            20 40
    fitting reads    30 30 15 15 30 30 30 30 30 30 30        the usual depth is 30
    chance                  1  1             0  0

The prior follows the share of the sample's reads that have no place in the graph at all.
"""

import numpy as np

from haploom.core.arrays import Flags, Floats
from haploom.genotyping.reads.placements import Placements

_WINDOW = 50
_LONGEST_ALLELE = 100_000
_LONGEST_READ_OVER_USUAL = 20
# The log odds that a loose fragment belongs, with no unmapped reads and with very many. They are
# halfway at this share.
_ODDS_IF_PURE, _ODDS_IF_FOREIGN, _HALFWAY_SHARE = 1.0, -2.0, 0.1
_ODDS_IF_ALL_LOOSE = 10
# With very many unmapped reads, even a fragment that fits has this doubt.
_FOREIGN_AMONG_FITTING = 0.07
_POISSON_VARIANCE_OF_ROOT = 0.25


def _chance_of(odds: Floats) -> Floats:
    chance: Floats = 1 / (1 + np.exp(-np.clip(odds, -30, 30)))
    return chance


def chances_of_belonging(
    placements: Placements, shares: Floats, length: int, unmapped_share: float
) -> Floats:
    """Return one for each read. Positions count from the start of a region of this `length`."""
    shares = shares * ~_jump_far(placements)
    fitting = _depths(placements, shares * placements.fits, length)
    loose = _depths(placements, shares * ~placements.fits, length)
    roots = np.sqrt((fitting + loose)[fitting + loose > 0])
    foreign = unmapped_share / (unmapped_share + _HALFWAY_SHARE)
    odds = np.full(len(fitting), _ODDS_IF_PURE + foreign * (_ODDS_IF_FOREIGN - _ODDS_IF_PURE))
    if len(roots):
        # Noisy reads, and those of a sample that is divergent all over, are loose as a rule.
        odds += _ODDS_IF_ALL_LOOSE * (np.count_nonzero(loose > fitting) / len(roots)) ** 3
        usual = np.median(roots)
        # Exomes and amplicons vary far more than a Poisson count, so their depth says less.
        variance = max(_POISSON_VARIANCE_OF_ROOT, float(np.median(abs(roots - usual)) / 0.67) ** 2)
        with_loose, without = np.sqrt(fitting + loose) - usual, np.sqrt(fitting) - usual
        odds += (without**2 - with_loose**2) / (2 * variance)
    middles = np.maximum(0, placements.starts + placements.ends - 1) // 2
    of_reads = np.where(
        placements.fits,
        1 - _FOREIGN_AMONG_FITTING * foreign,
        _chance_of(odds)[middles // _WINDOW] * placements.is_mapped,
    )
    of_fragments = np.maximum.reduceat(of_reads, np.flatnonzero(~placements.is_second_mate))
    return of_fragments[placements.fragments]


def _jump_far(placements: Placements) -> Flags:
    """Flag the reads that follow a link to a distant part of the graph, such as unplaced sequence.

    They would add to the depth of all that lies between.
    """
    spans = placements.ends - placements.starts
    usual = np.median(spans[placements.is_mapped]) if placements.is_mapped.any() else 0
    is_far: Flags = spans > _LONGEST_ALLELE + _LONGEST_READ_OVER_USUAL * usual
    return is_far


def _depths(placements: Placements, shares: Floats, length: int) -> Floats:
    """Sum the shares of the reads that lie over the middle of each window."""
    count = length // _WINDOW + 1
    # Sums of these are exact, and so do not depend on the order of the reads.
    exact = np.round(shares * 4096)[placements.is_mapped] / 4096
    begun, ended = (
        np.bincount((ends[placements.is_mapped] + _WINDOW // 2) // _WINDOW, exact, count + 1)
        for ends in (placements.starts, placements.ends)
    )
    return np.cumsum(begun - ended, dtype=np.float64)[:count]
