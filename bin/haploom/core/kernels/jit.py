"""The decorators that turn Python functions into numba kernels. Internal.

With the numba release that Haploom was tested with, a kernel's machine code is stored, and later
runs load it without importing numba (`stored_kernel.py`). With any other release, kernels use only
numba's public interface. They then give the same results, but are slower to load and to run.
"""

import os
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar, cast

from haploom.core.kernels.argument_types import Written
from haploom.core.kernels.cache import numba_version
from haploom.core.kernels.stored_kernel import FORMULAS, InlineKernel, StoredKernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

_TESTED_RELEASE = "0.68."
# Kernels release the GIL, and do not check for division by zero.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INLINE_OPTIONS: dict[str, Any] = {"inline": "always", "error_model": "numpy"}


def is_compiling_off() -> bool:
    """Kernels run as Python if numba is told so, as for a debugger."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and keep the result in the user's cache."""
    if _takes_shortcuts():
        return cast(_Function, StoredKernel(function, _OPTIONS | {"_nrt": True}))
    from haploom.core.kernels.plain_numba import cached_kernel

    return cast(_Function, cached_kernel(function, _OPTIONS))


def borrowing_kernel(function: _Function) -> _Function:
    """Compile a tight loop that makes and returns no array, and has no negative index.

    It neither counts references to arrays, nor tests whether an index counts from the end.
    """
    if _takes_shortcuts():
        return cast(_Function, StoredKernel(function, _OPTIONS | {"_nrt": False}))
    return kernel(function)


def inline_kernel(function: _Function) -> _Function:
    """Copy `function` into each kernel that calls it. It is for a few lines in an inner loop.

    Python must not call it, as it would be compiled again in every process.
    """
    if _takes_shortcuts():
        return cast(_Function, InlineKernel(function, _INLINE_OPTIONS))
    from haploom.core.kernels.plain_numba import uncached_kernel

    return cast(_Function, uncached_kernel(function, _INLINE_OPTIONS))


def also_in_kernels(function: _Function) -> _Function:
    """Let kernels call a short formula that Python also uses, on numbers or on arrays.

    Python calls it as it is, and so never waits for the compiler.
    """
    if _takes_shortcuts():
        FORMULAS.append(function)
    else:
        from haploom.core.kernels.plain_numba import register_formula

        register_formula(function)
    return function


def compile_ahead(compiled: Any, types: Sequence[Written]) -> None:
    """Put a kernel for arguments of these types into the cache, unless it is there."""
    if isinstance(compiled, StoredKernel):
        compiled.machine_code(list(types))
    else:
        from haploom.core.kernels.plain_numba import numba_type

        compiled.compile(tuple(map(numba_type, types)))


@cache
def _takes_shortcuts() -> bool:
    return numba_version().startswith(_TESTED_RELEASE) and not is_compiling_off()
