"""The columns at which an allele seems to differ from its relative, but may not.

Both kinds arise where the two differ by units of a tandem repeat:

- An assembler that loses a unit may also mix up those that remain. So a mismatch is in doubt if the
  relative has those very bases in another unit.
- An allele that fits the reference better than its relative keeps its own columns. It then meets
  other units of the relative than when the two are aligned to each other.
"""

from typing import TypeAlias

import numpy as np

from haploom.align.chains.unsure import OTHER_COPY, unsure_table
from haploom.core.arrays import Bases, Flags, Ints, Table
from haploom.msa.base_positions import Placement
from haploom.msa.following import Placed

# A mismatch is of another unit if that has it too, with so many bases on each side.
_CONTEXT = 12
# With more, the two alleles are not of one recent ancestor.
_MAX_MISMATCHES = 30

# Each is a row and a position of the reference.
Doubts: TypeAlias = list[tuple[int, int]]


def as_unsure(doubts: Doubts) -> Table:
    rows, positions = np.array(doubts, np.int64).reshape(-1, 2).T
    return unsure_table(rows, positions, positions + 1, OTHER_COPY)


def doubted_positions(allele: Placed, relative: Placed, on_relative: Placement) -> Ints:
    """Return them on the interval of the reference that both are placed on."""
    bases, placement = allele
    if abs(len(relative.bases) - len(bases)) < _CONTEXT or not len(relative.bases):
        return placement.position[:0]
    is_equal = relative.bases.take(on_relative.position, mode="clip") == bases
    mismatches = np.flatnonzero(~is_equal & ~on_relative.is_inserted)
    if len(mismatches) > _MAX_MISMATCHES:
        return placement.position[:0]
    is_doubted = is_equal & ~on_relative.is_inserted & _differ_in_columns(allele, relative)
    if np.count_nonzero(is_doubted) <= len(mismatches):  # The two views are about as good.
        is_doubted[:] = False
    is_doubted[_of_other_units(relative.bases, bases, mismatches)] = True
    positions: Ints = placement.position[is_doubted & ~placement.is_inserted]
    return positions


def _differ_in_columns(allele: Placed, relative: Placed) -> Flags:
    """Flag the allele's bases on whose reference base the relative has another letter."""
    own, other = allele.on_reference.position, relative.on_reference
    letters = np.zeros(max(own.max(initial=0), other.position.max(initial=0)) + 1, np.uint8)
    letters[other.position[~other.is_inserted]] = relative.bases[~other.is_inserted]
    differs: Flags = (letters[own] != allele.bases) & (letters[own] > 0)
    return differs & ~allele.on_reference.is_inserted


def _of_other_units(relative: Bases, bases: Bases, mismatches: Ints) -> list[int]:
    text = relative.tobytes()
    inner = mismatches[(mismatches >= _CONTEXT) & (mismatches < len(bases) - _CONTEXT)].tolist()
    return [at for at in inner if bases[at - _CONTEXT : at + _CONTEXT + 1].tobytes() in text]
