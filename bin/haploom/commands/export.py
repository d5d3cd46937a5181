"""The command `export`: a finished folder in another format."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Literal

from haploom.arrays import Text
from haploom.errors import UsageError
from haploom.exporting.core import core_text, distances_text
from haploom.exporting.gfa import gfa_text
from haploom.exporting.pangenie import pangenie_text
from haploom.exporting.rows import haplotypes_text, maf_text
from haploom.exporting.selection import Selection
from haploom.exporting.sv_vcf import sv_vcf_text
from haploom.formats.bgzf import BgzfWriter
from haploom.formats.outputs import is_stream, replacing, require_writable, write_text
from haploom.results.folder import Folder
from haploom.variants.vcf import index_vcf
from haploom.workflow.compiling import compile_for
from haploom.workflow.inputs import AnyPath
from haploom.workflow.output_folder import require_not_of_build
from haploom.workflow.progress import Reporter

Format = Literal["gfa", "gfa1", "gfa2", "maf", "fasta", "pangenie", "sv-vcf", "core", "distances"]


def export(
    folder: AnyPath,
    *,
    format: Format,
    output: AnyPath,
    region: str | None = None,
    samples: str | Sequence[str] | None = None,
    core_share: float = 1.0,
    threads: int | None = None,
) -> None:
    """Write a finished build, or its `samples` in a `region` (`chr` or `chr:from-to`), to `output`.

    An `output` that ends in .gz is compressed with bgzip, and `-` is standard output. `core_share`
    is the share of the genomes that must cover a column of `core` and `distances`.
    """
    built = Folder.open(Path(folder))
    path = Path(output)
    writers: dict[str, Callable[[Folder, Selection], Iterable[bytes | Text]]] = {
        "gfa": partial(gfa_text, version="1.1"),
        "gfa1": partial(gfa_text, version="1.0"),
        "gfa2": partial(gfa_text, version="2.0"),
        "maf": maf_text,
        "fasta": haplotypes_text,
        "sv-vcf": sv_vcf_text,
        "core": partial(core_text, share=core_share),
        "distances": partial(distances_text, share=core_share),
    }
    if format not in writers and format != "pangenie":
        raise UsageError(f"--format {format}: unknown. Choose {', '.join(writers)} or pangenie.")
    if format == "pangenie" and path.suffix == ".gz":
        raise UsageError(f"{path}: PanGenie reads only uncompressed VCF. Leave out the .gz.")
    if not 0 < core_share <= 1:
        raise UsageError(f"--core-share {core_share}: not a share. Give one such as 0.95.")
    require_not_of_build(path, built)
    require_writable(path)
    chosen = Selection.of(built, region, samples)
    compile_for("export", threads, Reporter(quiet=False))
    if format == "pangenie":
        _write_for_pangenie(built, chosen, path)
        return
    write_text(path, writers[format](built, chosen), threads or 1)
    if format == "sv-vcf" and path.suffix == ".gz" and path.is_file():
        index_vcf(path, max(built.reference["lengths"]))


def _write_for_pangenie(built: Folder, chosen: Selection, path: Path) -> None:
    """X.vcf gets X.biallelic.vcf.gz beside it. A stream has no place for that."""
    with ExitStack() as stack:
        write_biallelic: Callable[[bytes], object] = len
        if not is_stream(path):
            beside = path.with_name(f"{path.name.removesuffix('.vcf')}.biallelic.vcf.gz")
            write_biallelic = stack.enter_context(
                BgzfWriter(stack.enter_context(replacing(beside)))
            ).write
        write_text(path, pangenie_text(built, chosen, write_biallelic))
