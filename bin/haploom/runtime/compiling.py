"""Compiling a command's kernels ahead of its work, on all cores.

Numba compiles a kernel when it is first called, so a first run would compile one after another.
But `kernels.json` lists the kernels that each command calls, with the types of their arguments.
`tools/derive.py` writes that list from a run of each command. A kernel that the list lacks is
still compiled when it is called.

A type is written as text, or as a list for a tuple:

    "int64"    "uint8[C1]"    "uint8[A2] readonly"
    ["haploom.formats.gfa.elements:Links", "int64[C2]"]

An array has its layout, C for contiguous or A for any, and its number of dimensions.
"""

import hashlib
import json
import os
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

from haploom.core.kernels.cache import cache_root, module_folder, pack_kernels, seal_new_kernels
from haploom.runtime.machine import can_fork
from haploom.runtime.pool import Pool, open_pool
from haploom.runtime.progress import Reporter

_KERNEL_LIST = Path(__file__).with_name("kernels.json")
_ARRAY = re.compile(r"(\w+)\[([ACF])(\d)\]( readonly)?")
# The name of a kernel in its module, and the types of its arguments.
_Call = tuple[str, list[Any]]


def compile_for(command: str, threads: int | None, reporter: Reporter) -> None:
    """Compile what the command will need, unless that has been done."""
    if _is_due(command, reporter):
        # Workers that are not forked run the caller's script again, which may not expect that.
        with open_pool(threads if can_fork() else 1, reporter) as pool:
            _compile_all(command, pool)


def compile_in(pool: Pool, command: str) -> None:
    """Do the same in the pool that the command has."""
    if _is_due(command, pool.reporter):
        _compile_all(command, pool)


def compile_kernels(output: Path, threads: int | None = None, for_reads: bool = False) -> None:
    """Write the kernels to a file, from which the pipeline's tasks fill their caches."""
    commands = ["genotype", "evaluate"] if for_reads else ["build", "verify"]
    with open_pool(threads, Reporter(quiet=True)) as pool:
        for command in commands:
            _compile_all(command, pool)
            for module in _calls_by_module(command):
                import_module(module)  # With it come the modules whose kernels its own call.
    pack_kernels(output)


def _compile_all(command: str, pool: Pool) -> None:
    tasks = [partial(_compile, *item) for item in _calls_by_module(command).items()]
    pool.run("Compile kernels", tasks)
    with suppress(OSError):  # Without the mark, the next run only loads the kernels in vain.
        _mark(command).touch()


def _is_due(command: str, reporter: Reporter) -> bool:
    # A task of the pipeline has been given its kernels.
    if numba.config.DISABLE_JIT or "HAPLOOM_KERNELS" in os.environ:
        return False
    root = cache_root()
    if root is None:
        reporter.say("Compiling kernels in every run, as HAPLOOM_CACHE_DIR cannot be written to.")
        return False
    if _mark(command).exists() or not os.access(root, os.W_OK):
        return False
    reporter.say(f"The first `{command}` compiles its kernels, which can take a minute.")
    return True


def _mark(command: str) -> Path:
    """Name a file after all that the compiled kernels depend on."""
    calls = _calls_by_module(command)
    folders = [module_folder(module, numba.__version__).name for module in calls]
    digest = hashlib.sha256(repr((calls, folders)).encode()).hexdigest()
    return Path(f"{cache_root()}/{command}-{digest[:16]}.compiled")


def _calls_by_module(command: str) -> dict[str, list[_Call]]:
    by_module = defaultdict(list)
    for module, kernel, types, callers in json.loads(_KERNEL_LIST.read_text()):
        if command in callers:
            by_module[module].append((kernel, types))
    return by_module


def _compile(module: str, calls: list[_Call]) -> None:
    for kernel, types in calls:
        getattr(import_module(module), kernel).compile(tuple(map(_numba_type, types)))
    seal_new_kernels()  # A worker runs nothing at its exit.


def _numba_type(written: str | list[Any]) -> Any:
    if isinstance(written, list):
        name, *items = written
        module, _, tuple_class = name.partition(":")
        item_types = tuple(map(_numba_type, items))
        return numba.types.BaseTuple.from_types(
            item_types, getattr(import_module(module), tuple_class)
        )
    if array := _ARRAY.fullmatch(written):
        item, layout, dimensions, readonly = array.groups()
        return numba.types.Array(_numba_type(item), int(dimensions), layout, bool(readonly))
    return getattr(numba.types, "boolean" if written == "bool" else written)
