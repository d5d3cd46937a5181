"""The code that stands for each of `instructions.py` in a kernel, as LLVM takes it. Internal."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from haploom.core.kernels import instructions


def define(
    operation: Callable[..., Any], code: Callable[..., Any], kinds: tuple[type, ...], result: Any
) -> None:
    """Have kernels use `code` where they call `operation` with arguments of these kinds."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = operation

        def generic(self, arguments: Any, _keywords: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
            # The code takes an array's items to lie end to end.
            fits = fits and all(getattr(own, "layout", "C") == "C" for own in arguments)
            return result(*arguments) if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def plain(value: Any, its_type: Any) -> Any:
            """An array becomes the address of its items, and any integer one of 64 bits."""
            if isinstance(its_type, types.Array):
                return context.make_array(its_type)(context, builder, value).data
            if isinstance(its_type, types.Integer):
                return context.cast(builder, value, its_type, types.int64)
            return value

        made = code(builder, *map(plain, values, signature.args))
        return context.get_dummy_value() if made is None else made

    infer_global(operation)(Template)
    lower_builtin(operation, *kinds)(lower)


def _prefetch(builder: Any, data: Any, index: Any) -> None:
    address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    number = cgutils.int32_t
    function_type = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
    for_reading, into_every_cache, of_data = number(0), number(3), number(1)
    builder.call(function, [address, for_reading, into_every_cache, of_data])


def _word_at(builder: Any, data: Any, start: Any) -> Any:
    address = builder.bitcast(builder.gep(data, [start]), ir.IntType(64).as_pointer())
    return builder.load(address, align=1)


def _trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, cgutils.true_bit)


def define_instructions() -> None:
    define(instructions.prefetch, _prefetch, (types.Array, types.Integer), types.none)
    define(instructions.word_at, _word_at, (types.Array, types.Integer), types.uint64)
    define(instructions.trailing_zeros, _trailing_zeros, (types.Integer,), types.int64)
    define(instructions.set_bits, ir.IRBuilder.ctpop, (types.Integer,), types.int64)
