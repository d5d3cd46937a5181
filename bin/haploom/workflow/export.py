"""`export`: a finished folder in another format."""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from haploom.arrays import Text
from haploom.errors import UsageError
from haploom.exporting.gfa import gfa1_text, gfa2_text
from haploom.exporting.pangenie import pangenie_text
from haploom.exporting.region import Region, parse_region
from haploom.exporting.rows import fasta_text, maf_text
from haploom.formats.bgzf import BgzfWriter
from haploom.graph.folder import Folder
from haploom.workflow.folder import is_output
from haploom.workflow.inputs import AnyPath

_FORMATS: dict[str, Callable[[Folder, Region | None], Iterable[bytes | Text]]] = {
    "gfa1": gfa1_text,
    "gfa2": gfa2_text,
    "maf": maf_text,
    "fasta": fasta_text,
    "pangenie": pangenie_text,
}


def export(
    folder: AnyPath,
    *,
    format: Literal["gfa1", "gfa2", "maf", "fasta", "pangenie"],
    output: AnyPath,
    region: str | None = None,
    threads: int | None = None,
) -> None:
    """Write a finished build, or the `region` (`chr` or `chr:from-to`) of it, to `output`.

    An `output` that ends in .gz is compressed with bgzip, and `-` is standard output.
    """
    built, path = Folder.open(Path(folder)), Path(output)
    if format not in _FORMATS:
        raise UsageError(f"--format {format}: unknown. Choose one of {', '.join(_FORMATS)}.")
    if format == "pangenie" and path.suffix == ".gz":
        raise UsageError(f"{path}: PanGenie reads only uncompressed VCF. Leave out the .gz.")
    if path.resolve().parent == built.path.resolve() and is_output(path.resolve().name):
        raise UsageError(f"{path}: this is a file of the build. Choose another --output.")
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(
            f"{path}: no file can be made there. Give --output a file in an existing folder."
        )
    texts = _FORMATS[format](built, parse_region(built, region) if region else None)
    if str(output) == "-":
        sys.stdout.buffer.writelines(map(memoryview, texts))  # type: ignore[arg-type]
        return
    # Written under another name first, a file is never there in part. A pipe cannot be replaced.
    is_pipe = path.exists() and not path.is_file()
    partial = path if is_pipe else path.resolve().with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with (
            BgzfWriter(partial, threads or 1) if path.suffix == ".gz" else partial.open("wb") as out
        ):
            for text in texts:
                out.write(text)  # type: ignore[arg-type]
        if not is_pipe:
            partial.replace(path.resolve())
    finally:
        if not is_pipe:
            partial.unlink(missing_ok=True)
