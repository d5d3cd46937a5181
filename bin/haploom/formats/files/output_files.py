"""Writing the files that a user named, so that they are never there in part.

A file is written under a hidden name in the folder where it belongs, and renamed once it is whole.
A run that fails while it writes leaves the earlier file, or none.

A *stream* cannot be replaced, so it is written as it is: `-`, a pipe, a device, or a file that the
shell has opened, such as /dev/stdout.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from haploom.core.arrays import Text
from haploom.core.errors import UsageError
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.files.scratch import naming_full_disk, scratch_folder

_STANDARD_OUTPUT = 1
_DESCRIPTOR_FOLDER = re.compile(r"/dev/fd|/proc/[0-9]+(/task/[0-9]+)?/fd")
_MAX_LINKS = 40


def require_writable(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Raise a `UsageError` unless each output can be written, and is no input or other output.

    `outputs` are all files that a command will write, with those that go beside another.
    """
    of_inputs = {_identity(path) for path in inputs if path and path.is_file()}
    earlier: dict[object, Path] = {}
    for path in filter(None, outputs):
        if not is_stream(path):
            _require_creatable(path)
        identity = _identity(path)
        if identity in of_inputs:
            raise UsageError(f"{path}: this is an input. Choose another name for the output.")
        # Two streams to one place follow each other, and lose nothing.
        if identity in earlier and not (is_stream(path) and is_stream(earlier[identity])):
            raise UsageError(f"{path}: two outputs would be this file. Give each its own name.")
        earlier[identity] = path


def _require_creatable(path: Path) -> None:
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(
                f"{path}: no file can be made there. Give --output a file in an existing folder."
            )
        _try_writing_in(_target(path).parent)
    except OSError as error:
        raise _unwritable(path, error) from None


def _try_writing_in(folder: Path) -> None:
    """Only a try can tell, as permissions do not show a read-only mount or a full disk."""
    with naming_full_disk(folder), TemporaryFile(dir=folder, buffering=0) as file:
        file.write(b"\n")


def _unwritable(path: Path, error: OSError) -> UsageError:
    cause = (error.strerror or "").lower()
    return UsageError(f"{path}: cannot be written ({cause}). Choose another folder.")


def _identity(path: Path) -> object:
    """Return what is equal for all names of one file, whether it exists or not."""
    descriptor = _descriptor(path)
    with suppress(OSError):
        status = path.stat() if descriptor is None else os.fstat(descriptor)
        return status.st_dev, status.st_ino
    return _target(path)


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def is_stream(path: Path) -> bool:
    """No other file belongs beside a stream."""
    # Unlike those of `Path`, these functions raise for no name.
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))  # noqa: PTH110, PTH112, PTH113
    return is_special or _descriptor(path) is not None


def beside(output: Path, name: str) -> Path | None:
    """Return the path of a file that goes with an output, or None if that is a stream."""
    return None if is_stream(output) else output.parent / name


def _descriptor(path: Path) -> int | None:
    """Return the number of the open file that a path stands for, as /dev/stdout does for 1."""
    if str(path) == "-":
        return _STANDARD_OUTPUT
    with suppress(OSError):
        for _ in range(_MAX_LINKS):
            if path.name.isdecimal() and _DESCRIPTOR_FOLDER.fullmatch(str(_target(path.parent))):
                return int(path.name)
            path = path.parent / path.readlink()
    return None


@contextmanager
def _open_stream(path: Path) -> Iterator[BinaryIO]:
    """A file that the shell has opened is not opened again, which would empty it."""
    descriptor = _descriptor(path)
    try:
        if str(path) == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
            return
        with path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as file:
            yield file
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = "standard output" if str(path) == "-" else str(path)
        raise


def make_folder(path: Path, given: Path) -> None:
    """Make a folder that can be written in. An error names `given`: `path`, or one above it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        _try_writing_in(path)
    except OSError as error:
        raise _unwritable(given, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name to write under, which replaces `path` if the block succeeds.

    A symbolic link is followed. To a stream, the finished file is copied.
    """
    if is_stream(path):
        with scratch_folder() as scratch:
            yield scratch / "whole"
            with (scratch / "whole").open("rb") as whole, _open_stream(path) as out:
                shutil.copyfileobj(whole, out)
        return
    target = _target(path)
    # The name is random, as hosts that share a folder can have the same process IDs. The caller
    # creates the file, so it has the usual permissions; `tempfile` would make it private.
    partial = target.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        with naming_full_disk(target.parent):
            yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, texts: Iterable[bytes | Text], threads: int = 1) -> None:
    """Write `texts` to a file or a stream, with bgzip if its name ends in .gz."""
    with (
        _open_stream(path) if is_stream(path) else _open_replacing(path) as file,
        BgzfWriter(file, threads) if path.suffix == ".gz" else nullcontext(file) as out,
    ):
        for text in texts:
            out.write(text)  # type: ignore[arg-type]


@contextmanager
def _open_replacing(path: Path) -> Iterator[BinaryIO]:
    with replacing(path) as partial, partial.open("wb") as file:
        yield file


@contextmanager
def result_folder(
    outdir: Path, names: Sequence[str], inputs: Sequence[Path], force: bool
) -> Iterator[Path]:
    """Yield a folder to write the named files in. They are moved to `outdir` once all are whole.

    The last name is removed first and moved last, so it is there only with all the others. Earlier
    results are replaced only by `force`, and `inputs` never are.
    """
    _require_replaceable(outdir, names, inputs, force)
    is_new = not outdir.exists()
    make_folder(outdir, outdir)
    try:
        with scratch_folder(outdir) as folder:
            yield folder
            (outdir / names[-1]).unlink(missing_ok=True)
            for name in names:
                (folder / name).replace(outdir / name)
    finally:
        if is_new:
            with suppress(OSError):
                outdir.rmdir()  # It succeeds only if a failure left the folder empty.


def _require_replaceable(
    outdir: Path, names: Sequence[str], inputs: Sequence[Path], force: bool
) -> None:
    for name in names:
        path = outdir / name
        if not path.exists():
            continue
        if path.is_dir():
            raise UsageError(f"{path}: a result cannot replace a folder. Choose another --outdir.")
        if _identity(path) in {_identity(file) for file in inputs if file.is_file()}:
            raise UsageError(f"{path}: a result would replace it. Choose another --outdir.")
        if not force:
            raise UsageError(
                f"{outdir}: it holds {path.name}. Choose another --outdir, or give --force."
            )
