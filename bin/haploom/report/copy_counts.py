"""How many copies a sequence has of each of its parts, counted by its own k-mers.

The copies of a repeat differ, so that most k-mers are missing from some of them. The commonest
k-mer of a short *window* is missing from the fewest, and gives the count. But that would also count
every Alu. So most k-mers of the window must be repeated, and the median is taken over a few columns
of the picture, which hides a repeat that is too short to be seen.

K-mers are counted by sorting them. To take little memory, that is done in passes over the sequence,
each of which takes the k-mers with some of the hashes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from haploom.core.arrays import Bases, Hashes, Ints
from haploom.core.kernels.jit import borrowing_kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll, scramble

_K = 21
_MAX_WINDOW = 200
_BLOCKS_TO_EACH_SIDE = 3
_KMERS_IN_A_PASS = 1 << 23
# A *key* is a k-mer in the high bits of a number, and its window in these low bits.
_WINDOW_BITS = 64 - 2 * _K
_WINDOW_MASK = (1 << _WINDOW_BITS) - 1


def copies_along(bases: Bases, column_bases: int) -> tuple[Ints, int]:
    """Return the copies of each block, and the blocks' length, which is near that of a column."""
    window = max(min(column_bases, _MAX_WINDOW), (len(bases) >> _WINDOW_BITS) + 1)
    repeated, most_copies = np.zeros((2, -(-len(bases) // window)), np.int64)
    passes = 1 << (len(bases) // _KMERS_IN_A_PASS).bit_length()
    room = np.empty(len(bases) + 1, np.uint64)  # Only the part that is used takes memory.
    for number in range(passes):
        keys = room[: _put_keys(room, bases, window, number, passes)]
        keys.sort()
        _tally_repeats(keys, repeated, most_copies)
    by_window = np.where(2 * repeated > window, most_copies, 1)

    windows_in_block = max(1, column_bases // window)
    by_block = np.pad(_medians(_in_rows(by_window, windows_in_block)), _BLOCKS_TO_EACH_SIDE, "edge")
    around = sliding_window_view(by_block, 2 * _BLOCKS_TO_EACH_SIDE + 1)
    return _medians(around), window * windows_in_block


@borrowing_kernel
def _put_keys(keys: Hashes, bases: Bases, window: int, own_pass: int, passes: int) -> int:
    """Write the keys of one pass, and count them. A k-mer is in the window of its middle base."""
    count = 0
    forward = backward = np.uint64(0)
    since_n = 0
    own_window, next_window_at = 0, window + _K // 2
    for at in range(len(bases)):
        code = CODES[bases[at]]
        since_n = 0 if code == NO_BASE else since_n + 1
        forward, backward = roll(forward, backward, code, _K)
        if at == next_window_at:
            own_window += 1
            next_window_at += window
        kmer = min(forward, backward)
        # To avoid a branch, every base stores a key, and only a wanted one is kept.
        keys[count] = kmer << np.uint64(_WINDOW_BITS) | np.uint64(own_window)
        count += (since_n >= _K) & (int(scramble(kmer) & np.uint64(passes - 1)) == own_pass)
    return count


@borrowing_kernel
def _tally_repeats(keys: Hashes, repeated: Ints, most_copies: Ints) -> None:
    """Enter the k-mers that occur several times among sorted keys into their windows' figures."""
    first = 0
    for end in range(1, len(keys) + 1):
        if end < len(keys) and not (keys[end] ^ keys[first]) >> np.uint64(_WINDOW_BITS):
            continue
        if end - first > 1:
            for index in range(first, end):
                window = keys[index] & np.uint64(_WINDOW_MASK)
                repeated[window] += 1
                most_copies[window] = max(most_copies[window], end - first)
        first = end


def _in_rows(values: Ints, width: int) -> Ints:
    """The last row is filled up with the last value."""
    return np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)


def _medians(rows: Ints) -> Ints:
    medians: Ints = np.sort(rows)[:, rows.shape[1] // 2]
    return medians
