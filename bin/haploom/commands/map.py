"""The command `map`: reads or contigs against a graph, as GAF or projected on the reference."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from hashlib import md5
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple, cast

from haploom.arguments.graph_source import GraphSource
from haploom.arguments.input_paths import AnyPath, AnyReads, list_reads
from haploom.arguments.output_paths import require_outputs
from haploom.core.arrays import Text
from haploom.core.bases import N, as_bases
from haploom.core.errors import UsageError
from haploom.formats.files.output_files import is_stream, write_text
from haploom.formats.files.pipes import is_pipe
from haploom.formats.reads.bam_output import (
    ALIGNMENT_SUFFIXES,
    SamReference,
    alignment_files,
    sorted_alignments,
)
from haploom.formats.reads.lanes import ReadSource
from haploom.formats.reads.read_batches import Reads
from haploom.graph.stable import SEQUENCE
from haploom.mapping.gaf import GafWriter
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import SUPPLEMENTARY, Hits
from haploom.mapping.mapper import map_stream
from haploom.mapping.sam import SamWriter
from haploom.mapping.surjection import Linear, linear_reference
from haploom.results.folder import Folder
from haploom.results.genomes import genomes_by_name, genomes_of
from haploom.results.reference_bases import reference_letters
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter


def map_reads(
    target: AnyPath,
    reads: AnyReads,
    mates: AnyPath | None = None,
    *,
    output: AnyPath,
    graph: Literal["full", "sv"] = "full",
    coordinates: Literal["segment", "stable"] = "segment",
    surject: bool = False,
    reference_name: str | None = None,
    index: AnyPath | None = None,
    sample: str | None = None,
    region: Sequence[str] | str = (),
    cram_reference: AnyPath | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Map reads or contigs to a build or a GFA file. Returns the numbers of `reads` and `mapped`.

    An `output` that ends in .sam, .bam or .cram has that format. Any other is GAF, and with
    `surject` gets a .bam file beside it.
    """
    source = GraphSource.open(Path(target), graph)
    reporter = Reporter(quiet)
    given = reads if mates is None else [cast(AnyPath, reads), mates]
    lanes = list_reads(given, region, [cram_reference, source.reference_fasta], sample)
    files = lanes.files
    read_group = _read_group_sample(sample, files[0])
    gaf, bam = _outputs(Path(output), surject)
    index_file = Path(index) if index else None
    # An index that is there already may be read-only.
    is_kept = index_file is not None and index_file.is_file()
    inputs = [source.file, *files, cram_reference]
    written = [gaf, *alignment_files(bam), None if is_kept else index_file]
    require_outputs(written, [*inputs, index_file if is_kept else None], source.folder)
    if coordinates not in ("segment", "stable"):
        raise UsageError(f"--coordinates {coordinates}: unknown. Choose segment or stable.")
    compile_for("map", threads, reporter)
    graph_index = source.index(index_file, reference_name, reporter)
    is_stable = coordinates == "stable"
    _require_coordinates(source.file, graph_index, is_stable, bam is not None)
    gaf_writer = GafWriter(graph_index, is_stable) if gaf else None
    sam_writer = None
    if bam:
        linear = linear_reference(graph_index)
        reference = _sam_reference(source.folder, reference_name, graph_index, linear)
        sam_writer = SamWriter(graph_index, linear, reference, read_group, len(lanes.lanes))
    writers = _Writers(gaf, gaf_writer, bam, sam_writer)
    with reporter.stream("Mapping") as advance:
        counts = _map_to_files(graph_index, lanes, writers, cores(threads), advance)
    reporter.say(f"Mapped {counts['mapped']:,} of {counts['reads']:,} reads.")
    return counts


class _MappedBatch(NamedTuple):
    gaf_lines: Text | bytes
    sam_lines: bytes
    reads: int
    mapped: int


class _Writers(NamedTuple):
    """Each file and its writer are None if the call does not ask for it."""

    gaf: Path | None
    gaf_writer: GafWriter | None
    bam: Path | None
    sam_writer: SamWriter | None


def _map_to_files(
    index: GraphIndex,
    source: ReadSource,
    writers: _Writers,
    threads: int,
    advance: Callable[[int], None],
) -> dict[str, int]:
    """Map the reads once, write one file or both, and count the reads."""
    gaf, gaf_writer, bam, sam_writer = writers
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
        for batch in map_stream(index, source.batches(), threads, as_text):
            counts.update(reads=batch.reads, mapped=batch.mapped)
            advance(batch.reads)
            if sam:
                sam.write(batch.sam_lines)
            yield batch.gaf_lines

    with ExitStack() as stack:
        sam = None
        if bam and sam_writer:
            sam = stack.enter_context(sorted_alignments(bam, sam_writer.reference, threads))
            sam.write(sam_writer.header())
        if gaf:
            write_text(gaf, gaf_text(sam), threads)
        else:
            for _ in gaf_text(sam):
                pass
    return dict(counts)


def _sam_reference(
    folder: Folder | None, reference_name: str | None, index: GraphIndex, linear: Linear
) -> SamReference:
    """Describe the reference as the user has it.

    A graph has N for every ambiguous letter, and nothing of a gap at a sequence's end. Only a build
    knows better. Without one, a sequence with an N gets no checksum, as that might be wrong.
    """
    names = index.stable_names[: index.reference_sequences]
    if folder and set(names) <= set(folder.reference.names):
        own = genomes_of(folder)[:1]
        if reference_name is None or genomes_by_name(folder).get(reference_name) == own:
            return SamReference(
                names=folder.reference.names,
                lengths=folder.reference.lengths,
                checksums=list(folder.reference.md5),
                read_sequences=lambda: map(as_bases, reference_letters(folder)),
            )
    sequences = linear.sequences()
    checksums = [
        None if N in bases else md5(bases.data, usedforsecurity=False).hexdigest()
        for bases in sequences
    ]
    return SamReference(names, list(map(len, sequences)), checksums, linear.sequences)


def _read_group_sample(sample: str | None, first_file: Path) -> str:
    """Name the sample as the user did, or else after its first file. SAM allows only ASCII."""
    if sample is None:
        stem = first_file.name.partition(".")[0]
        return re.sub("[^!-~]", "_", stem) if stem and not is_pipe(first_file) else "sample"
    if not (sample.strip() and sample.isascii() and sample.isprintable()):
        raise UsageError(f"--sample {sample!r}: SAM allows only printable ASCII. Choose another.")
    return sample


def _outputs(output: Path, surject: bool) -> tuple[Path | None, Path | None]:
    """The GAF file, and the file of projected alignments. Either may be None."""
    if output.suffix.lower() in ALIGNMENT_SUFFIXES:
        return None, output
    if Path(output.stem).suffix.lower() in ALIGNMENT_SUFFIXES and output.suffix == ".gz":
        raise UsageError(f"{output}: this is not written. For compressed SAM, name a .bam file.")
    if not surject:
        return output, None
    if is_stream(output):
        raise UsageError(
            f"--output {output}: a sorted BAM file cannot be streamed. Name a .bam file."
        )
    return output, output.with_name(output.name.removesuffix(".gz").removesuffix(".gaf") + ".bam")


def _require_coordinates(graph: Path, index: GraphIndex, stable: bool, surject: bool) -> None:
    if stable and (index.stable_places[:, SEQUENCE] < 0).any():
        raise UsageError(
            f"{graph}: some segments have neither rGFA tags nor a path, and so no stable "
            "coordinates. Use --coordinates segment."
        )
    if surject and not index.reference_sequences:
        raise UsageError(
            f"{graph}: with no rGFA tags and no path, it has no reference. "
            "Leave out --surject, and write GAF."
        )
