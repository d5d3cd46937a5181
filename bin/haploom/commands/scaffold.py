"""The command `scaffold`: an assembly graph's segments put in order by long reads."""

from pathlib import Path

import numpy as np

from haploom.arguments.graph_source import mapping_index
from haploom.arguments.input_paths import AnyPath, AnyReads, list_paths, list_reads
from haploom.core.arrays import Bases
from haploom.core.errors import UsageError, bad_file
from haploom.core.lengths import n50
from haploom.core.steps import is_reverse, segment_id
from haploom.formats.files.output_files import result_folder, write_text
from haploom.formats.genomes.fasta import fasta_text
from haploom.graph.gfa_files import graph_as_gfa, read_graph
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping.visits import map_to_visits
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams
from haploom.scaffolding.read_links import long_read_links
from haploom.scaffolding.untangling import lines_of, nearest_links, without_repeats

_LINKED = "linked.gfa"
_SCAFFOLDS = "scaffolds.fa.gz"


def scaffold(
    gfa: AnyPath,
    long_reads: AnyReads,
    *,
    outdir: AnyPath,
    min_length: int = 1100,
    min_support: int = 3,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, int]:
    """Order an assembly graph's longer segments by long reads, and return the figures."""
    (gfa_file,) = list_paths(gfa)
    source = list_reads(long_reads)
    inputs = [gfa_file, *source.files]
    reporter = Reporter(quiet)
    if min(min_length, min_support) < 1:
        raise UsageError("--min-length and --min-support: too low. Give 1 or more.")
    with result_folder(Path(outdir), [_LINKED, _SCAFFOLDS], inputs, force) as out:
        graph = read_graph(gfa_file)
        is_long = graph.lengths >= min_length
        if not is_long.any():
            cause = f"no segment has {min_length:,} bases"
            raise bad_file(gfa_file, cause, "Give a lower --min-length")
        compile_for("scaffold", threads, reporter)
        batches = ReadStreams(source, reporter).stream("Mapping")
        visits = map_to_visits(mapping_index(graph, gfa_file), batches, cores(threads))
        links = np.concatenate([long_read_links(batch, graph.lengths, is_long) for batch in visits])
        is_unique = without_repeats(graph, links, is_long, min_support)
        linked = graph.with_links(nearest_links(graph, links, is_unique, min_support))
        sequences = _scaffolds(linked)
        write_text(out / _LINKED, graph_as_gfa(linked, 1))
        write_text(out / _SCAFFOLDS, fasta_text(sequences.items()), cores(threads))
    figures = {
        "unique": int(is_unique.sum()),
        "repeats": int(np.sum(is_long & ~is_unique)),
        "links": len(linked.links),
        "n50_before": n50(graph.lengths),
        "n50": n50(np.array(list(map(len, sequences.values())))),
    }
    if not figures["links"] and is_long.sum() > 1:
        reporter.warn(
            "no two segments were linked. "
            f"Check that {source.files[0]} has long reads of this genome."
        )
    reporter.say(
        "Made {links:,} links between {unique:,} unique segments, past {repeats:,} repeats. "
        "N50: {n50_before:,} before, {n50:,} after.".format_map(figures)
    )
    return figures


def _scaffolds(linked: SequenceGraph) -> dict[str, Bases]:
    """The sequence of each line of linked segments, by its FASTA header."""
    sequences = {}
    for number, (steps, is_circle) in enumerate(lines_of(linked), 1):
        segments = ",".join(
            linked.name(segment_id(step)) + ("-" if is_reverse(step) else "+")
            for step in steps.tolist()
        )
        header = f"scaffold_{number} segments={segments}"
        if is_circle:
            header += " circular=true"
        sequences[header] = linked.spell(steps)
    return sequences
