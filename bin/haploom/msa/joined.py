"""The MSAs of a section's shards as one MSA, of which only the interval asked for is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from haploom.align.base.edits import ROW, Edits
from haploom.core.arrays import Ints, Table, ranges
from haploom.msa.shard_msa import ShardMsa, chain_keys, whole_chains


class JoinedMsa:
    """Opens the files of `ShardMsa`s that follow each other, given in their order.

    `haplotypes`, `barriers`, `fallbacks` and `contig_names` are as in a `ShardMsa`. `rows` has
    each chain once, with the number of its bases before the first shard that it overlaps.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = list(paths)
        # Intervals are mostly asked for from left to right.
        self._open = lru_cache(maxsize=3)(ShardMsa.open)
        self.fallbacks: Counter[str] = Counter()
        self.contig_names: dict[tuple[int, int], str] = {}
        barriers = []
        rows = []
        for msa in self:
            barriers.append(msa.barriers.copy())
            rows.append(msa.rows.copy())
            self.fallbacks += msa.fallbacks
            self.contig_names |= msa.contig_names
        self.haplotypes = msa.haplotypes  # Every shard lists them all.
        self.rows, _ = _one_row_per_chain(np.concatenate(rows), Edits.empty())
        self.barriers = np.unique(np.concatenate(barriers))
        self.start, self.end = self.barriers[[0, -1]].tolist()
        self._starts = np.array([own[0] for own in barriers])

    def __iter__(self) -> Iterator[ShardMsa]:
        """Open the shards one by one, in the order of the reference."""
        return map(self._open, self._paths)

    def between(self, start: int, end: int) -> ShardMsa:
        """Read the MSA over an interval, which is widened to the nearest barriers."""
        barriers = self._barriers_around(start, end)
        start, end = int(barriers[0]), int(barriers[-1])
        first_shard = self._starts.searchsorted(start, "right") - 1
        last_shard = self._starts.searchsorted(end)

        row_tables = []
        edits_of_shards = []
        row_count = 0
        for path in self._paths[first_shard:last_shard]:
            rows, edits = _overlapping(self._open(path), start, end, first_row=row_count)
            row_tables.append(rows)
            edits_of_shards.append(edits)
            row_count += len(rows)
        rows, edits = _one_row_per_chain(np.concatenate(row_tables), Edits.joined(edits_of_shards))
        # A shard that is not among these may have moved a row's end.
        rows = self.rows[chain_keys(self.rows).searchsorted(chain_keys(rows))]
        return ShardMsa(self.haplotypes, rows, edits, barriers, Counter())

    def _barriers_around(self, start: int, end: int) -> Ints:
        """Return the barriers from the last at or before `start` to the first at or after `end`."""
        first = max(0, int(self.barriers.searchsorted(start, "right")) - 1)
        last = self.barriers.searchsorted(end)
        return self.barriers[first : last + 1]


def _overlapping(msa: ShardMsa, start: int, end: int, first_row: int) -> tuple[Table, Edits]:
    """Select the rows that overlap an interval and their edits in it, as rows from `first_row`."""
    rows = np.flatnonzero((msa.rows["start"] < end) & (msa.rows["end"] > start))
    firsts, lasts = msa.edits.between(rows, start, end)
    edit_counts = lasts - firsts
    new_numbers = first_row + np.repeat(np.arange(len(rows)), edit_counts)
    edits = msa.edits.take(ranges(firsts, edit_counts)).with_column(ROW, new_numbers)
    return msa.rows[rows], edits


def _one_row_per_chain(rows: Table, edits: Edits) -> tuple[Table, Edits]:
    """Merge the rows that a chain has in several shards, and sort them by haplotype and chain."""
    whole, new_numbers = whole_chains(rows)
    return whole, edits.with_column(ROW, new_numbers[edits.row]).in_order()
