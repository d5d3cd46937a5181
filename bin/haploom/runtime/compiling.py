"""Compiling a command's kernels ahead of its work, on all cores.

Numba compiles a kernel when it is first called, so a first run would compile one after another.
But `kernels.json` lists the kernels that each command calls, with the types of their arguments.
`tools/derive.py` writes that list from a run of each command. A kernel that the list lacks is
still compiled when it is called.
"""

import hashlib
import json
import os
from collections import defaultdict
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from haploom.core.kernels.cache import cache_root, module_folder, pack_kernels, seal_new_kernels
from haploom.core.kernels.jit import compile_ahead, is_compiling_off
from haploom.core.kernels.stored_kernel import StoredKernel
from haploom.runtime.machine import can_fork
from haploom.runtime.pool import Pool, open_pool
from haploom.runtime.progress import Reporter

_KERNEL_LIST = Path(__file__).with_name("kernels.json")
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


def load_before_forking(command: str) -> None:
    """Load a command's kernels if they are compiled, so that its workers need not each do it."""
    if cache_root() is None or not can_fork() or not _mark(command).exists():
        return
    for module, calls in _calls_by_module(command).items():
        for name, types in calls:
            if isinstance(kernel := getattr(import_module(module), name), StoredKernel):
                kernel.loaded(types)


def compile_kernels(output: Path, threads: int | None = None, for_reads: bool = False) -> None:
    """Write the kernels to a file, from which the pipeline's tasks fill their caches."""
    commands = ["genotype", "evaluate"] if for_reads else ["build", "verify"]
    with open_pool(threads, Reporter(quiet=True)) as pool:
        for command in commands:
            _compile_all(command, pool)
    pack_kernels(output)


def _compile_all(command: str, pool: Pool) -> None:
    tasks = [partial(_compile, *item) for item in _calls_by_module(command).items()]
    pool.run("Compile kernels", tasks)
    with suppress(OSError):  # Without the mark, the next run only loads the kernels in vain.
        _mark(command).touch()


def _is_due(command: str, reporter: Reporter) -> bool:
    # A task of the pipeline has been given its kernels.
    if is_compiling_off() or "HAPLOOM_KERNELS" in os.environ:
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
    folders = [module_folder(module).name for module in calls]
    digest = hashlib.sha256(repr((calls, folders)).encode()).hexdigest()
    return Path(f"{cache_root()}/{command}-{digest[:16]}.compiled")


@cache
def _calls_by_module(command: str) -> dict[str, list[_Call]]:
    by_module = defaultdict(list)
    for module, kernel, types, callers in json.loads(_KERNEL_LIST.read_text()):
        if command in callers:
            by_module[module].append((kernel, types))
    return by_module


def _compile(module: str, calls: list[_Call]) -> None:
    for kernel, types in calls:
        compile_ahead(getattr(import_module(module), kernel), types)
    seal_new_kernels()  # A worker runs nothing at its exit.
