"""Eight 32-bit integers in one of the CPU's vector registers. Internal.

Each operation is written here with numpy, which says what it does. In a kernel, `lane_code.py` puts
vector instructions in its place, which check no index. Lanes can also be added and subtracted.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

LANES = 8
Lanes: TypeAlias = NDArray[np.int32]


def load(array: NDArray[Any], start: int) -> Lanes:
    """Read from a contiguous array of bytes or of 32-bit integers."""
    return array[start : start + LANES].astype(np.int32)


def store(array: NDArray[np.int32], start: int, values: Lanes) -> None:
    array[start : start + LANES] = values


def ramp(first: int, step: int) -> Lanes:
    """Count up from `first`. With a step of 0, all lanes have that."""
    return (first + step * np.arange(LANES)).astype(np.int32)


def larger(one: Lanes, other: Lanes) -> Lanes:
    return np.maximum(one, other)


def if_equal(one: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(one == other, then, otherwise)


def if_less(one: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(one < other, then, otherwise)


def running_maxima(values: Lanes) -> Lanes:
    """Give each lane the highest value up to it.

    That takes just three steps, in each of which every lane looks twice as far back:

        values    3 1 4 1 5 9 2 6
        1 back    3 3 4 4 5 9 9 6
        2 back    3 3 4 4 5 9 9 9      and then 4 back
    """
    return np.maximum.accumulate(values)


def all_as_last(values: Lanes) -> Lanes:
    return np.full(LANES, values[-1], np.int32)


def highest(values: Lanes) -> int:
    return int(values.max())
