"""A running maximum, in the processor's vector instructions. Internal.

The compiler vectorises a loop only if no item depends on the one before. But the maxima of eight
items take just three steps, in each of which every item looks twice as far back:

    items     3 1 4 1 5 9 2 6
    1 back    3 3 4 4 5 9 9 6
    2 back    3 3 4 4 5 9 9 9      and then 4 back

`running_maximum` says in Python what is done. Kernels get the vector form, which checks no index.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

LANES = 8
_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(_INT32, LANES)


def running_maximum(
    values: NDArray[np.int32], first: int, before: int, slope: int, drop: int
) -> int:
    """Raise each of LANES values to the best one up to it, less `drop` and `slope` for each step.

    `before` is the highest value + index * slope ahead of `first`. Returns it for the next call.
    """
    for index in range(first, first + LANES):
        before = max(before, values[index] + index * slope)
        values[index] = max(values[index], before - index * slope - drop)
    return before


@intrinsic  # type: ignore[untyped-decorator]
def _running_maximum(
    _typing: Any, values: Any, _first: Any, _before: Any, _slope: Any, _drop: Any
) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def shuffled(vector: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.Constant(_VECTOR, lanes))

        def in_all_lanes(number: Any) -> Any:
            own = builder.trunc(number, _INT32)
            return shuffled(builder.insert_element(_VECTOR(None), own, _INT32(0)), [0] * LANES)

        def larger(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed(">", one, other), one, other)

        array, *own_numbers = arguments
        first, before, slope, drop = map(in_all_lanes, own_numbers)
        data = context.make_array(values)(context, builder, array).data
        address = builder.bitcast(builder.gep(data, own_numbers[:1]), _VECTOR.as_pointer())
        old = builder.load(address, align=4)
        ramp = builder.mul(builder.add(first, _VECTOR(list(range(LANES)))), slope)
        best = builder.add(old, ramp)
        for distance in 1, 2, 4:
            best = larger(best, shuffled(best, [max(0, own - distance) for own in range(LANES)]))
        best = larger(best, before)
        builder.store(larger(old, builder.sub(builder.sub(best, ramp), drop)), address, align=4)
        return builder.sext(builder.extract_element(best, _INT32(LANES - 1)), ir.IntType(64))

    return types.int64(values, *[types.int64] * 4), generate


@overload(running_maximum, inline="always")
def _running_maximum_in_kernels(values, first, before, slope, drop):  # type: ignore[no-untyped-def]
    return lambda values, first, before, slope, drop: _running_maximum(
        values, first, before, slope, drop
    )
