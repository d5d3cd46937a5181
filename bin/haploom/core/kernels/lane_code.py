"""The code that stands for each operation of `lanes.py` in a kernel, as LLVM takes it. Internal.

Each function here is given a builder of instructions, and its operation's arguments.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from haploom.core.kernels import lanes
from haploom.core.kernels.instruction_code import define
from haploom.core.kernels.lanes import LANES

_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(_INT32, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


def _shuffled(builder: Any, vector: Any, sources: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _VECTOR(sources))


def _in_all_lanes(builder: Any, number: Any) -> Any:
    in_first = builder.insert_element(_VECTOR(None), builder.trunc(number, _INT32), _INT32(0))
    return _shuffled(builder, in_first, [0] * LANES)


def _address(builder: Any, data: Any, start: Any) -> Any:
    vector_type = ir.VectorType(data.type.pointee, LANES)
    return builder.bitcast(builder.gep(data, [start]), vector_type.as_pointer())


def _load(builder: Any, data: Any, start: Any) -> Any:
    return builder.zext(builder.load(_address(builder, data, start), align=1), _VECTOR)


def _store(builder: Any, data: Any, start: Any, values: Any) -> None:
    builder.store(values, _address(builder, data, start), align=1)


def _ramp(builder: Any, first: Any, step: Any) -> Any:
    steps = builder.mul(_in_all_lanes(builder, step), _VECTOR(list(range(LANES))))
    return builder.add(_in_all_lanes(builder, first), steps)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return _if_less(builder, one, other, other, one)


def _if_equal(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("==", one, other), then, otherwise)


def _if_less(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("<", one, other), then, otherwise)


def _running_maxima(builder: Any, values: Any) -> Any:
    # The first two steps keep within each half of the register, which is faster.
    for sources in [0, 0, 2, 2, 4, 4, 6, 6], [0, 1, 1, 1, 4, 5, 5, 5], [0, 1, 2, 3, 3, 3, 3, 3]:
        values = _larger(builder, values, _shuffled(builder, values, sources))
    return values


def _all_as_last(builder: Any, values: Any) -> Any:
    return _shuffled(builder, values, [LANES - 1] * LANES)


def _highest(builder: Any, values: Any) -> Any:
    last = builder.extract_element(_running_maxima(builder, values), _INT32(LANES - 1))
    return builder.sext(last, ir.IntType(64))


def define_lanes() -> None:
    register_model(_LanesType)(lambda manager, own: models.PrimitiveModel(manager, own, _VECTOR))
    lanes_, number, array = _LanesType, types.Integer, types.Array
    define(lanes.load, _load, (array, number), _LANES)
    define(lanes.store, _store, (array, number, lanes_), types.none)
    define(lanes.ramp, _ramp, (number, number), _LANES)
    define(lanes.larger, _larger, (lanes_,) * 2, _LANES)
    define(lanes.if_equal, _if_equal, (lanes_,) * 4, _LANES)
    define(lanes.if_less, _if_less, (lanes_,) * 4, _LANES)
    define(lanes.running_maxima, _running_maxima, (lanes_,), _LANES)
    define(lanes.all_as_last, _all_as_last, (lanes_,), _LANES)
    define(lanes.highest, _highest, (lanes_,), types.int64)
    for operation, code in (operator.add, ir.IRBuilder.add), (operator.sub, ir.IRBuilder.sub):
        define(operation, code, (lanes_,) * 2, _LANES)
