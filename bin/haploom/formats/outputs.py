"""Writing the files that a user named, so that they are never there in part."""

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
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(
            f"{path}: no file can be made there. Give --output a file in an existing folder."
        )
    if path.is_file() and any(own.exists() and path.samefile(own) for own in inputs):
        raise UsageError(f"{path}: this is an input. Choose another --output.")


def make_folder(path: Path, given: Path) -> None:
    """`given` is what the user named: `path`, or a folder above it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = (error.strerror or "").lower()
        raise UsageError(f"{given}: cannot be written ({cause}). Choose another folder.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """The name to write under. A pipe cannot be replaced, so it is written directly."""
    if path.exists() and not path.is_file():
        yield path
        return
    partial = path.resolve().with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path.resolve())
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, texts: Iterable[bytes | Text], threads: int = 1) -> None:
    """With bgzip if the name ends in .gz, and to standard output if it is `-`."""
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
    """A folder to write the named files in. They are moved to `outdir` once all are whole."""
    for path in (outdir / name for name in names if (outdir / name).exists()):
        if any(map(path.samefile, inputs)):
            raise UsageError(f"{path}: a result would replace it. Choose another --outdir.")
        if not force:
            raise UsageError(
                f"{outdir}: it holds {path.name}. Choose another --outdir, or give --force."
            )
    was_there = outdir.exists()
    make_folder(outdir, outdir)
    try:
        with TemporaryDirectory(dir=outdir, prefix=".haploom-") as folder:
            yield Path(folder)
            (outdir / names[-1]).unlink(missing_ok=True)
            for name in names:
                Path(folder, name).replace(outdir / name)
    finally:
        if not was_there:
            with suppress(OSError):
                outdir.rmdir()
