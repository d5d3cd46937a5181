"""The assemblies of a call, which come as files, folders, builds, pipes or a sheet."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from haploom.arguments.input_paths import AnyPath
from haploom.core.errors import UsageError
from haploom.formats.files.input_files import open_input
from haploom.formats.files.pipes import STANDARD_INPUT, is_pipe, is_unnamed_pipe
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.sheets.file_lists import files_in, is_build, is_named_as_sequences
from haploom.formats.sheets.sample_sheets import Assembly, locate, read_sheet, with_default_samples
from haploom.results.folder import REFERENCE_FASTA, SUMMARY, WORKSPACE, Folder

SPLITS = ("haplotypes", "records")
AUTO = "auto"


class AssemblyFiles(NamedTuple):
    fasta: Path  # Or the folder of a build.
    reads: list[Path]  # The pair of files to extend it with, or none.


Inputs = dict[Assembly, AssemblyFiles]


def files_of(inputs: Inputs) -> list[Path]:
    paths = (path for files in inputs.values() for path in (files.fasta, *files.reads))
    return [file for path in paths for file in files_read_at(path)]


def files_read_at(path: Path) -> list[Path]:
    """Return a file itself, or those of a build's files that hold its genomes."""
    if not is_build(path):
        return [path]
    folder = Folder.open(path)
    return [folder.file(name) for name in (SUMMARY, WORKSPACE, REFERENCE_FASTA)]


class PipeCopies:
    """A build reads each input twice, so it saves a pipe as a file first."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._unnamed = 0

    def file_of(self, given: AnyPath) -> Path:
        path = Path(given)
        if not is_pipe(path):
            return path
        self._unnamed += is_unnamed_pipe(path)
        name = f"pipe{self._unnamed}" if is_unnamed_pipe(path) else path.name
        copy = Path(mkdtemp(dir=self._folder), name)
        with open_input(path) as opened, copy.open("wb") as out:
            shutil.copyfileobj(opened.file, out)
        return copy


@contextmanager
def pipe_copies() -> Iterator[PipeCopies]:
    with scratch_folder() as folder:
        yield PipeCopies(folder)


def find_reference(given: AnyPath, pipes: PipeCopies) -> Path | str:
    """Return the reference's file or build. A text is `auto`, or should name an input's genome."""
    text = os.fspath(given)
    path = Path(text)
    # `Path.is_file` would raise for some names, such as one that is too long.
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
        return pipes.file_of(path)
    if text.lower() == AUTO:
        return AUTO
    if path == STANDARD_INPUT:
        return pipes.file_of(path)
    return path if is_build(path) or is_named_as_sequences(text) else text


def list_names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def with_split(rows: Sequence[Assembly], split: str) -> list[Assembly]:
    if split not in SPLITS:
        raise UsageError(f"--split {split}: unknown. Choose {' or '.join(SPLITS)}.")
    return [replace(row, split_records=split == "records") for row in rows]


def list_assemblies(
    assemblies: Sequence[AnyPath],
    sheet: AnyPath | None,
    split: str,
    pipes: PipeCopies,
    reference: Path | None = None,
) -> Inputs:
    """A call gives either files or a sheet. A folder's copy of the `reference` is left out."""
    if isinstance(assemblies, str | os.PathLike):
        assemblies = [assemblies]
    if bool(assemblies) == (sheet is not None):
        raise UsageError("give either a sample sheet with --input, or FASTA files. See --help.")
    if sheet is None or Path(sheet).is_dir():
        given = map(pipes.file_of, [sheet] if sheet else assemblies)
        files = [str(file) for path in given for file in _files_at(path, reference)]
        rows = with_split(with_default_samples(list(map(Assembly, files))), split)
        return {row: AssemblyFiles(Path(row.fasta), []) for row in rows}
    inputs = {}
    for row in with_split(read_sheet(Path(sheet), check_files=True), split):
        reads = [locate(Path(sheet), file) for file in row.reads]
        inputs[row] = AssemblyFiles(pipes.file_of(locate(Path(sheet), row.fasta)), reads)
    return inputs


def _files_at(path: Path, reference: Path | None) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [path / file for file in files_in(path)]
    own = reference.resolve() if reference and not is_build(reference) else None
    others = [file for file in files if file.resolve() != own]
    if not others:
        raise UsageError(f"{path}: it holds only the reference. Give assemblies too.")
    return others
