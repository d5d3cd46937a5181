"""The edits of a chains file, in columns that are as narrow as their values allow.

Every so many edits, the lengths so far are stored as *totals*. So a few edits from the middle of a
chromosome can be read without adding up all before them.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.align.base.edits import ALT_LENGTH, EDIT_COLUMNS, NO_SLOT, POS, REF_LENGTH, ROW, Edits
from haploom.core.arrays import Bases, Ints, narrowed, offsets_of, ranges
from haploom.core.bases import excerpts

EDITS_BETWEEN_TOTALS = 64
# Up to so many sums are quicker one by one than as arrays.
_FEW = 8


class StoredEdits(NamedTuple):
    positions: NDArray[Any]
    ref_lengths: NDArray[Any]
    alt_lengths: NDArray[Any]
    ref_totals: Ints
    alt_totals: Ints
    bases: Bases

    @classmethod
    def of(cls, edits: Edits) -> Self:
        return cls(
            positions=narrowed(edits.pos),
            ref_lengths=narrowed(edits.ref_length),
            alt_lengths=narrowed(edits.alt_length),
            ref_totals=offsets_of(edits.ref_length)[::EDITS_BETWEEN_TOTALS],
            alt_totals=edits.offsets[::EDITS_BETWEEN_TOTALS],
            bases=edits.bases,
        )

    def bases_before(self, indexes: Ints) -> Ints:
        """Count the new bases of all edits before each of these."""
        return _sums_before(self.alt_lengths, self.alt_totals, indexes)

    def growth_before(self, indexes: Ints) -> Ints:
        """Count those less the bases that they replace."""
        return self.bases_before(indexes) - _sums_before(self.ref_lengths, self.ref_totals, indexes)

    def rows(self, firsts: Ints, ends: Ints, first_row: int) -> Edits:
        """Read ranges of the edits, each as a row."""
        indexes = ranges(firsts, ends - firsts)
        table = self._table(indexes)
        table[:, ROW] = first_row + np.repeat(np.arange(len(firsts)), ends - firsts)
        first_bases = self.bases_before(firsts)
        base_counts = self.bases_before(ends) - first_bases
        return Edits(table, excerpts(self.bases, first_bases, base_counts))

    def row(self, first: int, end: int) -> Edits:
        """Read one range as row 0, which is much quicker than by `rows`."""
        table = self._table(slice(first, end))
        table[:, ROW] = 0
        first_base = _sum_before(self.alt_lengths, self.alt_totals, first)
        base_count = table[:, ALT_LENGTH].sum()
        return Edits(table, self.bases[first_base : first_base + base_count].copy())

    def growth_at(self, index: int) -> int:
        """Return what `growth_before` does, for one edit."""
        replaced = _sum_before(self.ref_lengths, self.ref_totals, index)
        return _sum_before(self.alt_lengths, self.alt_totals, index) - replaced

    def _table(self, chosen: Ints | slice) -> Ints:
        positions = self.positions[chosen]
        table = np.full((len(positions), EDIT_COLUMNS), NO_SLOT)
        table[:, POS] = positions
        table[:, REF_LENGTH] = self.ref_lengths[chosen]
        table[:, ALT_LENGTH] = self.alt_lengths[chosen]
        return table


def _sum_before(lengths: NDArray[Any], totals: Ints, index: int) -> int:
    last_total, count = divmod(index, EDITS_BETWEEN_TOTALS)
    return int(totals[last_total]) + sum(lengths[index - count : index].tolist())


def _sums_before(lengths: NDArray[Any], totals: Ints, indexes: Ints) -> Ints:
    if len(indexes) <= _FEW:
        return np.array([_sum_before(lengths, totals, own) for own in indexes.tolist()], np.int64)
    last_totals, counts = np.divmod(indexes, EDITS_BETWEEN_TOTALS)
    running = offsets_of(lengths[ranges(indexes - counts, counts)].astype(np.int64))
    sums: Ints = totals[last_totals] + np.diff(running[offsets_of(counts)])
    return sums
