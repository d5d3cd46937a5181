"""Compiling kernels through numba's private classes. Internal.

This module is used only with the numba release that it was tested with. A kernel has two copies:

- The *inner* one is for other kernels to call. It needs no wrapper for Python, and is compiled only
  once for all constant arguments, where numba would compile it again for each value.
- The *outer* one is for Python to call. It holds all that it calls, and is stored as machine code.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from numba import types
from numba.core import compiler, compiler_machinery, ir, typed_passes

from haploom.core.kernels.argument_types import Written
from haploom.core.kernels.cache import cache_root
from haploom.core.kernels.inner_cache import InnerCache
from haploom.core.kernels.llvm_libraries import InnerLibrary, OuterLibrary
from haploom.core.kernels.machine_code import MachineCode
from haploom.core.kernels.plain_numba import numba_type, register_formula, uncached_kernel

__all__ = ["compile_outer", "inner_kernel", "register_formula", "uncached_kernel"]


def inner_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    own = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "pipeline_class": _InnerCompiler}
    inner = numba.njit(**options, **own)(function)
    if cache_root() is not None:
        inner._cache = InnerCache(function)
    template_for = inner.get_call_template

    def call_template(arguments: Sequence[Any], keywords: dict[str, Any]) -> object:
        return template_for(list(map(types.unliteral, arguments)), keywords)

    inner.get_call_template = call_template
    return inner


def compile_outer(
    function: Callable[..., Any], options: dict[str, Any], written: Sequence[Written]
) -> MachineCode:
    outer = numba.njit(**options, no_cfunc_wrapper=True, pipeline_class=_OuterCompiler)(function)
    outer.compile(tuple(map(numba_type, written)))
    (result,) = outer.overloads.values()
    return MachineCode(
        object_file=result.library.object_file(),
        wrapper=result.fndesc.llvm_cpython_wrapper_name,
        imports=result.library.imports(),
        environment=result.fndesc.env_name,
        constants=list(result.environment.consts),
    )


class _InnerCompiler(compiler.Compiler):  # type: ignore[misc]
    library_class = InnerLibrary

    def __init__(self, typing: Any, target: Any, _library: None, *others: Any) -> None:
        super().__init__(typing, target, self.library_class(target.codegen(), "kernel"), *others)

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        if not self.state.flags.nrt:  # A borrowing kernel.
            passes.add_pass_after(_UnsignedIndexes, typed_passes.AnnotateTypes)
            passes.finalize()
        return [passes]


class _OuterCompiler(_InnerCompiler):
    library_class = OuterLibrary


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndexes(compiler_machinery.LoweringPass):  # type: ignore[misc]
    """Take the indexes of arrays as unsigned, so that none is tested for counting from the end."""

    _name = "haploom_unsigned_indexes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for access, signature in list(state.calltypes.items()):
            is_read = isinstance(access, ir.Expr) and access.op == "getitem"
            if (is_read or isinstance(access, ir.SetItem)) and signature:
                array, index, *value = signature.args
                if isinstance(array, types.Array):
                    del state.calltypes[access]
                    state.calltypes[access] = signature.replace(
                        args=(array, _unsigned(index), *value)
                    )
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types(list(map(_unsigned, index)))
    return types.uintp if isinstance(index, types.Integer) else index
