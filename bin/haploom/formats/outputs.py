"""Writing the files that a user named, so that they are never there in part.

A file is written under a hidden name in the folder where it belongs, and renamed once it is whole.
A run that fails while it writes leaves the earlier file, or none.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from haploom.arrays import Text
from haploom.errors import UsageError
from haploom.formats.bgzf import BgzfWriter


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise a `UsageError` if `path` is a folder, lies in no folder, or is one of `inputs`."""
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(
            f"{path}: no file can be made there. Give --output a file in an existing folder."
        )
    if path.is_file() and any(file.exists() and path.samefile(file) for file in inputs):
        raise UsageError(f"{path}: this is an input. Choose another --output.")


def is_stream(path: Path) -> bool:
    """Tell whether an output is `-`, a pipe or a device, beside which no other file belongs."""
    return str(path) == "-" or path.parts[1:2] == ("dev",) or (path.exists() and not path.is_file())


def make_folder(path: Path, given: Path) -> None:
    """Make a folder and its parents. An error names `given`: `path`, or a folder above it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = (error.strerror or "").lower()
        raise UsageError(f"{given}: cannot be written ({cause}). Choose another folder.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name to write under, which replaces `path` if the block succeeds.

    A symbolic link is followed. A pipe or a device cannot be replaced, so it is written directly.
    """
    if path.exists() and not path.is_file():
        yield path
        return
    target = path.resolve()
    # The name is random, as hosts that share a folder can have the same process IDs. The caller
    # creates the file, so it has the usual permissions; `tempfile` would make it private.
    partial = target.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, texts: Iterable[bytes | Text], threads: int = 1) -> None:
    """Write `texts` to a file: with bgzip if its name ends in .gz, or to standard output if `-`."""
    if str(path) == "-":
        sys.stdout.buffer.writelines(map(memoryview, texts))  # type: ignore[arg-type]
        return
    with (
        replacing(path) as partial,
        BgzfWriter(partial, threads) if path.suffix == ".gz" else partial.open("wb") as out,
    ):
        for text in texts:
            out.write(text)  # type: ignore[arg-type]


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
        with TemporaryDirectory(dir=outdir, prefix=".haploom-") as folder:
            yield Path(folder)
            (outdir / names[-1]).unlink(missing_ok=True)
            for name in names:
                Path(folder, name).replace(outdir / name)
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
        if any(map(path.samefile, inputs)):
            raise UsageError(f"{path}: a result would replace it. Choose another --outdir.")
        if not force:
            raise UsageError(
                f"{outdir}: it holds {path.name}. Choose another --outdir, or give --force."
            )
