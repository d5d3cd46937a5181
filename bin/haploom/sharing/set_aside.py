"""Keeps the unplaced satellites (`align/chains/satellites.py`) from the tasks that merge loci.

Those tasks run once, and a hundred humans have several genomes' worth of satellite. But to number
the segments they need only its lengths. So each haplotype's unplaced bases go two ways:

    NAME.lean         the outline of the chains, without the satellites' bases; for those tasks
    NAME.satellites   those bases; for the task that writes the haplotype's walks

Satellites are the graph's last segments, in the order of the haplotypes. None is merged, or joined
to its neighbour. So that task can write their S lines, and the L lines within each, on its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.align.chains.satellites import find_satellites
from haploom.align.chains.unplaced import without
from haploom.core.arrays import Bases, Ints, Table, offsets_of
from haploom.core.bundle import read_bundle, write_bundle
from haploom.formats.gfa.elements import Segments
from haploom.graph.joining import JoinedGraph
from haploom.graph.nodes import segment_counts, segment_lengths
from haploom.graph.shard_graph import ShardGraph, unplaced_graph
from haploom.graph.subdivision import links_between_parts
from haploom.msa.shard_msa import MSA_ROW

LEAN = ".lean"
SATELLITES = ".satellites"
# What a lean file has of the chains' file as it is.
_KEPT = "table", "contig_lengths", "contig_names", "contig_digests"


def set_aside(chains_file: Path, lean: Path) -> None:
    """Write a haplotype's lean file, and beside it that of its satellites if it has any."""
    bundle = read_bundle(chains_file)
    chains = Chains(bundle)
    satellites = find_satellites(chains)
    others = without(chains.unplaced, satellites, chains.contig_lengths)
    write_bundle(
        lean,
        bundle.meta,
        **{name: bundle[name] for name in _KEPT},
        satellites=satellites,
        unplaced=others,
        unplaced_bases=_bases_of(chains, others) if len(satellites) else chains.unplaced_bases,
    )
    if len(satellites):
        bases = _bases_of(chains, satellites)
        write_bundle(lean.with_suffix(SATELLITES), {}, lengths=_lengths(satellites), bases=bases)


def _bases_of(chains: Chains, intervals: Table) -> Iterator[Bases]:
    yield chains.unplaced_bases[:0]  # This gives the array its type if there are no others.
    for interval in intervals.tolist():
        yield from (bases for _, bases in chains.unplaced_within(*interval))


def _lengths(intervals: Table) -> Ints:
    lengths: Ints = intervals["query_end"] - intervals["query_start"]
    return lengths


def satellite_segment_count(lean: Path) -> int:
    """Count the segments that a haplotype's satellites have in the finished graph."""
    return int(segment_counts(_lengths(read_bundle(lean)["satellites"])).sum())


def graph_of_unplaced(lean_files: Sequence[Path]) -> ShardGraph:
    """Make a segment of each unplaced interval. Satellites come last, and have no bases."""
    graph = unplaced_graph(map(Chains.open, lean_files))
    tables = [graph.rows]
    for number, path in enumerate(lean_files):
        satellites = read_bundle(path)["satellites"]
        tables.append(np.zeros(len(satellites), MSA_ROW))
        tables[-1]["haplotype"] = number
        tables[-1][["contig", "query_start", "query_end"]] = satellites
    rows = np.concatenate(tables)
    walk_offsets = np.arange(len(rows) + 1)
    return replace(
        graph,
        rows=rows,
        lengths=_lengths(rows),
        walked=walk_offsets[:-1],
        walk_offsets=walk_offsets,
    )


def first_satellite(graph: JoinedGraph) -> int:
    """Return the index of the first segment whose bases are set aside, or else that after all."""
    return int(graph.offsets.searchsorted(sum(len(bases) for _, bases in graph.blocks())))


def satellite_segments(files: Sequence[Path], first_id: int) -> Iterator[Segments]:
    """Yield the finished segments of each of some haplotypes' files of satellites."""
    for bundle in map(read_bundle, files):
        lengths = segment_lengths(bundle["lengths"])
        yield Segments(first_id + np.arange(len(lengths)), lengths, bundle["bases"])
        first_id += len(lengths)


def satellite_links(files: Sequence[Path], first_id: int) -> Ints:
    """Return the links within those satellites."""
    counts = np.concatenate([segment_counts(read_bundle(path)["lengths"]) for path in files])
    return links_between_parts(first_id - 1 + offsets_of(counts))
