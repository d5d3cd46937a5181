"""The decorators that turn Python functions into numba kernels. Internal.

With the numba release that Haploom was tested with, kernels take the shortcuts of
`numba_shortcuts.py`. With any other, they use only numba's public interface. They then give the
same results, but take longer to compile and to load.
"""

import atexit
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from haploom.core.kernels.cache import (
    cache_root,
    drop_damaged_kernels,
    module_folder,
    seal_new_kernels,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])

_TESTED_RELEASE = "0.68."
# Kernels release the GIL, and do not check for division by zero.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and keep the result in the user's cache."""
    if numba.config.DISABLE_JIT:
        return function
    if numba.__version__.startswith(_TESTED_RELEASE):
        from haploom.core.kernels.numba_shortcuts import (
            quick_kernel,  # Another release may not import it.
        )

        return cast(_Function, quick_kernel(function, _OPTIONS))
    return cast(_Function, _plain_kernel(function))


def borrowing_kernel(function: _Function) -> _Function:
    """Compile a kernel that neither makes nor returns an array, without counting references.

    Numba counts them with atomic instructions, and cannot leave those out of a loop with branches.
    """
    if numba.config.DISABLE_JIT or not numba.__version__.startswith(_TESTED_RELEASE):
        return kernel(function)
    from haploom.core.kernels.numba_shortcuts import quick_kernel

    return cast(_Function, quick_kernel(function, _OPTIONS | {"_nrt": False}))


def inline_kernel(function: _Function) -> _Function:
    """Copy `function` into each kernel that calls it. It is for a few lines in an inner loop.

    Python must not call it, as it would be compiled again in every process.
    """
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def also_in_kernels(function: _Function) -> _Function:
    """Let kernels call a short formula that Python also uses, on numbers or on arrays.

    Python calls it as it is, and so never waits for the compiler.
    """
    return cast(_Function, register_jitable(error_model="numpy", forceinline=True)(function))


def _plain_kernel(function: Callable[..., Any]) -> Any:
    root = cache_root()
    if root is None or not os.access(root, os.W_OK):
        return numba.njit(**_OPTIONS)(function)
    folder = module_folder(function.__module__, numba.__version__)
    drop_damaged_kernels(folder)
    atexit.unregister(seal_new_kernels)  # So that it runs only once.
    atexit.register(seal_new_kernels)
    # Numba reads its cache folder when it decorates. Other code in the process keeps its own.
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(**_OPTIONS, cache=True)(function)
    finally:
        numba.config.CACHE_DIR = usual_folder
