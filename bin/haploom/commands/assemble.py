"""The command `assemble`: the compacted de Bruijn graph of short reads."""

from pathlib import Path

import numpy as np

from haploom.arguments.input_paths import AnyPath, AnyReads, list_reads
from haploom.core.errors import UsageError, bad_file
from haploom.core.lengths import n50
from haploom.core.texts import Texts
from haploom.formats.files.output_files import require_writable, write_text
from haploom.formats.files.scratch import scratch_folder
from haploom.graph.gfa_files import graph_as_gfa
from haploom.graph.sequence_graph import SequenceGraph, distinct_links
from haploom.kmers.counts import MAX_K, count_kmers
from haploom.kmers.unitigs import Unitigs, compact, lowest_solid_count
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams

_MIN_K = 11


def assemble(
    reads: AnyReads,
    *,
    output: AnyPath,
    k: int = MAX_K,
    min_count: int | None = None,
    cram_reference: AnyPath | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Write the compacted de Bruijn graph of short reads as GFA, and return its figures.

    `min_count`, below which a k-mer is an error, is by default read off the k-mer spectrum.
    """
    source = list_reads(reads, cram_references=[cram_reference])
    files = source.files
    path = Path(output)
    reporter = Reporter(quiet)
    if not _MIN_K <= k <= MAX_K or k % 2 == 0:
        raise UsageError(f"--k {k}: not supported. Give an odd number from {_MIN_K} to {MAX_K}.")
    if min_count is not None and min_count < 1:
        raise UsageError(f"--min-count {min_count}: too low. Give 1 or more.")
    require_writable([path], [*files, *source.cram_references])
    compile_for("assemble", threads, reporter)
    with scratch_folder() as scratch:
        streams = ReadStreams(source, reporter)
        batches = (batch.bases for batch in streams.stream("Counting k-mers"))
        # K-mers that were seen once are mostly errors, and are not stored unless asked for.
        fewest_stored = 1 if min_count == 1 else 2
        counts = count_kmers(batches, k, scratch / "kmers", fewest_stored)
        fewest = min_count or lowest_solid_count(counts)
        unitigs = compact(counts, fewest)
    if not len(unitigs.bases):
        cause = f"no stretch of more than {3 * k} bases was read {fewest} times"
        raise bad_file(files[0], cause, "Give more reads, or a lower --min-count or --k")
    graph = _graph_of(unitigs, k)
    write_text(path, graph_as_gfa(graph, 1), cores(threads))
    figures = {
        "segments": len(graph),
        "bases": int(graph.lengths.sum()),
        "n50": n50(graph.lengths),
        "min_count": fewest,
    }
    reporter.say(
        "Assembled {bases:,} bases in {segments:,} segments, N50 {n50:,}, "
        "from k-mers seen {min_count} times or more.".format_map(figures)
    )
    return figures


def _graph_of(unitigs: Unitigs, k: int) -> SequenceGraph:
    """Each segment is tagged with its length, and the sum and the mean of its k-mers' counts."""
    overlaps = np.full(len(unitigs.links), -(k - 1))
    links = np.column_stack([unitigs.links, overlaps])
    tags = Texts.of(
        f"LN:i:{length}\tKC:i:{total}\tDP:f:{total / (length - k + 1):.1f}"
        for length, total in zip(
            unitigs.bases.lengths.tolist(), unitigs.totals.tolist(), strict=True
        )
    )
    return SequenceGraph(unitigs.bases, distinct_links(links), tags=tags)
