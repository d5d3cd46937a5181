"""Kernels that compile and load faster, through numba's private classes. Internal.

`jit.py` uses this module only with the numba release that it was tested with.

Each shortcut stays because of what it saves on a build of the bundled example, in CPU seconds:

    numba's public interface alone                        75 to compile    4.5 when compiled
    without the C wrappers, and with the cache below      63               4.2 to 4.6
    and with an inner copy of each kernel                 52               3.9 to 4.3

The cache also does what numba's cannot. It finds a kernel wherever the source has been copied to,
as it is for each task on a cloud. It locks, so that tasks can share one folder. And it checks only
the files that it loads.
"""

import fcntl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from haploom.core.kernels.cache import INNER_PREFIX, cache_root, module_folder
from haploom.core.seals import is_intact, sealed


def quick_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile `function` as two copies, one for Python to call and one for other kernels.

    The inner copy needs no wrapper for Python. It is also compiled only once for all constant
    arguments, where numba would compile it again for each value.
    """
    outer = numba.njit(**options, no_cfunc_wrapper=True)(function)
    inner = numba.njit(**options, no_cfunc_wrapper=True, no_cpython_wrapper=True)(function)
    if cache_root() is not None:
        outer._cache = _Cache(function)
        inner._cache = _InnerCache(function)

    def call_template(arguments: Sequence[Any], keywords: dict[str, Any]) -> object:
        general_types = [numba.types.unliteral(argument) for argument in arguments]
        return inner.get_call_template(general_types, keywords)

    # Numba asks a dispatcher for these two when it compiles a call from another kernel.
    outer.get_call_template = call_template
    outer.get_overload = inner.get_overload
    return outer


class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Puts a kernel in its module's folder, wherever the source file lies."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = str(module_folder(function.__module__, numba.__version__))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> int:
        return 0  # The folder's name holds the digest.


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _SealedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index, and a file for each signature. A damaged one counts as missing."""

    def save(self, key: object, data: object) -> None:
        super().save(key, (key, data))

    def load(self, key: object) -> object:
        # A file may have gone to another signature since, if the index was damaged or not locked.
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> object:
        path = Path(self._index_path)
        return super()._load_index() if path.exists() and is_intact(path) else {}

    def _load_data(self, name: str) -> object:
        return super()._load_data(name) if is_intact(Path(self._data_path(name))) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BytesIO]:
        content = BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            file.write(sealed(content.getvalue()))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImplementation

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        # The base class first loads all that compiling needs, which slows every start.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        # Unlocked, two tasks that compile different signatures can claim the same data file.
        with suppress(OSError):
            Path(self.cache_path).mkdir(exist_ok=True)
            with Path(self.cache_path, "lock").open("w") as lock:
                with suppress(OSError):  # Some cluster file systems have no locks.
                    fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(signature, result)


class _InnerImplementation(_CacheImplementation):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return INNER_PREFIX + str(super().get_filename_base(fullname, abiflags))


class _InnerCache(_Cache):
    _impl_class = _InnerImplementation
