"""Insertion blocks: the columns that rows share between two reference bases."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from haploom.align.edits import ALT_LENGTH, NO_SLOT, SLOT, Edits
from haploom.arrays import Bases, Flags, Ints, changes
from haploom.jit import kernel

# For distinct sequences, longest first: the column of each of their bases.
AlignInsertions = Callable[[Sequence[bytes]], list[Ints]]


def block_widths(edits: Edits) -> tuple[Ints, Ints]:
    """The sorted positions of the insertion blocks, and their widths."""
    inserting = edits.ref_length == 0
    positions, block = np.unique(edits.pos[inserting], return_inverse=True)
    widths = np.zeros(len(positions), np.int64)
    np.maximum.at(widths, block, (edits.slot + edits.alt_length)[inserting])
    return positions, widths


def assign_slots(edits: Edits, align: AlignInsertions) -> Edits:
    """Lay out every block in which an insertion has no slot yet."""
    inserting = edits.ref_length == 0
    unsettled = inserting & np.isin(edits.pos, edits.pos[inserting & (edits.slot == NO_SLOT)])
    if not unsettled.any():
        return edits
    whole = edits.take(unsettled).with_column(SLOT, NO_SLOT).coalesced().with_column(SLOT, 0)
    whole = whole.take(np.lexsort((-whole.alt_length, whole.pos)))
    bounds = np.append(np.flatnonzero(changes(whole.pos)), len(whole))
    stacked = _can_be_stacked(whole.bases, whole.offsets, bounds)
    parts = [edits.take(~unsettled), whole.take(np.repeat(stacked, np.diff(bounds)))]
    for (first, last), done in zip(pairwise(bounds.tolist()), stacked.tolist(), strict=True):
        if not done:
            parts.append(_aligned(whole.slice(first, last), align))
    return Edits.joined(parts).in_order()


def _aligned(block: Edits, align: AlignInsertions) -> Edits:
    inserted = [block.alt(index).tobytes() for index in range(len(block))]
    distinct = sorted(set(inserted), key=lambda bases: (-len(bases), bases))
    pieces = {}
    for bases, columns in zip(distinct, align(distinct), strict=True):
        firsts = np.flatnonzero(changes(columns - np.arange(len(columns))))
        pieces[bases] = columns[firsts], np.diff(firsts, append=len(columns))
    slots, lengths = zip(*(pieces[bases] for bases in inserted), strict=True)
    table = np.repeat(block.table, [len(piece) for piece in slots], axis=0)
    table[:, SLOT], table[:, ALT_LENGTH] = np.concatenate(slots), np.concatenate(lengths)
    return Edits(table, block.bases)


@kernel
def _can_be_stacked(bases: Bases, offsets: Ints, bounds: Ints) -> Flags:
    """Whether each block's insertions are starts of its first, or differ from it by two bases."""
    stacked = np.ones(len(bounds) - 1, np.bool_)
    for block in range(len(stacked)):
        longest = bases[offsets[bounds[block]] : offsets[bounds[block] + 1]]
        for index in range(bounds[block] + 1, bounds[block + 1]):
            other, mismatches = bases[offsets[index] : offsets[index + 1]], 0
            for column in range(len(other)):
                mismatches += other[column] != longest[column]
            if mismatches > (2 if len(other) == len(longest) else 0):
                stacked[block] = False
    return stacked
