"""Letting a mosaic change its donors inside a unit of several blocks.

The blocks of such a unit share markers, so their likelihoods do not add up, and the hidden Markov
model takes the unit whole. That gives the best pair of known haplotypes. From there, this climbs:
it tries every tract of blocks of every other donor on each haplotype, and keeps the better ones,
until no tract pays for its changes of donor.

    donors       a a a a a a a a
    tract            c c c            scored with the copies of all blocks of both haplotypes
"""

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.genotyping.known.markers import Markers
from haploom.genotyping.known.panel import Lists, Panel
from haploom.genotyping.mosaic.copying import SWITCH_COST
from haploom.genotyping.mosaic.counting import MAX_COPIES, Fit

_MAX_DONORS = 96
_MAX_ROUNDS = 12
_LEAST_GAIN = 0.1
# A tract differs from the mosaic in at most so many blocks, unless it starts at the unit's start.
_MAX_TRACT = 16
# The copies of a repeat often exchange short tracts, by gene conversion. So one block costs little.
_CONVERSION_COST = 2.0


def recombine(panel: Panel, markers: Markers, fit: Fit, chances: Floats, chosen: Ints) -> None:
    """Change the `chosen` stretches, which have a row for each of the sample's haplotypes.

    `chances` has a row for each unit, by which the donors of a large panel are preferred.
    """
    copies = np.bincount(markers.lists.joined(chosen.ravel()), minlength=len(fit.counts))
    firsts = markers.unit_firsts
    for unit in np.flatnonzero(np.diff(firsts) > 1):
        # The entries of the next block say whether a tract may end with the unit.
        blocks = slice(firsts[unit], firsts[unit + 1] + 1)
        count = firsts[unit + 1] - firsts[unit]
        rows = panel.stretches[np.argsort(-chances[unit], kind="stable"), blocks]
        _, distinct = np.unique(rows[:, :count], axis=0, return_index=True)
        donors = np.ascontiguousarray(rows[np.sort(distinct)[:_MAX_DONORS]])
        own = np.ascontiguousarray(chosen[:, blocks])
        _climb(own, donors, count, panel.entries, markers.lists, fit, copies)
        chosen[:, blocks] = own


@kernel
def _climb(
    chosen: Ints, donors: Ints, count: int, entries: Ints, markers: Lists, fit: Fit, copies: Ints
) -> None:
    """The unit has `count` blocks. `copies` has those of each marker in `chosen`."""
    needed = np.inf
    for _ in range(_MAX_ROUNDS):
        highest = 0.0
        for side in range(len(chosen)):
            own = chosen[side]
            for start in range(count):
                best, best_donor, best_end = _LEAST_GAIN, -1, 0
                for donor in range(len(donors)):
                    gain, end = _best_tract(
                        own, donors[donor], start, count, entries, markers, fit, copies
                    )
                    if gain > best:
                        best, best_donor, best_end = gain, donor, end
                highest = max(highest, best)
                if best_donor >= 0 and best >= needed:
                    for block in range(start, best_end):
                        _replace(own[block], donors[best_donor, block], markers, fit, copies)
                        own[block] = donors[best_donor, block]
        if highest <= _LEAST_GAIN:
            return
        # The tracts that gain most come first, or small ones would each mend a part of the misfit.
        needed = min(highest, needed) / 2


@borrowing_kernel
def _best_tract(
    own: Ints,
    donor: Ints,
    start: int,
    count: int,
    entries: Ints,
    markers: Lists,
    fit: Fit,
    copies: Ints,
) -> tuple[float, int]:
    """Return what the best tract from `start` on gains, less its cost, and the tract's end."""
    best, best_end = 0.0, start
    if entries[own[start]] != entries[donor[start]] or (start and own[start] == donor[start]):
        return best, best_end
    gain = 0.0
    end = start
    changed = 0
    is_joined = True
    while end < count and (changed < _MAX_TRACT or not start or not is_joined):
        if own[end] != donor[end]:
            gain += _replace(own[end], donor[end], markers, fit, copies)
            changed += 1
        end += 1
        is_joined = end == len(own) or entries[own[end]] == entries[donor[end]]
        cost = _CONVERSION_COST if changed == 1 else 2 * SWITCH_COST
        if is_joined and gain - cost > best:
            best, best_end = gain - cost, end
    for block in range(start, end):
        if own[block] != donor[block]:
            _replace(donor[block], own[block], markers, fit, copies)
    return best, best_end


@inline_kernel
def _replace(old: int, new: int, markers: Lists, fit: Fit, copies: Ints) -> float:
    """Put one stretch in place of another in `copies`, and return the gain in log likelihood."""
    gain = 0.0
    for stretch, change in (old, -1), (new, 1):
        for index in range(markers.offsets[stretch], markers.offsets[stretch + 1]):
            marker = markers.items[index]
            before = fit.table[fit.counts[marker], min(MAX_COPIES, copies[marker])]
            copies[marker] += change
            after = fit.table[fit.counts[marker], min(MAX_COPIES, copies[marker])]
            gain += fit.weights[marker] * (after - before)
    return gain
