"""The command `export`: a finished folder in another format."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import get_args

from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_outputs
from haploom.commands.region_build import selected
from haploom.core.arrays import Text
from haploom.core.errors import UsageError
from haploom.core.export_formats import Format
from haploom.exporting.core_alignment import Core
from haploom.exporting.distances import Distances, require_few_genomes
from haploom.exporting.gfa_export import gfa_text
from haploom.exporting.giraffe import giraffe_text
from haploom.exporting.maf_and_fasta import haplotypes_text, maf_text
from haploom.exporting.mask import read_mask
from haploom.exporting.pangenie import pangenie_text
from haploom.exporting.selection import Selection
from haploom.exporting.sv_vcf import sv_vcf_text
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.files.output_files import beside, replacing, write_text
from haploom.nesting.nested_files import NestedFiles, export_nested
from haploom.results.folder import Folder
from haploom.runtime.compiling import compile_for
from haploom.runtime.progress import Reporter
from haploom.variants.vcf_writer import index_of_vcf, index_vcf


def export(
    folder: AnyPath,
    *,
    format: Format,
    output: AnyPath,
    region: str | None = None,
    samples: str | Sequence[str] | None = None,
    core_share: float = 1.0,
    mask: AnyPath | None = None,
    threads: int | None = None,
) -> None:
    """Write a finished build, or its `samples` in a `region` (`chr` or `chr:from-to`), to `output`.

    An `output` that ends in .gz is compressed with bgzip, and `-` is standard output. `core_share`
    is the share of the genomes that must cover a column of `core` and `distances`, and `mask` a BED
    file of columns to leave out of them. `distances` also writes `output` with .columns added,
    which says how many columns each pair was compared on. `nested-vcf` writes `output`
    with .fa and with .bed in place of any .gz.
    """
    built = Folder.open(Path(folder))
    path = Path(output)
    is_of_core = format in ("core", "distances")
    if format not in get_args(Format):
        raise UsageError(
            f"--format {format}: unknown. Choose one of {', '.join(get_args(Format))}."
        )
    if mask is not None and not is_of_core:
        raise UsageError(f"--mask: it is for core and distances, not for {format}. Leave it out.")
    if format == "pangenie" and path.suffix == ".gz":
        raise UsageError(f"{path}: PanGenie reads only uncompressed VCF. Leave out the .gz.")
    if not 0 < core_share <= 1:
        raise UsageError(f"--core-share {core_share}: not a share. Give one such as 0.95.")
    require_outputs([path, *_side_files(built, format, path)], [mask], built)
    with selected(built, region, samples) as (source, chosen):
        if format == "distances":
            require_few_genomes(len(chosen.genomes))
        masked = None if mask is None else read_mask(source, Path(mask))
        reporter = Reporter(quiet=False)
        compile_for("export", threads, reporter)
        if is_of_core:
            _write_core(
                Core(source, chosen, core_share, masked), format, path, threads or 1, reporter
            )
        else:
            _write(source, chosen, format, path, threads or 1, reporter)


def _write(
    built: Folder, chosen: Selection, format: str, path: Path, threads: int, reporter: Reporter
) -> None:
    if format == "nested-vcf":
        files = NestedFiles.beside(path)
        export_nested(built, chosen, files)
        carriers = "" if chosen.region else f", and who has which in {files.bed}"
        reporter.say(f"The sequences are in {files.fasta}{carriers}.")
        return
    if format == "pangenie":
        _write_for_pangenie(built, chosen, path, _biallelic_beside(path))
        return
    writers: dict[str, Callable[[Folder, Selection], Iterable[bytes | Text]]] = {
        "gfa": partial(gfa_text, version="1.1"),
        "gfa1": partial(gfa_text, version="1.0"),
        "gfa2": partial(gfa_text, version="2.0"),
        "giraffe": partial(giraffe_text, say=reporter.say),
        "maf": maf_text,
        "fasta": haplotypes_text,
        "sv-vcf": sv_vcf_text,
    }
    write_text(path, writers[format](built, chosen), threads)
    if format == "sv-vcf":
        index_vcf(path, max(built.reference.lengths))


def _write_core(core: Core, format: str, path: Path, threads: int, reporter: Reporter) -> None:
    if format == "core":
        write_text(path, core.fasta_text(), threads)
    else:
        _write_distances(core, path, _columns_beside(path), reporter)
    for warning in core.warnings():
        reporter.warn(warning)


def _side_files(built: Folder, format: str, path: Path) -> list[Path | None]:
    """Name the files that go beside the output."""
    longest_sequence = max(built.reference.lengths)
    if format == "nested-vcf":
        return NestedFiles.beside(path).with_index(longest_sequence)[1:]
    if format == "distances":
        return [_columns_beside(path)]
    if format == "pangenie":
        return [_biallelic_beside(path)]
    return [index_of_vcf(path, longest_sequence)] if format == "sv-vcf" else []


def _columns_beside(path: Path) -> Path | None:
    return beside(path, f"{path.name}.columns")


def _biallelic_beside(path: Path) -> Path | None:
    return beside(path, f"{path.name.removesuffix('.vcf')}.biallelic.vcf.gz")


def _write_distances(core: Core, path: Path, columns: Path | None, reporter: Reporter) -> None:
    """A stream has no table of `columns` beside it, so their range is said too."""
    distances = Distances.of(core)
    write_text(path, distances.table_text(core.names))
    fewest, most = distances.compared.min(), distances.compared.max()
    counts = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    message = f"Each pair was compared on {counts} columns."
    if columns:
        write_text(columns, distances.compared_text(core.names))
        message += f" See {columns}."
    reporter.say(message)


def _write_for_pangenie(
    built: Folder, chosen: Selection, path: Path, biallelic: Path | None
) -> None:
    with ExitStack() as stack:
        write_biallelic: Callable[[bytes], object] = len
        if biallelic:
            partial_file = stack.enter_context(replacing(biallelic))
            write_biallelic = stack.enter_context(BgzfWriter(partial_file)).write
        write_text(path, pangenie_text(built, chosen, write_biallelic))
