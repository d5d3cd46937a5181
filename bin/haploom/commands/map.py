"""The command `map`: reads or contigs against a graph, as GAF or as BAM on the reference."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from haploom.arrays import Text
from haploom.errors import UsageError
from haploom.formats.bam import sorted_bam
from haploom.formats.outputs import require_writable, write_text
from haploom.formats.reads import Reads, read_batches
from haploom.graph.stable import SEQUENCE
from haploom.mapping.gaf import GafWriter
from haploom.mapping.hits import SUPPLEMENTARY, Hits
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream
from haploom.mapping.sam import SamWriter
from haploom.mapping.surjection import linear_reference
from haploom.workflow.compiling import compile_for
from haploom.workflow.graph_source import GraphSource
from haploom.workflow.inputs import AnyPath, list_reads
from haploom.workflow.output_folder import require_not_of_build
from haploom.workflow.pool import cores
from haploom.workflow.progress import Reporter


def map_reads(
    target: AnyPath,
    reads: AnyPath,
    mates: AnyPath | None = None,
    *,
    output: AnyPath,
    graph: Literal["full", "sv"] = "full",
    coordinates: Literal["segment", "stable"] = "segment",
    surject: bool = False,
    reference_name: str | None = None,
    index: AnyPath | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Map reads or contigs to a build or a GFA file. Returns the numbers of `reads` and `mapped`.

    With `surject`, an `output` that ends in .bam is BAM. Any other gets a .bam file beside it.
    """
    source = GraphSource.open(Path(target), graph)
    reporter = Reporter(quiet)
    files = list_reads([reads, mates])
    gaf, bam = _outputs(Path(output), surject)
    index_file = Path(index) if index else None
    for path in filter(None, (gaf, bam, index_file)):
        require_writable(path, [source.file, *files])
        require_not_of_build(path, source.folder)
    if coordinates not in ("segment", "stable"):
        raise UsageError(f"--coordinates {coordinates}: unknown. Choose segment or stable.")
    compile_for("map", threads, reporter)
    graph_index = source.index(index_file, reference_name, reporter)
    is_stable = coordinates == "stable"
    _require_coordinates(source.file, graph_index, is_stable, surject)
    with reporter.stream("Mapping") as advance:
        counts = _map_to_files(graph_index, files, gaf, bam, is_stable, cores(threads), advance)
    reporter.say(f"Mapped {counts['mapped']:,} of {counts['reads']:,} reads.")
    return counts


class _MappedBatch(NamedTuple):
    gaf_lines: Text | bytes
    sam_lines: bytes
    reads: int
    mapped: int


def _map_to_files(
    index: GraphIndex,
    files: list[Path],
    gaf: Path | None,
    bam: Path | None,
    is_stable: bool,
    threads: int,
    advance: Callable[[int], None],
) -> dict[str, int]:
    """Map the reads once, write GAF or BAM or both, and count the reads."""
    paired = len(files) == 2
    gaf_writer = GafWriter(index, is_stable, paired) if gaf else None
    sam_writer = SamWriter(index, linear_reference(index), paired) if bam else None
    counts = Counter(reads=0, mapped=0)

    def as_text(reads: Reads, hits: Hits) -> _MappedBatch:
        """This runs on the mapping threads, so that formatting is parallel too."""
        return _MappedBatch(
            gaf_lines=gaf_writer.lines(reads, hits) if gaf_writer else b"",
            sam_lines=sam_writer.lines(reads, hits) if sam_writer else b"",
            reads=len(reads),
            mapped=len(hits) - int(hits.fields[:, SUPPLEMENTARY].sum()),
        )

    def gaf_text(sam: BinaryIO | None) -> Iterator[Text | bytes]:
        """Give each batch's GAF lines, and write its SAM lines on the way."""
        for batch in map_stream(index, read_batches(files), paired, threads, as_text):
            counts.update(reads=batch.reads, mapped=batch.mapped)
            advance(batch.reads)
            if sam:
                sam.write(batch.sam_lines)
            yield batch.gaf_lines

    with ExitStack() as stack:
        sam = None
        if bam and sam_writer:
            longest = index.stable_lengths[: index.reference_sequences].max()
            sam = stack.enter_context(sorted_bam(bam, longest, threads))
            sam.write(sam_writer.header())
        if gaf:
            write_text(gaf, gaf_text(sam), threads)
        else:
            for _ in gaf_text(sam):
                pass
    return dict(counts)


def _outputs(output: Path, surject: bool) -> tuple[Path | None, Path | None]:
    """The GAF file and the BAM file that a call asks for. Either may be None."""
    if output.suffix == ".bam" and not surject:
        raise UsageError(f"{output}: only --surject writes BAM. Add it, or name a .gaf file.")
    if not surject:
        return output, None
    if str(output) == "-":
        raise UsageError("--output -: a sorted BAM file cannot be streamed. Name a .bam file.")
    if output.suffix == ".bam":
        return None, output
    return output, output.with_name(output.name.removesuffix(".gz").removesuffix(".gaf") + ".bam")


def _require_coordinates(graph: Path, index: GraphIndex, stable: bool, surject: bool) -> None:
    if stable and (index.stable_places[:, SEQUENCE] < 0).any():
        raise UsageError(
            f"{graph}: some segments have neither rGFA tags nor a path, and so no stable "
            "coordinates. Use --coordinates segment."
        )
    if surject and not index.reference_sequences:
        raise UsageError(
            f"{graph}: with no rGFA tags and no path, it has no reference. Leave out --surject."
        )
