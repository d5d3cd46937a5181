"""Each lane's error rates, learnt from its differences from the template.

A rate is the errors of a kind (`differences.py`) over the chances to make one. Where a lane has
few chances, it leans on a prior: the stated quality for a substitution, and the rate of the next
shorter homopolymer for a gap. So placeholder qualities do no harm.

The sample's own variants are differences too. So rates and variants are found in turn: a
difference that is likelier a variant than an error does not count in the next round.
"""

from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Floats, Ints, changes
from haploom.genotyping.local.differences import (
    FIRST_RUN_KIND,
    FRAGMENT,
    HASH,
    INSERTED,
    KIND,
    KINDS,
    LANE,
    MAX_RUN,
    OTHER_KIND,
    START,
    WEIGHT,
)
from haploom.genotyping.reads.region_reads import UNIT

# A prior counts as much as the chances in which it expects so many errors.
_PRIOR_ERRORS = 3
_PRIOR_PLACES = 5
_RATE_WITHOUT_QUALITY = 0.01
_PRIOR_GAP_RATE = 1e-4
_MIN_SLIPPING_LENGTH = 4
_MIN_RATE, _MAX_RATE = 1e-5, 0.3
# Errors are not spread evenly over the three other bases.
_SHARE_OF_ONE_BASE = 0.5
# The share of the slips that are of a single base.
_SHARE_OF_ONE_LENGTH = 0.75
# Minus the log of the prior of a variant, where errors are in question.
_VARIANT_COST = 5
_ROUNDS = 3
_COMMON_SHARE = 0.25


class Tally(NamedTuple):
    """Each array has an item for each distinct difference."""

    firsts: Ints  # One of its rows.
    reads: Floats  # Their weight.
    depths: Floats
    has_two_fragments: Ints
    groups: Ints  # For each row of the differences, its item here.

    @classmethod
    def of(cls, rows: Ints, keys: Ints, depths: Floats) -> Self:
        """Differences with one key count as one."""
        order = np.lexsort((rows[:, FRAGMENT], keys))
        is_first = changes(keys[order])
        groups = np.empty(len(rows), np.int64)
        groups[order] = np.cumsum(is_first) - 1
        firsts, lasts = order[is_first], order[np.roll(is_first, -1)]
        reads = np.bincount(groups, rows[:, WEIGHT]) / UNIT
        own_depths = np.maximum(reads, depths[rows[firsts, START]])
        return cls(
            firsts, reads, own_depths, rows[firsts, FRAGMENT] != rows[lasts, FRAGMENT], groups
        )

    def evidence(self, rows: Ints, costs: Floats) -> Floats:
        """Return minus the log of the chance that all the reads of each difference err so."""
        each = np.round(rows[:, WEIGHT] * costs[rows[:, LANE], rows[:, KIND]])
        return np.bincount(self.groups, each, len(self.firsts)) / UNIT


def learn_costs(rows: Ints, depths: Floats, chances: Ints) -> tuple[Floats, float]:
    """Return a row for each lane, with minus the log of the rate of one error of each kind.

    `chances` has the same shape, and is in units of weight. Also returns the errors for each base.
    """
    # The reads of a homopolymer's variant differ by various lengths, so those count together.
    is_slip = rows[:, KIND] >= FIRST_RUN_KIND
    tally = Tally.of(
        rows, np.where(is_slip, -(rows[:, START] * KINDS + rows[:, KIND]), rows[:, HASH]), depths
    )
    cells = rows[:, LANE] * KINDS + rows[:, KIND]
    depth = float(np.median(tally.depths)) if len(rows) else 0
    # A common difference starts as a variant, or it would raise its own rate and stay an error.
    is_error = ((tally.reads < _COMMON_SHARE * tally.depths) | (tally.has_two_fragments == 0))[
        tally.groups
    ]
    for _ in range(_ROUNDS):
        errors = np.bincount(cells, rows[:, WEIGHT] * is_error, chances.size).reshape(chances.shape)
        costs = _costs(errors / UNIT, chances / UNIT, depth)
        as_variant = np.minimum(
            np.log(2) * tally.depths, _VARIANT_COST * (tally.depths - tally.reads)
        )
        is_variant = tally.evidence(rows, costs) > as_variant + _VARIANT_COST
        is_error = ~(is_variant & (tally.has_two_fragments > 0))[tally.groups]
    return costs, float(errors.sum() / max(1, chances[:, :OTHER_KIND].sum()))


def _costs(errors: Floats, chances: Floats, depth: float) -> Floats:
    rates = np.empty(errors.shape)

    def learn(kinds: slice | int, own_chances: Floats, prior: Floats | float) -> None:
        # Where errors are common, those of one place are not independent, so the prior is worth
        # the reads of a few places.
        worth = np.maximum(_PRIOR_ERRORS / prior, _PRIOR_PLACES * depth)
        rate = (errors[:, kinds] + worth * prior) / (own_chances + worth)
        rates[:, kinds] = np.clip(rate, _MIN_RATE, _MAX_RATE)

    qualities = slice(OTHER_KIND)
    stated = np.append(_RATE_WITHOUT_QUALITY, 10 ** (-np.arange(1, OTHER_KIND) / 10))
    # A lane whose qualities are too kind is so at all of them.
    expected = (chances[:, qualities] * stated).sum(axis=1, keepdims=True)
    found = errors[:, qualities].sum(axis=1, keepdims=True)
    unkindness = np.maximum(1, (found + _PRIOR_ERRORS) / (expected + _PRIOR_ERRORS))
    learn(qualities, chances[:, qualities] + errors[:, qualities], stated * unkindness)
    all_bases = chances[:, qualities].sum(axis=1)
    learn(OTHER_KIND, all_bases, _RATE_WITHOUT_QUALITY)
    for first in range(FIRST_RUN_KIND, KINDS, MAX_RUN):
        prior = np.maximum(_PRIOR_GAP_RATE, rates[:, OTHER_KIND])
        for kind in range(first, first + MAX_RUN):
            of_deletion = FIRST_RUN_KIND + (kind - FIRST_RUN_KIND) % INSERTED
            learn(kind, chances[:, of_deletion], prior)
            # Slips grow about with the square of the length.
            length = max(_MIN_SLIPPING_LENGTH, kind - first + 1)
            prior = np.minimum(_MAX_RATE, rates[:, kind] * (1 + 1 / length) ** 2)
    rates[:, : OTHER_KIND + 1] *= _SHARE_OF_ONE_BASE
    # A cost is relative to reading a homopolymer right, which is far from sure in a long one.
    slips = rates[:, FIRST_RUN_KIND:].reshape(len(rates), 2, INSERTED).sum(axis=1)
    rates[:, FIRST_RUN_KIND:] /= np.tile(1 - slips, 2) / _SHARE_OF_ONE_LENGTH
    return -np.log(rates)
