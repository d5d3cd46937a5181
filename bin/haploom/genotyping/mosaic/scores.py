"""How well each pair of known haplotypes explains a sample's marker counts, in each unit.

Haplotypes that are equal over a unit are one *kind* there, and pairs of kinds are scored. So the
work follows the distinct local haplotypes. Each unit has one more kind, which has no markers. It
stands for the second haplotype of a haploid sample.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Floats, Ints, offsets_of
from haploom.core.kernels.jit import kernel
from haploom.genotyping.known.markers import Markers
from haploom.genotyping.known.panel import Lists, Panel, numbered
from haploom.genotyping.mosaic.counting import MAX_COPIES, Fit

# Of more kinds in a unit, only this many that may fit best are paired.
_MAX_KINDS = 96
_UNPAIRED_COST = 50


class Scores(NamedTuple):
    # Both have a row for each unit, and a column for each haplotype and then for none.
    kinds: Ints
    groups: Ints  # A mosaic may change between the haplotypes of a group as it enters the unit.
    # The log likelihoods of unit u are a square of `sizes[u]` rows, from `offsets[u]` on.
    sizes: Ints
    offsets: Ints
    values: Floats

    @property
    def none(self) -> int:
        """The number that stands for no haplotype."""
        return int(self.kinds.shape[1]) - 1

    def square(self, unit: int) -> Floats:
        values = self.values[self.offsets[unit] : self.offsets[unit + 1]]
        return values.reshape(self.sizes[unit], -1)


def score_units(panel: Panel, markers: Markers, fit: Fit, penalties: Floats) -> Scores:
    firsts = markers.unit_firsts
    kinds = np.empty((len(firsts) - 1, len(panel.names) + 1), np.int64)
    squares = []
    for unit in range(len(kinds)):
        stretches, own_kinds = _kinds(panel, firsts[unit], firsts[unit + 1])
        first, end = markers.first_markers[unit : unit + 2]
        own_fit = Fit(fit.counts[first:end], fit.weights[first:end], fit.table)
        copies = _copies(stretches, markers.lists, first, end - first)
        square, rows = _square(copies, own_fit, np.append(penalties[stretches].sum(axis=1), 0))
        kinds[unit] = rows[np.append(own_kinds, len(stretches))]
        squares.append(square)
    groups, _ = numbered(panel.entries[panel.stretches[:, firsts[:-1]]])
    groups = np.vstack([groups - groups.min(axis=0), np.zeros(len(kinds), np.int64)]).T.copy()
    sizes = np.array(list(map(len, squares)))
    values = np.concatenate([square.ravel() for square in squares])
    return Scores(kinds, groups, sizes, offsets_of(sizes**2), values)


def _kinds(panel: Panel, first_block: int, end_block: int) -> tuple[Ints, Ints]:
    """Return a row of stretches for each kind, and the kind of each haplotype."""
    if end_block > first_block + 1:
        rows = panel.stretches[:, first_block:end_block]
        stretches, kinds = np.unique(rows, axis=0, return_inverse=True)
        return np.ascontiguousarray(stretches), kinds.ravel()
    first, end = panel.first_stretches[first_block : first_block + 2]
    return np.arange(first, end).reshape(-1, 1), panel.stretches[:, first_block] - first


def _square(copies: NDArray[np.uint8], fit: Fit, penalties: Floats) -> tuple[Floats, Ints]:
    """Score pairs of the rows of `copies`. Also returns each row's place in the square."""
    if len(copies) <= _MAX_KINDS:
        return _score_pairs(copies, fit) + np.add.outer(penalties, penalties), np.arange(
            len(copies)
        )
    # With the best partner that there could be, a kind only pays for copies that are too many.
    hopeful = np.maximum.accumulate(fit.table[:, ::-1], axis=1)[:, ::-1].copy()
    hopes = _score_alone(copies, fit._replace(table=hopeful))
    # Among the likely ones, those that explain more come first.
    hopes += 0.01 * _score_alone(copies, fit)
    hopes += penalties
    hopes[-1] = np.inf
    paired = np.sort(np.argsort(-hopes, kind="stable")[:_MAX_KINDS])
    rows = np.full(len(copies), len(paired))
    rows[paired] = np.arange(len(paired))
    square = _score_pairs(copies[paired], fit) + np.add.outer(penalties[paired], penalties[paired])
    return np.pad(square, (0, 1), constant_values=square.min() - _UNPAIRED_COST), rows


@kernel
def _copies(stretches: Ints, markers: Lists, first: int, count: int) -> NDArray[np.uint8]:
    """Count the copies of each marker in each row of stretches, and add a row of zeros."""
    copies = np.zeros((len(stretches) + 1, count), np.uint8)
    for kind in range(len(stretches)):
        for stretch in stretches[kind]:
            for marker in markers.items[markers.offsets[stretch] : markers.offsets[stretch + 1]]:
                copies[kind, marker - first] += copies[kind, marker - first] < MAX_COPIES // 2
    return copies


@kernel
def _score_pairs(copies: NDArray[np.uint8], fit: Fit) -> Floats:
    counts, weights, table = fit
    square = np.zeros((len(copies), len(copies)))
    for first in range(len(copies)):
        for second in range(first + 1):
            score = 0.0
            for marker, count in enumerate(counts):
                both = copies[first, marker] + copies[second, marker]
                score += weights[marker] * table[count, both]
            square[first, second] = square[second, first] = score
    return square


@kernel
def _score_alone(copies: NDArray[np.uint8], fit: Fit) -> Floats:
    scores = np.zeros(len(copies))
    for kind in range(len(copies)):
        for marker, count in enumerate(fit.counts):
            scores[kind] += fit.weights[marker] * fit.table[count, copies[kind, marker]]
    return scores
