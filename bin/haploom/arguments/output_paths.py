"""Checking that a command's results would replace nothing that must stay."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from haploom.arguments.input_paths import AnyPath
from haploom.core.errors import UsageError
from haploom.formats.files.output_files import require_writable
from haploom.results.folder import SUMMARY, Folder, is_output


def require_outputs(
    outputs: Sequence[Path | None], inputs: Iterable[AnyPath | None], folder: Folder | None
) -> None:
    """Check all files that a command will write, against its inputs and the build that it reads."""
    files = [path for path in folder.path.iterdir() if is_output(path.name)] if folder else []
    of_build = {os.path.realpath(path) for path in files}
    for path in filter(None, outputs):
        if os.path.realpath(path) in of_build:
            raise UsageError(f"{path}: this is a file of the build. Choose another --output.")
    require_writable(outputs, [*(Path(given) for given in inputs if given), *files])


def require_room(outdir: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse an `outdir` where results would replace an input, or other files without `force`."""
    for path in inputs:
        for seen in path.parent.resolve() / path.name, path.resolve():
            if seen.parent == outdir.resolve() and is_output(seen.name):
                raise UsageError(f"{path}: a result would replace it. Choose another --outdir.")
    existing = sorted(path.name for path in outdir.glob("*") if is_output(path.name))
    if existing and not force:
        what = f"{existing[0]}, which a result would replace"
        if SUMMARY in existing:
            what = "a finished build"
        raise UsageError(f"{outdir}: it holds {what}. Choose another --outdir, or give --force.")
