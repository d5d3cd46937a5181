"""The command `export`: a finished folder in another format."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from haploom.arrays import Text
from haploom.errors import UsageError
from haploom.exporting.gfa import gfa1_text, gfa2_text
from haploom.exporting.pangenie import pangenie_text
from haploom.exporting.region import Region, parse_region
from haploom.exporting.rows import haplotypes_text, maf_text
from haploom.formats.outputs import require_writable, write_text
from haploom.results.folder import Folder
from haploom.workflow.compiling import compile_for
from haploom.workflow.inputs import AnyPath
from haploom.workflow.output_folder import require_not_of_build
from haploom.workflow.progress import Reporter

_FORMATS: dict[str, Callable[[Folder, Region | None], Iterable[bytes | Text]]] = {
    "gfa1": gfa1_text,
    "gfa2": gfa2_text,
    "maf": maf_text,
    "fasta": haplotypes_text,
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
    built = Folder.open(Path(folder))
    path = Path(output)
    if format not in _FORMATS:
        raise UsageError(f"--format {format}: unknown. Choose one of {', '.join(_FORMATS)}.")
    if format == "pangenie" and path.suffix == ".gz":
        raise UsageError(f"{path}: PanGenie reads only uncompressed VCF. Leave out the .gz.")
    require_not_of_build(path, built)
    require_writable(path)
    texts = _FORMATS[format](built, parse_region(built, region) if region else None)
    compile_for("export", threads, Reporter(quiet=False))
    write_text(path, texts, threads or 1)
