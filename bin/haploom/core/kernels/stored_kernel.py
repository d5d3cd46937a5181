"""Kernels that need numba only while they are compiled. Internal.

Importing numba, and loading kernels through it, takes longer than a small build or a few reads do.
So each kernel has a file of machine code for each set of argument types that it has been called
with. Numba is imported only when such a file is missing.
"""

import hashlib
import inspect
import json
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, cast

from haploom.core.kernels.argument_types import Written, types_key, written_type
from haploom.core.kernels.cache import (
    MACHINE_CODE_SUFFIX,
    cache_root,
    module_folder,
    write_sealed,
)
from haploom.core.kernels.machine_code import MachineCode, load
from haploom.core.seals import holds_its_seal

# The functions of `also_in_kernels` that numba has not been told of yet.
FORMULAS: list[Callable[..., Any]] = []
_LOADING = threading.RLock()


class _Deferred:
    """Stands for a numba function, which is made when numba first meets it in another kernel."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(cast(Any, self), function)
        # Numba looks for these two names.
        self.py_func = function
        self.targetoptions = options

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def _dispatcher(self) -> Any:
        return _compiler().uncached_kernel(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> object:
        return self._dispatcher._numba_type_


class InlineKernel(_Deferred):
    def __call__(self, *arguments: object) -> object:
        return self._dispatcher(*arguments)


class StoredKernel(_Deferred):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self._argument_count = function.__code__.co_argcount
        self._by_key: dict[object, Callable[..., object]] = {}
        self._by_types: dict[str, Callable[..., object]] = {}

    def __call__(self, *arguments: object, **keywords: object) -> object:
        if keywords or len(arguments) != self._argument_count:
            bound = inspect.signature(self.py_func).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        key = types_key(arguments)
        function = self._by_key.get(key)
        if function is None:
            function = self._by_key[key] = self.loaded(list(map(written_type, arguments)))
        return function(*arguments)

    def machine_code(self, types: list[Written]) -> MachineCode:
        """Read the code from the cache, or else compile it and put it there."""
        file = self._file(types)
        with suppress(OSError):
            if file and holds_its_seal(stored := file.read_bytes()):
                return MachineCode(*pickle.loads(stored))
        code: MachineCode = _compiler().compile_outer(self.py_func, self.targetoptions, types)
        if file:
            write_sealed(file, pickle.dumps(tuple(code)))
        return code

    def loaded(self, types: list[Written]) -> Callable[..., object]:
        key = json.dumps(types)
        with _LOADING:
            if key not in self._by_types:
                self._by_types[key] = load(self.machine_code(types), self.py_func)
            return self._by_types[key]

    @property
    def called_with(self) -> list[list[Written]]:
        return list(map(json.loads, self._by_types))

    def _file(self, types: list[Written]) -> Path | None:
        if cache_root() is None:
            return None
        digest = hashlib.sha256(repr(types).encode()).hexdigest()[:16]
        name = f"{self.py_func.__qualname__}-{digest}{MACHINE_CODE_SUFFIX}"
        return module_folder(self.py_func.__module__) / name

    @cached_property
    def _dispatcher(self) -> Any:
        return _compiler().inner_kernel(self.py_func, self.targetoptions)


def _compiler() -> Any:
    from haploom.core.kernels import numba_shortcuts

    while FORMULAS:
        numba_shortcuts.register_formula(FORMULAS.pop())
    return numba_shortcuts
