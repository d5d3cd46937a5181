"""The hidden Markov model in which a sample's two haplotypes each copy a known one, its *donor*.

From one unit to the next, either may change its donor, at a cost. The two change one after the
other, so a step takes time in the number of pairs, and not in its square.

    unit               0    1    2    3
    first haplotype    a    a    c    c       one change
    second haplotype   b    b    b    b

A large panel has too many pairs. So the pairs of a shortlist are searched first. Then each
haplotype in turn is searched over the whole panel, while the other stays as it is.
"""

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.genotyping.mosaic.scores import Scores

# Minus the log of the chance of changing to one given donor.
SWITCH_COST = 7.0
_SWITCH_CHANCE = 0.01
_SHORTLIST = 24
_ROUNDS = 2


def likeliest_donors(scores: Scores, ploidy: int) -> Ints:
    """Return a row for each of two haplotypes. In a haploid, the second has `scores.none`."""
    units = len(scores.sizes)

    def anywhere(haplotypes: Ints) -> Ints:
        return np.tile(haplotypes, (units, 1))

    everyone = anywhere(np.arange(scores.none))
    if ploidy == 1:
        return best_paths(scores, everyone, anywhere(np.array([scores.none])), SWITCH_COST)
    if scores.none <= _SHORTLIST:
        return best_paths(scores, everyone, everyone, SWITCH_COST)
    shortlist = anywhere(_shortlist(scores))
    donors = best_paths(scores, shortlist, shortlist, SWITCH_COST)
    for _ in range(2 * _ROUNDS):
        # The one that stayed is searched next.
        donors = best_paths(scores, everyone, donors[0].reshape(-1, 1).copy(), SWITCH_COST)
    return donors


def _shortlist(scores: Scores) -> Ints:
    """Choose haplotypes one by one, each time the one that best completes the best pairs."""
    fits = []  # Of each haplotype in each unit, beside the one and the other of the best pair.
    for unit, kinds in enumerate(scores.kinds[:, :-1]):
        square = scores.square(unit).copy()
        square[scores.kinds[unit, -1]] = square[:, scores.kinds[unit, -1]] = square.min()
        fits += [square[kind, kinds] for kind in np.unravel_index(square.argmax(), square.shape)]
    table = np.array(fits)
    chosen, reached = [0], table[:, 0]
    while len(chosen) < _SHORTLIST:
        chosen.append(int(np.maximum(table, reached[:, np.newaxis]).sum(axis=0).argmax()))
        reached = np.maximum(reached, table[:, chosen[-1]])
    return np.unique(chosen)


@kernel
def best_paths(scores: Scores, firsts: Ints, seconds: Ints, cost: float) -> Ints:
    """Viterbi's algorithm. Each haplotype's possible donors are the columns of a table, which has
    a row for each unit. A column may itself be a mosaic."""
    units, rows, columns = len(firsts), firsts.shape[1], seconds.shape[1]
    best = np.zeros((rows, columns))
    came_from_row = np.empty((units, rows, columns), np.int64)
    came_from_column = np.empty((units, rows, columns), np.int64)
    leaders = np.empty(scores.kinds.shape[1], np.int64)
    for unit in range(units):
        groups, kinds = scores.groups[unit], scores.kinds[unit]
        for column in range(columns):
            _switch(
                best[:, column], groups, firsts[unit], cost, leaders, came_from_row[unit, :, column]
            )
        for row in range(rows):
            _switch(best[row], groups, seconds[unit], cost, leaders, came_from_column[unit, row])
            at = scores.offsets[unit] + scores.sizes[unit] * kinds[firsts[unit, row]]
            for column in range(columns):
                best[row, column] += scores.values[at + kinds[seconds[unit, column]]]
    row, column = divmod(best.argmax(), columns)
    donors = np.empty((2, units), np.int64)
    for unit in range(units - 1, -1, -1):
        donors[0, unit], donors[1, unit] = firsts[unit, row], seconds[unit, column]
        column = came_from_column[unit, row, column]
        row = came_from_row[unit, row, column]
    return donors


@borrowing_kernel
def _switch(
    best: Floats, groups: Ints, donors: Ints, cost: float, leaders: Ints, came_from: Ints
) -> None:
    """Let each donor take over from the best of its group, if that pays."""
    for donor in donors:
        leaders[groups[donor]] = -1
    for index, donor in enumerate(donors):
        leader = leaders[groups[donor]]
        if leader < 0 or best[index] > best[leader]:
            leaders[groups[donor]] = index
    for index, donor in enumerate(donors):
        leader = leaders[groups[donor]]
        came_from[index] = index
        if best[leader] - cost > best[index]:
            best[index] = best[leader] - cost
            came_from[index] = leader


@kernel
def donor_chances(scores: Scores, other: Ints) -> Floats:
    """The forward-backward algorithm for one haplotype, beside the donors of the `other`.

    Returns a row for each unit, with the chance of each donor.
    """
    units, count = len(other), scores.kinds.shape[1] - 1
    likelihoods = np.empty((units, count))
    for unit in range(units):
        at = scores.offsets[unit] + scores.sizes[unit] * scores.kinds[unit, other[unit]]
        highest = -np.inf
        for kind in scores.kinds[unit, :count]:
            highest = max(highest, scores.values[at + kind])
        for donor in range(count):
            # The floor leaves a way through, whatever the changes that the groups allow.
            score = scores.values[at + scores.kinds[unit, donor]] - highest
            likelihoods[unit, donor] = np.exp(max(score, -200.0))
    chances = np.empty((units, count))
    running = np.ones(count)
    for unit in range(units):
        _mix(running, scores.groups[unit])
        for donor in range(count):
            running[donor] *= likelihoods[unit, donor]
            chances[unit, donor] = running[donor]
    running[:] = 1
    for unit in range(units - 1, -1, -1):
        for donor in range(count):
            chances[unit, donor] *= running[donor]
            running[donor] *= likelihoods[unit, donor]
        _mix(running, scores.groups[unit])
    return chances


@kernel
def _mix(chances: Floats, groups: Ints) -> None:
    """Spread a little of each donor's chance over its group, and scale the chances to sum to 1."""
    sums, sizes = np.zeros(len(groups)), np.zeros(len(groups))
    total = chances.sum()
    for donor, chance in enumerate(chances):
        sums[groups[donor]] += chance
        sizes[groups[donor]] += 1
    for donor, chance in enumerate(chances):
        mean = sums[groups[donor]] / sizes[groups[donor]]
        chances[donor] = max(1e-100, (chance + _SWITCH_CHANCE * (mean - chance)) / total)
