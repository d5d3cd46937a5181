"""A pairwise alignment, told base by base."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from haploom.align.base.cigar import from_partners, partners
from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH, Edits
from haploom.core.arrays import Bases, Flags, Ints, changes
from haploom.core.kernels.jit import kernel

_NOT_INSERTED = -1


class Insertion(NamedTuple):
    """The query's bases from `start` to `end` are inserted before the target's base `position`."""

    position: int
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


@dataclass(frozen=True, eq=False)
class Placement:
    """Where each base of a query lies on a target: on a base of it, or inserted before one.

        target        A C - - G T A
        query         A C T T G - A
        position      0 1 2 2 2   4
        is_inserted   0 0 1 1 0   0

    Both arrays have an item for each base of the query. A deletion is a position that is skipped.
    Unlike two CIGARs, two placements of one query can be compared and mixed base by base.
    """

    position: Ints
    is_inserted: Flags

    @classmethod
    def aligned_to(cls, positions: Ints) -> Self:
        """Place a query on these bases of the target, with nothing inserted."""
        return cls(positions, np.zeros(len(positions), np.bool_))

    @classmethod
    def inserted_at(cls, position: int, length: int) -> Self:
        return cls(np.full(length, position), np.ones(length, np.bool_))

    @classmethod
    def with_insertions(cls, aligned: Ints, inserted_before: Ints) -> Self:
        """Merge the sorted positions of a query's aligned bases and of its inserted bases."""
        indexes = np.searchsorted(aligned, inserted_before)
        is_inserted = np.insert(np.zeros(len(aligned), np.bool_), indexes, True)
        return cls(np.insert(aligned, indexes, inserted_before), is_inserted)

    @classmethod
    def of_edits(cls, edits: Edits, start: int, end: int) -> Self:
        """Place what one row spells from `start` to `end` on that stretch of the reference."""
        return cls(*_of_edits(edits.table, start, end))

    @classmethod
    def of_cigar(cls, cigar: Ints, query_length: int) -> Self:
        codes = partners(cigar, query_length)  # An inserted base has its position complemented.
        is_inserted = codes < 0
        return cls(np.where(is_inserted, ~codes, codes), is_inserted)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        """Join the placements of consecutive parts of a query."""
        position = np.concatenate([part.position for part in parts])
        return cls(position, np.concatenate([part.is_inserted for part in parts]))

    def __len__(self) -> int:
        return len(self.position)

    def cigar(self, target: Bases, query: Bases) -> Ints:
        """Convert to a CIGAR that spans both sequences from end to end."""
        codes = np.where(self.is_inserted, ~self.position, self.position)
        return from_partners(target, query, codes)

    def clipped(self, start: int, end: int) -> Self:
        """Keep only the query's bases from `start` to `end`."""
        return type(self)(self.position[start:end], self.is_inserted[start:end])

    def shifted(self, distance: int) -> Self:
        return type(self)(self.position + distance, self.is_inserted)

    def through(self, onward: Self, final_length: int) -> Self:
        """Carry the query over to a third sequence, on which `onward` places the target.

        A base is inserted there if it is inserted in the target, or if it lies on a base of the
        target that is itself inserted. `final_length` is the length of the third sequence.
        """
        # The added items stand for the target's end, before which a base can be inserted too.
        position = np.append(onward.position, final_length)[self.position]
        lies_on_insertion = np.append(onward.is_inserted, False)[self.position]
        return type(self)(position, self.is_inserted | lies_on_insertion)

    def differs_from(self, other: Self) -> Flags:
        """Flag the bases that another placement of the same query puts elsewhere."""
        differs: Flags = (self.position != other.position) | (self.is_inserted != other.is_inserted)
        return differs

    def replaced(self, where: Flags, other: Self) -> Self:
        """Take the places of the flagged bases from another placement of the same query."""
        position = np.where(where, other.position, self.position)
        return type(self)(position, np.where(where, other.is_inserted, self.is_inserted))

    def insertions(self, min_length: int) -> list[Insertion]:
        """List the insertions of at least `min_length` bases, from left to right."""
        starts = np.flatnonzero(changes(np.where(self.is_inserted, self.position, _NOT_INSERTED)))
        lengths = np.diff(starts, append=len(self))
        is_wanted = self.is_inserted[starts] & (lengths >= min_length)
        return [
            Insertion(int(self.position[start]), start, start + length)
            for start, length in zip(
                starts[is_wanted].tolist(), lengths[is_wanted].tolist(), strict=True
            )
        ]


@kernel
def _of_edits(table: Ints, start: int, end: int) -> tuple[Ints, Flags]:
    length = end - start + table[:, ALT_LENGTH].sum() - table[:, REF_LENGTH].sum()
    position = np.empty(length, np.int64)
    is_inserted = np.zeros(length, np.bool_)
    base = 0
    ref_at = start
    for index in range(len(table) + 1):
        for on_reference in range(ref_at, table[index, POS] if index < len(table) else end):
            position[base] = on_reference - start
            base += 1
        if index < len(table):
            alt_length = table[index, ALT_LENGTH]
            position[base : base + alt_length] = table[index, POS] - start
            is_inserted[base : base + alt_length] = table[index, REF_LENGTH] == 0
            base += alt_length
            ref_at = table[index, POS] + table[index, REF_LENGTH]
    return position, is_inserted
