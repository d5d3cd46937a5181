"""The command `evaluate`: any graph with paths, measured beside its controls."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from haploom.arguments.graph_source import GraphSource
from haploom.arguments.input_paths import AnyPath, AnyReads, list_paths, list_reads
from haploom.core.errors import UsageError, bad_file
from haploom.core.version import VERSION
from haploom.evaluation import controls
from haploom.evaluation.called_variants import read_calls
from haploom.evaluation.graph_reference import Reference
from haploom.evaluation.graph_shape import graph_character
from haploom.evaluation.kmer_agreement import K, kmer_agreement
from haploom.evaluation.mapping_figures import assembly_agreement, mapping_figures
from haploom.formats.files.output_files import result_folder
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.lanes import ReadSource
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import Stable, stable_coordinates
from haploom.kmers.counts import count_kmers
from haploom.mapping.graph_index import GraphIndex
from haploom.report.evaluation_page import evaluation_page, evaluation_table
from haploom.results.built_graph import along_reference
from haploom.results.folder import Folder
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams

_TABLE = "evaluation.tsv"
_PAGE = "evaluation.html"
_FIGURES = "evaluation.json"


def evaluate(
    target: AnyPath,
    reads: AnyReads,
    *,
    outdir: AnyPath,
    calls: AnyPath | None = None,
    truth: Sequence[AnyPath] | AnyPath = (),
    reference_name: str | None = None,
    sample: str | None = None,
    cram_reference: AnyPath | None = None,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Measure a finished build or a GFA file with paths, and return its evaluation.json.

    With `calls`, a VCF of the sample, and `truth`, its assembly, the calls are measured too.
    `sample` says whose reads to take of a BAM or CRAM file that has several samples.
    """
    source = GraphSource.open(Path(target))
    lanes = list_reads(reads, (), [cram_reference, source.reference_fasta], sample)
    files = lanes.files
    assemblies = list_paths(truth)
    vcfs = list_paths([calls])
    reporter = Reporter(quiet)
    if bool(assemblies) != bool(vcfs):
        raise UsageError("--calls and --truth: each needs the other. Give both, or neither.")
    inputs = [source.file, *files, *lanes.cram_references, *assemblies, *vcfs]
    with result_folder(Path(outdir), [_TABLE, _PAGE, _FIGURES], inputs, force) as out:
        compile_for("evaluate", threads, reporter)
        subject = _Subject.read(source, reference_name)
        # The calls go first, as a fault in their file should not wait for all the mapping.
        of_calls = _measure_calls(subject, vcfs[0], assemblies, cores(threads)) if vcfs else None
        with scratch_folder(out) as scratch:
            streams = ReadStreams(lanes, reporter, spool=scratch / "reads")
            of_graphs = _measure_graphs(subject, streams, cores(threads), scratch)
        results = {
            "format_version": 1,
            "haploom": VERSION,
            "graph": Path(target).absolute().name,
            "reads": [file.name for file in files],
            "graphs": of_graphs,
            "calls": of_calls,
        }
        (out / _TABLE).write_text(evaluation_table(of_graphs))
        (out / _PAGE).write_text(evaluation_page(results), "utf-8", errors="replace")
        (out / _FIGURES).write_text(json.dumps(results, indent=1) + "\n")
    reporter.say(
        f"Reads that map perfectly: {of_graphs['graph']['perfect']:.1%}, and "
        f"{of_graphs['primary']['perfect']:.1%} to the reference alone. See {Path(outdir, _PAGE)}."
    )
    return results


@dataclass(frozen=True)
class _Subject:
    """The graph that is evaluated, with the path in it that serves as the reference."""

    graph: SequenceGraph
    reference_name: str | None
    stable: Stable
    reference: Reference
    folder: Folder | None

    @classmethod
    def read(cls, source: GraphSource, reference_name: str | None) -> Self:
        graph = source.read()
        stable = stable_coordinates(graph, reference_name)
        if not stable.reference_walks:
            cause = "it has no paths, and so no reference"
            raise bad_file(source.file, cause, "Give a GFA with P or W lines")
        return cls(graph, reference_name, stable, Reference.of(graph, stable), source.folder)

    def scrambled(self) -> SequenceGraph:
        """Make the scrambled control, for which an insertion must lie at its own locus."""
        graph = along_reference(self.graph, self.folder) if self.folder else self.graph
        stable = stable_coordinates(graph, self.reference_name)
        return controls.scrambled(graph, stable, self.reference)


def _measure_calls(
    subject: _Subject, vcf: Path, assemblies: list[Path], threads: int
) -> dict[str, Any]:
    """Measure how well the true assembly matches the called haplotypes, and the bare reference."""
    called = read_calls(vcf, subject.reference)
    figures: dict[str, Any] = {"file": vcf.name, "truth": [file.name for file in assemblies]}
    for name, haplotypes in ("called", called), ("reference", [[]]):
        index = GraphIndex.build(controls.graph_of_variants(subject.reference.pieces, haplotypes))
        contigs = ReadSource(tuple(zip(assemblies)), pairs_interleaved=False).batches()
        figures[name] = assembly_agreement(index, contigs, threads)
    return figures


def _measure_graphs(
    subject: _Subject, streams: ReadStreams, threads: int, scratch: Path
) -> dict[str, dict[str, Any]]:
    """Measure the graph and then each control. A control is made only when its turn comes."""
    batches = (batch.bases for batch in streams.stream("Counting 20-mers"))
    kmers = count_kmers(batches, K, scratch / "kmers", fewest=2)
    reference_length = sum(map(len, subject.reference.pieces))

    def measure(name: str, graph: SequenceGraph) -> dict[str, Any]:
        if graph is subject.graph:
            index = GraphIndex.build(graph, subject.reference_name)
            stable = subject.stable
        else:
            index = GraphIndex.build(graph)
            stable = stable_coordinates(graph)
        reads = streams.stream(f"Mapping to {name}")
        return {
            **mapping_figures(index, reads, threads),
            **kmer_agreement(index.strands, kmers),
            **graph_character(graph, index.strands, stable, reference_length),
        }

    makers: dict[str, Callable[[], SequenceGraph]] = {
        "graph": lambda: subject.graph,
        "primary": lambda: controls.primary(subject.reference.pieces),
        "unmerged": lambda: controls.unmerged(subject.graph, subject.stable),
        "scrambled": subject.scrambled,
    }
    return {name: measure(name, make()) for name, make in makers.items()}
