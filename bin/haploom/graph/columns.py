"""Numbers for the columns of an MSA, which is stored as differences and never written out.

A column is named by a reference position and a slot. The columns of bases that are inserted
before a position have the slots 0, 1, 2 and so on. The column of the reference base itself has
the highest slot there is, so that it sorts after them.

    reference   A     -   -   C     G
    row         A     T   T   C     G
    position    7     8   8   8     9
    slot        max   0   1   max   max

The numbers are in the order of the columns, but are not consecutive.
"""

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases, Ints, ranges
from haploom.core.kmer_hashes import CODES

_SLOT_BITS = 28
_REFERENCE_SLOT = (1 << _SLOT_BITS) - 1
# Nodes that start in one column are ordered by a rank. Those of A, C, G, T and N are 1 to 5.
_RANK_BITS = 3
BEFORE_ALL_BASES = 0
AFTER_ALL_BASES = (1 << _RANK_BITS) - 1


def reference_columns(positions: Ints) -> Ints:
    """Return the columns of the reference bases at these positions."""
    return positions << _SLOT_BITS | _REFERENCE_SLOT


def base_columns(edits: Edits, origin: int = 0) -> Ints:
    """Return the column of each of `edits.bases`, with positions counted from `origin`."""
    is_insertion = edits.ref_length == 0
    slots = np.where(is_insertion, edits.slot, _REFERENCE_SLOT)
    first_columns = (edits.pos - origin) << _SLOT_BITS | slots
    return ranges(first_columns, edits.alt_length)


def base_ranks(bases: Bases) -> Ints:
    return CODES[bases].astype(np.int64) + 1


def node_keys(columns: Ints, ranks: Ints) -> Ints:
    """Return numbers that sort by column, and within a column by rank."""
    return columns << _RANK_BITS | ranks
