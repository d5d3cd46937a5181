"""Insertion blocks: the columns of an MSA that lie between two bases of the reference.

All rows that insert bases at one position share the *block* of columns there. A column's number
within its block is its *slot*. An insertion is stored as an edit with the slot of its first base.
One with gaps inside is stored as several edits:

    slot          0 1 2 3 4
    reference   G - - - - - C
    row 1       G A C G T A C    ACGTA at slot 0
    row 2       G A C - - A C    AC at slot 0, and A at slot 4
    row 3       G - - G T - C    GT at slot 2

An insertion that comes from a pairwise alignment has NO_SLOT. This module gives it its slots.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, NO_SLOT, SLOT, Edits
from haploom.core.arrays import Bases, Flags, Ints, changes
from haploom.core.kernels.jit import kernel
from haploom.msa.rows import longest_first

# Takes distinct sequences, longest first, and returns the column of each base of each.
AlignInsertions = Callable[[Sequence[bytes]], list[Ints]]

# An insertion as long as the longest of its block needs no aligner with up to this many.
_MAX_STACKED_MISMATCHES = 2


def block_widths(edits: Edits) -> tuple[Ints, Ints]:
    """Return the sorted positions of the insertion blocks, and the number of columns of each."""
    is_insertion = edits.ref_length == 0
    positions, block_of_insertion = np.unique(edits.pos[is_insertion], return_inverse=True)
    end_slots = (edits.slot + edits.alt_length)[is_insertion]
    widths = np.zeros(len(positions), np.int64)
    np.maximum.at(widths, block_of_insertion, end_slots)
    return positions, widths


def assign_slots(edits: Edits, align: AlignInsertions) -> Edits:
    """Lay out anew every block in which an insertion has no slot yet.

    If a block's insertions are nearly the same, they are *stacked*: all begin at slot 0, without
    gaps. The other blocks are given to `align`.
    """
    is_insertion = edits.ref_length == 0
    open_positions = edits.pos[is_insertion & (edits.slot == NO_SLOT)]
    is_open = is_insertion & np.isin(edits.pos, open_positions)
    if not is_open.any():
        return edits

    insertions = _stacked_by_block(edits.take(is_open))
    block_bounds = np.append(np.flatnonzero(changes(insertions.pos)), len(insertions))
    stays_stacked = _can_be_stacked(insertions.bases, insertions.offsets, block_bounds)
    settled = [
        edits.take(~is_open),
        insertions.take(np.repeat(stays_stacked, np.diff(block_bounds))),
    ]
    blocks = pairwise(block_bounds.tolist())
    for (first, last), is_done in zip(blocks, stays_stacked.tolist(), strict=True):
        if not is_done:
            settled.append(_aligned(insertions.slice(first, last), align))
    return Edits.joined(settled).in_order()


def _stacked_by_block(insertions: Edits) -> Edits:
    """Make one edit, at slot 0, of all that a row has in a block. Sort by block, longest first."""
    whole = insertions.with_column(SLOT, NO_SLOT).coalesced().with_column(SLOT, 0)
    return whole.take(np.lexsort((-whole.alt_length, whole.pos)))


def _aligned(block: Edits, align: AlignInsertions) -> Edits:
    """Align the insertions of one block, and split each into an edit for each gapless run."""
    sequences = [block.alt(index).tobytes() for index in range(len(block))]
    distinct = sorted(set(sequences), key=longest_first)
    runs_of = dict(zip(distinct, map(_gapless_runs, align(distinct)), strict=True))
    slots, lengths = zip(*(runs_of[bases] for bases in sequences), strict=True)
    run_counts = [len(of_insertion) for of_insertion in slots]
    table = np.repeat(block.table, run_counts, axis=0)
    table[:, SLOT] = np.concatenate(slots)
    table[:, ALT_LENGTH] = np.concatenate(lengths)
    return Edits(table, block.bases)


def _gapless_runs(columns: Ints) -> tuple[Ints, Ints]:
    """Return the first column and the length of each run of consecutive columns."""
    gaps_before = columns - np.arange(len(columns))
    firsts = np.flatnonzero(changes(gaps_before))
    return columns[firsts], np.diff(firsts, append=len(columns))


@kernel
def _can_be_stacked(bases: Bases, offsets: Ints, block_bounds: Ints) -> Flags:
    """Flag the blocks in which every insertion is a prefix of the longest, or nearly equals it.

    Insertion i is `bases[offsets[i] : offsets[i + 1]]`. Block b has the insertions from
    `block_bounds[b]` to `block_bounds[b + 1]`, of which the first is the longest.
    """
    can_be_stacked = np.ones(len(block_bounds) - 1, np.bool_)
    for block in range(len(can_be_stacked)):
        first, last = block_bounds[block], block_bounds[block + 1]
        longest = bases[offsets[first] : offsets[first + 1]]
        for index in range(first + 1, last):
            other = bases[offsets[index] : offsets[index + 1]]
            mismatches = 0
            for column in range(len(other)):
                mismatches += other[column] != longest[column]  # Adding the flag avoids a branch.
            allowed = _MAX_STACKED_MISMATCHES if len(other) == len(longest) else 0
            if mismatches > allowed:
                can_be_stacked[block] = False
    return can_be_stacked
