"""The cache of the kernels' inner copies, which only the compiler reads. Internal.

It does what numba's own cannot. It finds a kernel wherever the source has been copied to, as it is
for each task on a cloud. It locks, so that tasks can share one folder. And it checks only the files
that it loads.
"""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from numba.core import caching, compiler

from haploom.core.kernels.cache import INNER_PREFIX, module_folder
from haploom.core.kernels.llvm_libraries import InnerLibrary
from haploom.core.seals import is_intact, sealed


class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Puts a kernel in its module's folder, wherever the source file lies."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = str(module_folder(function.__module__))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> int:
        return 0  # The folder's name holds the digest.


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return INNER_PREFIX + str(super().get_filename_base(fullname, abiflags))

    def reduce(self, result: Any) -> tuple[Any, ...]:
        result.fndesc.typemap = result.fndesc.calltypes = None  # They cannot be pickled.
        return result.library.as_bitcode(), result.fndesc, result.environment, result.signature

    def rebuild(self, context: Any, stored: tuple[Any, ...]) -> Any:
        bitcode, description, environment, signature = stored
        library = InnerLibrary.from_bitcode(context.codegen(), bitcode)
        return compiler.compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=context.get_executable(library, description, environment),
            library=library,
            fndesc=description,
            environment=environment,
            signature=signature,
            objectmode=False,
            lifted=(),
        )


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


class InnerCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImplementation

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        # Unlocked, two tasks that compile different signatures can claim the same data file.
        with suppress(OSError):
            Path(self.cache_path).mkdir(exist_ok=True)
            with Path(self.cache_path, "lock").open("w") as lock:
                with suppress(OSError):  # Some cluster file systems have no locks.
                    fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(signature, result)
