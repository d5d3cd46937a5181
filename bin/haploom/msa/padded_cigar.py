"""Padded CIGARs, by which SAM and CRAM can hold a multiple alignment.

A plain CIGAR says that a row inserts bases, but not in which columns of the *block* that all rows
share between two reference bases. The operation P stands for a column of a block in which the row
has no base. With it, a block has the same width in every row that spans it:

    reference   G A - - - C T
    row 1       G A T T G C T    2M3I2M
    row 2       G A - - G C -    2M2P1I1M1D
    row 3       G C - - - C T    2M3P2M

This module converts between such CIGARs and tables of edits (align/base/edits.py), in which an
insertion has a SLOT: the number of its first column within the block.
"""

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, EDIT_COLUMNS, NO_SLOT, POS, REF_LENGTH, ROW, SLOT
from haploom.core.arrays import Bases, Ints, Text
from haploom.core.kernels.byte_cursor import put_number, put_text, take_number
from haploom.core.kernels.jit import kernel

_ALIGNED = ord("M")  # A match or a mismatch.
_MATCH = ord("=")
_MISMATCH = ord("X")
_INSERTION = ord("I")
_DELETION = ord("D")
_PADDING = ord("P")
# The columns of a table of operations.
_LETTER, _LENGTH = range(2)
# Ten digits and a letter.
_MAX_OPERATION_TEXT = 11


@kernel
def padded_cigar(table: Ints, block_positions: Ints, widths: Ints, start: int, end: int) -> Text:
    """Write the CIGAR of a row from `start` to `end` on the reference.

    `table` has the row's edits in that interval. The sorted `block_positions` and the `widths`
    describe the insertion blocks of the whole MSA, including those in which this row has nothing.
    """
    first_block = np.searchsorted(block_positions, start + 1)
    last_block = np.searchsorted(block_positions, end)
    capacity = 2 * len(table) + 2 * (last_block - first_block) + 1
    operations = np.empty((capacity, 2), np.int64)
    count = 0
    edit = 0
    position = start
    deleted_until = start
    for block in range(first_block, last_block + 1):
        # The reference bases before the block. The last round takes those after the last block.
        stop = block_positions[block] if block < last_block else end
        while position < stop:
            if position < deleted_until:
                reached = min(deleted_until, stop)
                count = _push(operations, count, _DELETION, reached - position)
            elif edit < len(table) and table[edit, POS] < stop:
                reached = table[edit, POS]
                count = _push(operations, count, _ALIGNED, reached - position)
                # A substitution deletes nothing, and becomes part of the next M.
                deleted_until = reached + table[edit, REF_LENGTH] - table[edit, ALT_LENGTH]
                edit += 1
            else:
                reached = stop
                count = _push(operations, count, _ALIGNED, reached - position)
            position = reached

        # The block: the row's insertions, with padding before, between and after them.
        slot = 0
        while edit < len(table) and table[edit, POS] == stop and table[edit, REF_LENGTH] == 0:
            count = _push(operations, count, _PADDING, table[edit, SLOT] - slot)
            count = _push(operations, count, _INSERTION, table[edit, ALT_LENGTH])
            slot = table[edit, SLOT] + table[edit, ALT_LENGTH]
            edit += 1
        if block < last_block:
            count = _push(operations, count, _PADDING, widths[block] - slot)

    text = np.empty(_MAX_OPERATION_TEXT * count, np.uint8)
    at = 0
    for index in range(count):
        at = put_number(text, at, operations[index, _LENGTH])
        text[at] = operations[index, _LETTER]
        at += 1
    return text[:at]


@kernel
def _push(operations: Ints, count: int, letter: int, length: int) -> int:
    """Add an operation after the first `count`, or lengthen the last one. Returns the new count."""
    if length == 0:
        return count
    if count > 0 and operations[count - 1, _LETTER] == letter:
        operations[count - 1, _LENGTH] += length
        return count
    operations[count, _LETTER] = letter
    operations[count, _LENGTH] = length
    return count + 1


@kernel
def edits_of_padded_cigar(cigar: Text, ref: Bases, row: Bases) -> tuple[Ints, Bases]:
    """Return the table and the bases of the `Edits` of a record whose sequence is `row`.

    `ref` is the reference from the record's start on, and positions count from there. A damaged
    CIGAR that asks for more bases than there are reads nothing beyond them.
    """
    table = np.empty((len(cigar) + len(row), EDIT_COLUMNS), np.int64)
    bases = np.empty(len(row), np.uint8)
    edit_count = 0
    base_count = 0
    in_cigar = 0
    in_ref = 0
    in_row = 0
    slot = 0
    while in_cigar < len(cigar):
        in_cigar, length = take_number(cigar, in_cigar)
        letter = cigar[in_cigar]
        in_cigar += 1
        if letter in (_ALIGNED, _MATCH, _MISMATCH):
            available = min(length, len(ref) - in_ref, len(row) - in_row)
            for index in range(max(0, available)):
                if ref[in_ref + index] != row[in_row + index]:
                    edit_count = _put_edit(table, edit_count, in_ref + index, 1, 1, NO_SLOT)
                    bases[base_count] = row[in_row + index]
                    base_count += 1
            in_ref += length
            in_row += length
            slot = 0
        elif letter == _DELETION:
            edit_count = _put_edit(table, edit_count, in_ref, length, 0, NO_SLOT)
            in_ref += length
            slot = 0
        elif letter == _INSERTION and in_row + length <= len(row):
            edit_count = _put_edit(table, edit_count, in_ref, 0, length, slot)
            base_count = put_text(bases, base_count, row[in_row : in_row + length])
            in_row += length
            slot += length
        elif letter == _PADDING:
            slot += length
    return table[:edit_count].copy(), bases[:base_count].copy()


@kernel
def _put_edit(
    table: Ints, count: int, position: int, ref_length: int, alt_length: int, slot: int
) -> int:
    """Add an edit of row 0 after the first `count` of a table. Returns the new count."""
    table[count, ROW] = 0
    table[count, POS] = position
    table[count, REF_LENGTH] = ref_length
    table[count, ALT_LENGTH] = alt_length
    table[count, SLOT] = slot
    return count + 1
