"""Instructions of the CPU that kernels can call. Internal.

Each is written here as Python, which says what it does. In a kernel, `instruction_code.py` puts
one instruction or a few in its place, which check no index.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

WORD_BYTES = 8
LANES = 8


def prefetch(array: NDArray[Any], index: int) -> None:
    """Start to fetch an item from memory, and go on meanwhile. Any index is harmless."""


def word_at(data: NDArray[np.uint8], start: int) -> np.uint64:
    """Read eight bytes of a contiguous array as one number, with the first byte lowest."""
    return np.uint64(int.from_bytes(data[start : start + WORD_BYTES].tobytes(), "little"))


def trailing_zeros(word: np.uint64) -> int:
    """Count the zeros below the lowest bit that is set. There must be one."""
    return (int(word) & -int(word)).bit_length() - 1


def set_bits(word: np.uint64) -> int:
    return int(word).bit_count()


def running_maximum(
    values: NDArray[np.int32], first: int, before: int, slope: int, drop: int
) -> int:
    """Raise each of LANES values to the best one up to it, less `drop` and `slope` for each step.

    `before` is the highest value + index * slope ahead of `first`. Returns it for the next call.

    The compiler vectorises a loop only if no item depends on the one before. But the maxima of
    eight items take just three steps, in each of which every item looks twice as far back:

        items     3 1 4 1 5 9 2 6
        1 back    3 3 4 4 5 9 9 6
        2 back    3 3 4 4 5 9 9 9      and then 4 back
    """
    for index in range(first, first + LANES):
        before = max(before, values[index] + index * slope)
        values[index] = max(values[index], before - index * slope - drop)
    return before
