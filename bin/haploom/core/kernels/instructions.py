"""Instructions of the CPU that kernels can call. Internal.

Each is written here as Python, which says what it does. In a kernel, `instruction_code.py` puts
one instruction or a few in its place, which check no index.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

WORD_BYTES = 8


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
