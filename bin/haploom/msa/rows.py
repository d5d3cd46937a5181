"""The rows of an MSA while they are being aligned, and the means to realign parts of them.

A row is one alignment of a contig to the reference. It is stored as its span on the reference and
its *edits*, which are its differences from the reference (align/base/edits.py):

    position    0 1 2     3 4 5 6
    reference   G A C - - G T A C
    row         G T C A A G - A C    T for the base at 1, AA before 3, the base at 4 deleted

Every step of the multiple alignment works alike. It picks an interval, asks a `Rewrite` for the
distinct sequences that the rows spell there, aligns those, and hands back their new edits.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import (
    ALT_LENGTH,
    EDIT_COLUMNS,
    NO_SLOT,
    POS,
    REF_LENGTH,
    ROW,
    SLOT,
    Edits,
)
from haploom.core.arrays import Bases, Ints, ranges
from haploom.core.bases import GAP
from haploom.core.kernels.jit import kernel


@dataclass(frozen=True)
class Rows:
    """Rows, each from its item of `starts` to its item of `ends` on the reference `ref`.

    Each row begins and ends with a match, and no step moves its ends.

    `barriers` are sorted positions that no edit touches or may come to touch. What happens between
    two of them depends on nothing outside, which is why the shard size cannot change a result.
    """

    ref: Bases
    starts: Ints
    ends: Ints
    edits: Edits
    barriers: Ints
    # By a large gap's start, end and inserted bases: the margin that footprints.py has found.
    known_margins: dict[tuple[int, int, bytes], int] = field(default_factory=dict)

    def with_edits(self, edits: Edits) -> "Rows":
        return replace(self, edits=edits)


class Carrier(NamedTuple):
    """A row that has some allele, and the range of the edits with which it spells that allele."""

    row: int
    first_edit: int
    last_edit: int  # Not included.

    @property
    def edit_count(self) -> int:
        return self.last_edit - self.first_edit


class Allele(NamedTuple):
    """A sequence that some rows spell over an interval of the reference."""

    bases: bytes
    carriers: list[Carrier]


class Rewrite:
    """Collects new alignments of rows, over intervals that do not touch each other."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        # The index of the first edit and the number of edits, of each range that is replaced.
        self._replaced: list[tuple[int, int]] = []
        self._added: list[Edits] = []

    def alleles(self, row_numbers: Ints, start: int, end: int) -> list[Allele]:
        """Group some rows by what they spell over an interval. The longest allele comes first.

        Where a row has not begun or is over, it reads as the reference.
        """
        edits = self._rows.edits
        firsts, lasts = edits.between(row_numbers, start, end)
        carriers: dict[bytes, list[Carrier]] = {}
        for carrier in map(Carrier, row_numbers.tolist(), firsts.tolist(), lasts.tolist()):
            bases = edits.spell(self._rows.ref, carrier.first_edit, carrier.last_edit, start, end)
            carriers.setdefault(bases.tobytes(), []).append(carrier)
        return [Allele(bases, carriers[bases]) for bases in sorted(carriers, key=longest_first)]

    def realign(self, allele: Allele, edits: Edits) -> None:
        """Have the carriers of an allele spell it with these edits in place of their own.

        A row whose ends this would move keeps the alignment that it has.
        """
        for carrier in allele.carriers:
            start, end = self._rows.starts[carrier.row], self._rows.ends[carrier.row]
            if not len(edits) or (start < edits.pos[0] and edits.end[-1] < end):
                self._replaced.append((carrier.first_edit, carrier.edit_count))
                self._added.append(edits.with_column(ROW, carrier.row))

    def result(self) -> Rows:
        """Return the rows with all new alignments in place."""
        edits = self._rows.edits
        if self._replaced:
            firsts, counts = np.array(self._replaced).T
            is_kept = np.ones(len(edits), np.bool_)
            is_kept[ranges(firsts, counts)] = False
            edits = Edits.joined([edits.take(is_kept), *self._added]).in_order()
        return self._rows.with_edits(edits.coalesced())


def longest_first(sequence: bytes) -> tuple[int, bytes]:
    """A sort key that orders sequences by falling length, and then alphabetically."""
    return -len(sequence), sequence


def edits_of_columns(ref_row: Bases, row: Bases, start: int) -> Edits:
    """Read the edits off two rows of an MSA that are given as text, with '-' for gaps.

    The first base of `ref_row` has the position `start`. Each column in which the two differ
    becomes one edit, so a longer gap is several edits until they are `coalesced`.
    """
    return Edits(*_edits_of_columns(ref_row, row, start))


@kernel
def _edits_of_columns(ref_row: Bases, row: Bases, position: int) -> tuple[Ints, Bases]:
    """Return the table and the bases of an `Edits`, all with row number 0."""
    table = np.zeros((len(row), EDIT_COLUMNS), np.int64)
    bases = np.empty(len(row), np.uint8)
    edit_count = 0
    base_count = 0
    slot = 0  # The number of columns since the last one with a reference base.
    for column in range(len(row)):
        has_ref_base = ref_row[column] != GAP
        if ref_row[column] != row[column]:
            table[edit_count, POS] = position
            table[edit_count, REF_LENGTH] = 1 if has_ref_base else 0
            table[edit_count, SLOT] = NO_SLOT if has_ref_base else slot
            if row[column] != GAP:
                table[edit_count, ALT_LENGTH] = 1
                bases[base_count] = row[column]
                base_count += 1
            edit_count += 1
        if has_ref_base:
            position += 1
            slot = 0
        else:
            slot += 1
    return table[:edit_count].copy(), bases[:base_count].copy()
