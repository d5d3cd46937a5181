"""How many copies a sequence has of each of its parts, counted by its own k-mers.

The copies of a repeat differ, so that most k-mers are missing from some of them. The commonest
k-mer of a short *window* is missing from the fewest, and gives the count. But that would also count
every Alu. So most k-mers of the window must be repeated, and the median is taken over a few columns
of the picture, which hides a repeat that is too short to be seen.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from haploom.core.arrays import Bases, Ints
from haploom.core.bases import N
from haploom.kmers.counts import NO_KMER, kmers_along

_K = 21
_MAX_WINDOW = 200
_BLOCKS_TO_EACH_SIDE = 3


def copies_along(bases: Bases, column_bases: int) -> tuple[Ints, int]:
    """Return the copies of each block, and the blocks' length, which is near that of a column."""
    margin = np.full(_K // 2, N, np.uint8)
    padded = np.concatenate([margin, bases, margin])
    kmers = kmers_along(padded, np.array([0, len(padded)]), _K)
    _, numbers, counts = np.unique(kmers, return_inverse=True, return_counts=True)
    window = min(column_bases, _MAX_WINDOW)
    windows = _in_rows(np.where(kmers == NO_KMER, 1, counts[numbers]), window)
    is_repeat = 2 * (windows > 1).sum(axis=1) > window
    by_window = np.where(is_repeat, windows.max(axis=1), 1)

    windows_in_block = column_bases // window
    by_block = np.pad(_medians(_in_rows(by_window, windows_in_block)), _BLOCKS_TO_EACH_SIDE, "edge")
    around = sliding_window_view(by_block, 2 * _BLOCKS_TO_EACH_SIDE + 1)
    return _medians(around), window * windows_in_block


def _in_rows(values: Ints, width: int) -> Ints:
    """The last row is filled up with the last value."""
    return np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)


def _medians(rows: Ints) -> Ints:
    medians: Ints = np.sort(rows)[:, rows.shape[1] // 2]
    return medians
