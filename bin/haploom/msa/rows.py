"""Rows on their way from pairwise alignments to a multiple one."""

from dataclasses import dataclass, replace

import numpy as np

from haploom.align.edits import ALT_LENGTH, NO_SLOT, POS, REF_LENGTH, ROW, SLOT, Edits
from haploom.arrays import Bases, Ints, ranges
from haploom.jit import kernel
from haploom.sequence.bases import GAP


@dataclass(frozen=True)
class Rows:
    """Each row begins and ends with a match, and no step moves its ends.

    `barriers` are sorted positions that no edit touches or may come to touch. What happens between
    two of them depends on nothing outside, which is why the shard size cannot change a result.
    """

    ref: Bases
    starts: Ints
    ends: Ints
    edits: Edits
    barriers: Ints

    def with_edits(self, edits: Edits) -> "Rows":
        return replace(self, edits=edits)


@dataclass(frozen=True)
class Allele:
    """What some rows spell over an interval, and the range of each one's edits in it."""

    bases: bytes
    rows: list[int]
    firsts: list[int]
    lasts: list[int]


class Rewrite:
    """Collects new alignments of rows over intervals that do not touch each other."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._replaced: list[tuple[int, int]] = []
        self._added: list[Edits] = []

    def alleles(self, members: Ints, start: int, end: int) -> list[Allele]:
        """Longest first. Where a row has not begun or is over, it reads as the reference."""
        ref, edits = self._rows.ref, self._rows.edits
        firsts, lasts = edits.between(members, start, end)
        found: dict[bytes, Allele] = {}
        for row, first, last in zip(members.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
            bases = edits.spell(ref, first, last, start, end).tobytes()
            allele = found.setdefault(bases, Allele(bases, [], [], []))
            allele.rows.append(row)
            allele.firsts.append(first)
            allele.lasts.append(last)
        return sorted(found.values(), key=lambda allele: (-len(allele.bases), allele.bases))

    def realign(self, allele: Allele, edits: Edits) -> None:
        """A row whose ends this would move keeps the alignment that it has."""
        for row, first, last in zip(allele.rows, allele.firsts, allele.lasts, strict=True):
            start, end = self._rows.starts[row], self._rows.ends[row]
            if not len(edits) or (start < edits.pos[0] and edits.end[-1] < end):
                self._replaced.append((first, last - first))
                self._added.append(edits.with_column(ROW, row))

    def result(self) -> Rows:
        edits = self._rows.edits
        if self._replaced:
            kept = np.ones(len(edits), np.bool_)
            kept[ranges(*np.array(self._replaced).T)] = False
            edits = Edits.joined([edits.take(kept), *self._added]).in_order()
        return self._rows.with_edits(edits.coalesced())


def edits_of_columns(ref_row: Bases, row: Bases, start: int) -> Edits:
    """From two rows of an MSA, with '-' for gaps, whose first reference base is at `start`."""
    return Edits(*_edits_of_columns(ref_row, row, start))


@kernel
def _edits_of_columns(ref_row: Bases, row: Bases, position: int) -> tuple[Ints, Bases]:
    table, bases = np.zeros((len(row), 5), np.int64), np.empty(len(row), np.uint8)
    count = size = slot = 0
    for column in range(len(row)):
        on_reference, present = ref_row[column] != GAP, row[column] != GAP
        if ref_row[column] != row[column]:
            table[count, POS], table[count, SLOT] = position, NO_SLOT if on_reference else slot
            table[count, REF_LENGTH], table[count, ALT_LENGTH] = on_reference, present
            bases[size] = row[column]
            count, size = count + 1, size + present
        position += on_reference
        slot = 0 if on_reference else slot + 1
    return table[:count].copy(), bases[:size].copy()
