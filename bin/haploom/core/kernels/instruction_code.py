"""The code that stands for each of `instructions.py` in a kernel, as LLVM takes it. Internal."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from haploom.core.kernels import instructions
from haploom.core.kernels.instructions import LANES

_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(_INT32, LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of an array's item, where the arguments are the array and the index."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(array.data, [index])


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
    number = cgutils.int32_t
    function_type = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
    for_reading, into_every_cache, of_data = number(0), number(3), number(1)
    builder.call(function, [address, for_reading, into_every_cache, of_data])
    return context.get_dummy_value()


def _word_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments)
    return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)


def _trailing_zeros(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


def _set_bits(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


def _running_maximum(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def shuffled(vector: Any, lanes: list[int]) -> Any:
        return builder.shuffle_vector(vector, vector, ir.Constant(_VECTOR, lanes))

    def in_all_lanes(number: Any) -> Any:
        own = builder.trunc(number, _INT32)
        return shuffled(builder.insert_element(_VECTOR(None), own, _INT32(0)), [0] * LANES)

    def larger(one: Any, other: Any) -> Any:
        return builder.select(builder.icmp_signed(">", one, other), one, other)

    array, *own_numbers = arguments
    first, before, slope, drop = map(in_all_lanes, own_numbers)
    data = context.make_array(signature.args[0])(context, builder, array).data
    address = builder.bitcast(builder.gep(data, own_numbers[:1]), _VECTOR.as_pointer())
    old = builder.load(address, align=4)
    ramp = builder.mul(builder.add(first, _VECTOR(list(range(LANES)))), slope)
    best = builder.add(old, ramp)
    for distance in 1, 2, 4:
        best = larger(best, shuffled(best, [max(0, own - distance) for own in range(LANES)]))
    best = larger(best, before)
    builder.store(larger(old, builder.sub(builder.sub(best, ramp), drop)), address, align=4)
    return builder.sext(builder.extract_element(best, _INT32(LANES - 1)), ir.IntType(64))


def define_instructions() -> None:
    type_callable(instructions.prefetch)(lambda _: lambda array, index: types.none)
    type_callable(instructions.word_at)(lambda _: lambda data, start: types.uint64)
    lower_builtin(instructions.prefetch, types.Array, types.Integer)(_prefetch)
    lower_builtin(instructions.word_at, types.Array, types.Integer)(_word_at)
    for function, lowering in (
        (instructions.trailing_zeros, _trailing_zeros),
        (instructions.set_bits, _set_bits),
    ):
        type_callable(function)(lambda _: lambda word: types.int64)
        lower_builtin(function, types.uint64)(lowering)
    type_callable(instructions.running_maximum)(
        lambda _: lambda values, first, before, slope, drop: types.int64
    )
    lower_builtin(instructions.running_maximum, types.Array, *[types.Integer] * 4)(_running_maximum)
