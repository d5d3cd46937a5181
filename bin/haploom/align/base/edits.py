"""Aligned sequences, stored as their differences from the reference.

A *row* is one sequence that is aligned to the reference, such as a chain or a row of the MSA. Rows
are as long as chromosomes but differ at one base in a thousand, so only their *edits* are kept. An
edit is one substituted base, an insertion before a position, or a deletion.

    position    0 1 2     3 4 5 6          ROW  POS  REF_LENGTH  ALT_LENGTH     new bases
    reference   A C G - - T A C G            0    1           1           1     T
    row 0       A T G C C T - - G            0    3           0           2     CC
                                             0    4           2           0

The edits of many rows share one table, and their new bases lie end to end in one array: TCC. Where
a row starts and ends is not stored here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import (
    MATCH,
    MISMATCH,
    ON_QUERY,
    ON_REFERENCE,
    length_of,
    operation_of,
)
from haploom.core.arrays import Bases, Flags, Ints, changes, offsets_of, ranges
from haploom.core.bases import excerpts
from haploom.core.kernels.byte_cursor import put_text
from haploom.core.kernels.jit import borrowing_kernel, kernel

# The columns of a table of edits.
ROW = 0
POS = 1  # The first reference base that is replaced, or the one before which bases are inserted.
REF_LENGTH = 2  # The number of reference bases that are replaced.
ALT_LENGTH = 3  # The number of bases that replace them.
# The MSA has a block of columns for all that is inserted at one position. This is the column of
# that block in which an insertion starts.
SLOT = 4
EDIT_COLUMNS = 5

# The slot of an edit that is no insertion, or that has not been given its columns yet.
NO_SLOT = -1
# The bits that a position has in a sort key.
_POSITION_BITS = 39


@dataclass(frozen=True, eq=False)
class Edits:
    """A table of edits, sorted by row and then along the row, and their new bases in that order."""

    table: Ints
    bases: Bases

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros((0, EDIT_COLUMNS), np.int64), np.zeros(0, np.uint8))

    @classmethod
    def of_alignment(cls, alignment: Alignment, query: Bases, row: int = 0) -> Self:
        """List the edits of an alignment. `query` is the whole strand that it aligns a part of."""
        aligned = query[alignment.query_start :]
        return cls(*_edits_of_cigar(alignment.cigar, alignment.ref_start, aligned, row))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put sets of edits one after the other, without sorting them."""
        parts = [cls.empty(), *parts]
        table = np.concatenate([part.table for part in parts])
        bases = np.concatenate([part.bases for part in parts])
        return cls(table, bases)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def row(self) -> Ints:
        return self.table[:, ROW]

    @property
    def pos(self) -> Ints:
        return self.table[:, POS]

    @property
    def end(self) -> Ints:
        return self.pos + self.ref_length

    @property
    def ref_length(self) -> Ints:
        return self.table[:, REF_LENGTH]

    @property
    def alt_length(self) -> Ints:
        return self.table[:, ALT_LENGTH]

    @property
    def slot(self) -> Ints:
        return self.table[:, SLOT]

    @cached_property
    def offsets(self) -> Ints:
        """Where each edit's new bases start in `bases`, and then where the last one's end."""
        return offsets_of(self.alt_length)

    @cached_property
    def _sort_keys(self) -> Ints:
        """Numbers that order the edits by row, then by position, and then insertions first."""
        replaces_bases = self.ref_length > 0
        return _insertion_key(self.row, self.pos) | replaces_bases

    def alt(self, index: int) -> Bases:
        """Return the new bases of one edit."""
        return self.bases[self.offsets[index] : self.offsets[index + 1]]

    def slice(self, first: int, last: int) -> Self:
        """Return the edits from index `first` up to, but without, `last`. Nothing is copied."""
        bases = self.bases[self.offsets[first] : self.offsets[last]]
        return type(self)(self.table[first:last], bases)

    def take(self, selection: Ints | Flags) -> Self:
        """Copy the edits that an array of indexes, or of flags, selects."""
        indexes = np.flatnonzero(selection) if selection.dtype == np.bool_ else selection
        table = self.table.take(indexes, axis=0)  # Several times faster than indexing.
        starts = self.offsets[:-1].take(indexes)
        return type(self)(table, excerpts(self.bases, starts, table[:, ALT_LENGTH].copy()))

    def with_column(self, column: int, values: Ints | int) -> Self:
        table = self.table.copy()
        table[:, column] = values
        return type(self)(table, self.bases)

    def moved(self, distance: int) -> Self:
        """Add a distance to all positions."""
        return self.with_column(POS, self.pos + distance)

    def in_order(self) -> Self:
        """Sort the edits. A row's insertions at one position keep their order."""
        return self.take(np.argsort(self._sort_keys, kind="stable"))

    def between(self, rows: Ints, starts: Ints | int, ends: Ints | int) -> tuple[Ints, Ints]:
        """Find, for each of `rows`, the range of indexes of its edits that start in an interval.

        Insertions at both ends of the interval are included.
        """
        firsts = np.searchsorted(self._sort_keys, _insertion_key(rows, starts), "left")
        lasts = np.searchsorted(self._sort_keys, _insertion_key(rows, ends), "right")
        return firsts, lasts

    def spell(self, ref: Bases, first: int, last: int, start: int, end: int) -> Bases:
        """Apply the edits `first:last` to `ref[start:end]`. Deletions may overhang its ends."""
        bases = self.bases[self.offsets[first] : self.offsets[last]]
        out = np.empty(end - start + len(bases), np.uint8)
        length = put_allele(out, 0, ref, self.table[first:last], bases, start, end)
        return out[:length]

    def split_deletions(self, cuts: Ints) -> Self:
        """Split each deletion at those of the sorted positions `cuts` that lie inside it."""
        first_cuts = np.searchsorted(cuts, self.pos, "right")
        cut_counts = np.maximum(np.searchsorted(cuts, self.end, "left") - first_cuts, 0)
        # An edit is repeated once for each cut. That copy starts at the cut, where the one before
        # it now ends.
        table = np.repeat(self.table, cut_counts + 1, axis=0)
        originals = offsets_of(cut_counts + 1)[:-1]
        copies = ranges(originals + 1, cut_counts)
        cut_positions = cuts[ranges(first_cuts, cut_counts)]
        ends = table[:, POS] + table[:, REF_LENGTH]
        ends[copies - 1] = cut_positions
        table[copies, POS] = cut_positions
        table[:, REF_LENGTH] = ends - table[:, POS]
        return type(self)(table, self.bases)

    def coalesced(self) -> Self:
        """Join deletions that touch, and insertions that touch and whose slots follow on."""
        is_deletion = self.alt_length == 0
        is_insertion = self.ref_length == 0
        slot_after = np.where(self.slot == NO_SLOT, NO_SLOT, self.slot + self.alt_length)
        # These have a flag for each pair of consecutive edits.
        in_one_row = ~changes(self.row)[1:]
        touch = in_one_row & (self.end[:-1] == self.pos[1:])
        both_delete = is_deletion[:-1] & is_deletion[1:]
        both_insert = is_insertion[:-1] & is_insertion[1:]
        slots_follow = slot_after[:-1] == self.slot[1:]

        joins_previous = np.zeros(len(self), np.bool_)
        joins_previous[1:] = touch & (both_delete | (both_insert & slots_follow))
        return self.merged(np.flatnonzero(~joins_previous))

    def starts_a_run(self) -> Flags:
        """Flag the first edit of each *run*: a series of a row's edits with no match among them."""
        is_first = changes(self.row)
        is_first[1:] |= self.pos[1:] > self.end[:-1]
        return is_first

    def runs(self) -> Self:
        """Merge each run into one edit, which may replace several bases by several others."""
        return self.merged(np.flatnonzero(self.starts_a_run()))

    def merged(self, firsts: Ints) -> Self:
        """Merge the edits from each of the indexes `firsts` up to the next one. They must touch."""
        table = self.table.take(firsts, axis=0)
        bounds = np.append(firsts, len(self))
        later = ranges(firsts + 1, np.diff(bounds) - 1)  # Most edits stay alone.
        groups = firsts.searchsorted(later) - 1
        for column in (REF_LENGTH, ALT_LENGTH):
            np.add.at(table[:, column], groups, self.table[later, column])
        return type(self)(table, self.bases)


def _insertion_key(rows: Ints, positions: Ints | int) -> Ints:
    """Return the sort key of an insertion. Any other edit there has the lowest bit set as well."""
    return (rows << _POSITION_BITS | positions) << 1


@borrowing_kernel
def put_allele(
    out: Bases, at: int, ref: Bases, table: Ints, bases: Bases, start: int, end: int
) -> int:
    """Write `ref[start:end]`, with edits applied, to `out[at:]`. Return the index after it.

    `table` has consecutive edits of one row, and `bases` begins with their new bases.
    """
    ref_at = start
    bases_at = 0
    for index in range(len(table)):
        position = table[index, POS]
        alt_length = table[index, ALT_LENGTH]
        at = put_text(out, at, ref[ref_at : min(end, position)])
        at = put_text(out, at, bases[bases_at : bases_at + alt_length])
        ref_at = position + table[index, REF_LENGTH]
        bases_at += alt_length
    return put_text(out, at, ref[ref_at:end])


@kernel
def _edits_of_cigar(cigar: Ints, ref_start: int, query: Bases, row: int) -> tuple[Ints, Bases]:
    """Return the table and the new bases of a CIGAR's edits. `query` begins where it does."""
    edit_count = 0
    base_count = 0
    for code in cigar:
        if operation_of(code) != MATCH:
            edit_count += length_of(code) if operation_of(code) == MISMATCH else 1
            base_count += length_of(code) * ON_QUERY[operation_of(code)]
    table = np.empty((edit_count, EDIT_COLUMNS), np.int64)
    bases = np.empty(base_count, np.uint8)

    edit = 0
    bases_at = 0
    ref_at = ref_start
    query_at = 0
    for code in cigar:
        operation = operation_of(code)
        # A run of mismatches is taken base by base, and any other run as a whole.
        repeats = length_of(code) if operation == MISMATCH else 1
        length = 1 if operation == MISMATCH else length_of(code)
        ref_length = length * ON_REFERENCE[operation]
        alt_length = length * ON_QUERY[operation]
        for _ in range(repeats):
            if operation != MATCH:
                table[edit, ROW] = row
                table[edit, POS] = ref_at
                table[edit, REF_LENGTH] = ref_length
                table[edit, ALT_LENGTH] = alt_length
                table[edit, SLOT] = NO_SLOT
                for index in range(alt_length):
                    bases[bases_at + index] = query[query_at + index]
                edit += 1
                bases_at += alt_length
            ref_at += ref_length
            query_at += alt_length
    return table, bases
