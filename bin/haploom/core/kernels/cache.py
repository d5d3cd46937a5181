"""Where compiled kernels are kept. Internal.

Numba's own cache sits beside the source, which may be read-only, or a fresh copy in every task. It
also misses edits to the kernels and constants that a kernel imports. So each module gets a folder
in the user's cache. It is named by a digest of its source and of all that it imports, by numba's
release, and by the kind of CPU, as the nodes of a cluster may share one cache:

    ~/.cache/haploom/haploom.align.index-3f9c0a61d2e4b587-0.68.0-5be1a0c4/

A damaged kernel would be run as machine code, so each file has a seal (`core/seals.py`).
"""

import hashlib
import os
import re
import sys
import tempfile
import time
import zlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from haploom.core.seals import has_seal, is_intact, sealed

# The names of the files of inner copies (`numba_shortcuts.py`) begin with this.
INNER_PREFIX = "inner."
MACHINE_CODE_SUFFIX = ".kernel"
_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (haploom\.[\w.]+) import (\([^)]*\)|.+)", re.MULTILINE)
_NUMBA_FILES = "*.nb[ic]"
_DECORATORS = "haploom.core.kernels.jit"
_NUMBA_SETTINGS = "CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK"
_COMPILER_FILES = (
    "jit",
    "numba_shortcuts",
    "llvm_libraries",
    "plain_numba",
    "instruction_code",
    "lane_code",
    "inner_cache",
    "machine_code",
)
_folders_in_use: list[Path] = []
_STARTED = time.time()


@cache
def cache_root() -> Path | None:
    """The first of the usual folders that can be written to, or that already holds kernels."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    private = Path(tempfile.gettempdir(), f"haploom-{os.getuid()}")
    folders = [Path(home, "haploom"), private]
    if chosen := os.environ.get("HAPLOOM_CACHE_DIR"):
        folders.insert(0, Path(chosen))
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code: never take them from another user's temporary folder.
            if folder == private and folder.stat().st_uid != os.getuid():
                continue
            if os.access(folder, os.W_OK) or any(folder.iterdir()):
                return folder
    return None


@cache
def numba_folder() -> Path:
    spec = find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'")
    return Path(spec.origin).parent


@cache
def numba_version() -> str:
    """Read from numba's files if they have it, as importing numba is slow."""
    if "numba" not in sys.modules:
        with suppress(OSError):
            text = (numba_folder() / "_version.py").read_text()
            if found := re.search(r'"version": "([^"]+)"', text):
                return found[1]
    import numba

    return str(numba.__version__)


@cache
def module_folder(module: str) -> Path:
    """The folder for a module's kernels. A new one is filled from the `HAPLOOM_KERNELS` archive."""
    folder = Path(f"{cache_root()}/{module}-{_source_digest(module)}-{numba_version()}-{_target()}")
    _folders_in_use.append(folder)
    if "HAPLOOM_KERNELS" in os.environ and not folder.exists():
        # The folder arrives by a rename, so that no other task sees it half filled.
        with (
            suppress(OSError, EOFError, BadZipFile, zlib.error),
            ZipFile(os.environ["HAPLOOM_KERNELS"]) as archive,
            tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        ):
            members = [name for name in archive.namelist() if name.startswith(folder.name)]
            archive.extractall(scratch, members)
            Path(scratch, folder.name).rename(folder)
    return folder


@cache
def drop_damaged_kernels(folder: Path) -> None:
    """Remove what numba's own cache must not load, as that checks nothing."""
    for file in folder.rglob(_NUMBA_FILES):
        with suppress(OSError):
            if not is_intact(file):
                file.unlink()


def seal_new_kernels() -> None:
    """Seal the files that numba's own cache has written in this run."""
    for folder in _folders_in_use:
        for file in folder.rglob(_NUMBA_FILES):
            with suppress(OSError):
                if file.stat().st_mtime >= _STARTED and not has_seal(file):
                    write_sealed(file, file.read_bytes())


def write_sealed(file: Path, content: bytes) -> None:
    """The file appears all at once. If it cannot be written, its kernel is compiled again later."""
    with suppress(OSError):
        file.parent.mkdir(exist_ok=True)
        partial = file.with_name(f"{file.name}.{os.urandom(4).hex()}")
        partial.write_bytes(sealed(content))
        partial.replace(file)


def pack_kernels(path: Path) -> None:
    """Write the cached kernels of all imported modules as an archive for `HAPLOOM_KERNELS`."""
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for folder in sorted(_folders_in_use):
            files = [*folder.rglob(_NUMBA_FILES), *folder.glob(f"*{MACHINE_CODE_SUFFIX}")]
            for file in sorted(files):
                # Every task gets the archive, and only the compiler needs a kernel's inner copy.
                if not file.name.startswith(INNER_PREFIX):
                    archive.write(file, file.relative_to(folder.parent))


@cache
def _target() -> str:
    """A digest of the CPU and the Python that kernels are compiled for, and of how they are.

    Two CPUs of one model may differ in their features.
    """
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    described = [os.environ.get(f"NUMBA_{name}") for name in _NUMBA_SETTINGS]
    described += [sys.implementation.cache_tag, getattr(sys, "abiflags", "")]
    described += [Path(__file__).with_stem(name).read_text() for name in _COMPILER_FILES]
    described.append(get_host_cpu_name())
    with suppress(RuntimeError):  # LLVM cannot list them on every system.
        described.append(get_host_cpu_features().flatten())
    return hashlib.sha256(repr(described).encode()).hexdigest()[:8]


@cache
def _source_digest(module: str) -> str:
    """A digest of a module's source, and of all that it imports from the package."""
    if module == _DECORATORS:  # What matters of those is in the digest of the target.
        return ""
    source = _path(module).with_suffix(".py").read_bytes()
    digest = hashlib.sha256(source)
    for origin, names in _IMPORT.findall(source.decode()):
        imported = [origin]
        if _path(origin).is_dir():  # As in `from haploom.mapping import hits as h`.
            aliases = (alias.split() for alias in names.strip("()").split(","))
            imported = [f"{origin}.{words[0]}" for words in aliases if words]
        for name in imported:
            digest.update(_source_digest(name).encode())
    return digest.hexdigest()[:16]


def _path(module: str) -> Path:
    return _PACKAGE.joinpath(*module.split(".")[1:])
