"""Loading a compiled kernel into this process, without importing numba. Internal.

The machine code is numba's own, with its wrapper for Python. That calls on three small C libraries
inside numba's package, which are loaded here by their files. LLVM's linker joins them.
"""

import ctypes
import itertools
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any, NamedTuple

from haploom.core.kernels.cache import numba_folder


class MachineCode(NamedTuple):
    object_file: bytes
    wrapper: str  # The symbol of the function that Python calls.
    imports: list[str]  # The symbols that it needs from outside.
    # The wrapper finds the Python objects that it needs, such as dtypes, through this symbol.
    environment: str
    constants: list[object]


_library_numbers = itertools.count()


def load(code: MachineCode, source: Callable[..., Any]) -> Callable[..., object]:
    from llvmlite.binding import JITLibraryBuilder

    builder = JITLibraryBuilder().add_object_img(code.object_file).add_current_process()
    helpers = _helpers()
    for symbol in code.imports:
        if symbol in helpers:
            builder.import_symbol(symbol, helpers[symbol])
    builder.export_symbol(code.wrapper).export_symbol(code.environment)
    library = builder.link(_linker(), f"kernel{next(_library_numbers)}")

    functions = _c_library("numba._dynfunc")
    module = sys.modules[source.__module__]
    environment = functions.Environment(vars(module))
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(library[code.environment]).value = id(environment)
    function: Callable[..., object] = functions.make_function(
        module, source.__name__, "", library[code.wrapper], environment, (library,)
    )
    return function


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler()


@cache
def _helpers() -> dict[str, int]:
    """The addresses of numba's C functions, by the symbols under which numba declares them."""
    memory = _c_library("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    addresses = {
        name if name.startswith("_") else f"NRT_{name}": address
        for name, address in memory.c_helpers.items()
    }
    for library in "numba._helperlib", "numba._dynfunc":
        for name, address in _c_library(library).c_helpers.items():
            addresses[name] = addresses[f"numba_{name}"] = address
    addresses["numba_unpickle"] = ctypes.cast(_unpickle, ctypes.c_void_p).value
    return addresses


@cache
def _c_library(name: str) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    folder = numba_folder().joinpath(*name.split(".")[1:-1])
    spec = PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ImportError(f"{folder} lacks {name}. Install numba again.")
    library = module_from_spec(spec)
    spec.loader.exec_module(library)
    # If numba is imported later, it must import this itself, so that its package has the name.
    sys.modules.pop(name, None)
    return library


@cache
def _constant(address: int, size: int, _digest: int) -> object:
    """Unpickle a constant of the machine code, such as the class of a result or of an error."""
    return pickle.loads(ctypes.string_at(address, size))


# Numba's own function for this would import all of numba.
_unpickle = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    _constant
)
