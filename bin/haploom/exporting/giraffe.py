"""Exports the graph that vg Giraffe maps to, in the form that Minigraph-Cactus hands it.

vg's distance index and its sampling of haplotypes are made for a graph that is a series of
small sites along each chromosome. A locus that is stored once for several places, or the junction
of a rearrangement, makes one site of everything in between. So the graph is unfolded
(`unfolded_graph.py`) and clipped (`graph/clipping.py`), and each W line is a stretch of a contig
that is left.

A GBZ file keeps the IDs if they are positive integers and no segment has over 1,024 bases,
which is a build's own limit. They are given anew, from 1 and along the reference.

The walks are read twice: first for what they share, and then to write them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, Text, offsets_of, true_runs
from haploom.core.names import Naming, written
from haploom.core.steps import link_key, replaced, segment_id, segment_index, step_of
from haploom.exporting.link_set import LinkSet
from haploom.exporting.region_lookup import Region
from haploom.exporting.selection import Selection
from haploom.exporting.subgraph import only_segments
from haploom.exporting.unfolded_graph import UnfoldedGraph, parts_of
from haploom.formats.gfa.line_writer import (
    header_line,
    link_lines,
    segment_lines,
    walk_fields,
    walk_text,
)
from haploom.graph.clipping import MAX_PRIVATE_LENGTH, between_anchors, in_long_stretches
from haploom.results.folder import Folder

# In place of the number of the one haplotype that passes a segment.
_NOBODY, _SEVERAL, _REFERENCE = -1, -2, -3
_LINKS_AT_ONCE = 1 << 20


class _Survey(NamedTuple):
    """What the walks say of the unfolded graph. Segments are named by their indexes."""

    # For each segment, who passes it.
    carriers: NDArray[np.int32]
    # For each segment, whether it is the reference's and touches the region, if there is one.
    is_anchor: Flags
    # The two ends of each link, in the direction of the reference, sorted.
    sources: Ints
    targets: Ints

    @classmethod
    def of(cls, graph: UnfoldedGraph, region: Region | None) -> Self:
        carriers = np.full(len(graph.lengths), _NOBODY, np.int32)
        is_anchor = np.zeros(len(graph.lengths), np.bool_)
        links = LinkSet(len(graph.lengths))
        for genome, walk in graph.walks():
            links.add_walk(walk.steps)
            segments = segment_index(walk.steps)
            if genome.number is not None:
                known = carriers[segments]
                carriers[segments[known == _NOBODY]] = genome.number
                carriers[segments[(known >= 0) & (known != genome.number)]] = _SEVERAL
                continue
            carriers[segments] = _REFERENCE
            if region is None:
                is_anchor[segments] = True
            elif walk.contig == region.chrom:
                positions = graph.positions(walk)
                is_anchor[segments] = (positions[:-1] < region.end) & (positions[1:] > region.start)
        sources, targets = np.divmod(links.sorted_keys(), link_key(1, 0))
        return cls(carriers, is_anchor, segment_index(sources), segment_index(targets))


def giraffe_text(
    folder: Folder, chosen: Selection, say: Callable[[str], None]
) -> Iterator[bytes | Text]:
    """The reference is always there. `say` is told how much of the haplotypes is."""
    graph = UnfoldedGraph(folder, chosen.haplotypes)
    carriers, is_anchor, sources, targets = _Survey.of(graph, chosen.region)
    is_long = in_long_stretches(carriers >= 0, graph.lengths, sources, targets)
    is_kept = between_anchors(is_anchor, ~is_long, sources, targets)
    new_steps = step_of(offsets_of(is_kept)[1:], False)
    naming = _naming(folder)

    yield header_line("1.1", written(naming.written_sample))
    is_id_kept = np.append(False, is_kept)
    for segments in graph.segments():
        kept = only_segments(segments, is_id_kept)
        yield segment_lines(kept._replace(ids=segment_id(new_steps[kept.ids - 1])), 1)
    for first in range(0, len(sources), _LINKS_AT_ONCE):
        batch = slice(first, first + _LINKS_AT_ONCE)
        ends = np.column_stack([sources[batch], targets[batch]])
        yield link_lines(new_steps[ends[is_kept[ends].all(axis=1)]])
    placed_bases = kept_bases = 0
    for genome, walk in graph.walks():
        is_haplotype = genome.number is not None
        placed_bases += is_haplotype * (walk.end - walk.start)
        runs = true_runs(is_kept[segment_index(walk.steps)])
        for part in parts_of(walk, graph.positions(walk), *runs):
            kept_bases += is_haplotype * (part.end - part.start)
            yield walk_fields(part.named(naming.written(part.contig_name)))
            yield from (walk_text(replaced(part.steps, new_steps)), b"\n")
    if chosen.haplotypes and chosen.region is None:
        say(_account(folder, chosen, placed_bases, kept_bases))


def _naming(folder: Folder) -> Naming:
    """vg takes every haplotype of the reference's sample for a reference, so it must have one."""
    samples = {written(sample) for sample, _ in folder.haplotypes}
    name = folder.naming.written_sample
    while written(name) in samples:
        name += "_ref"
    return folder.naming._replace(written_sample=name)


def _account(folder: Folder, chosen: Selection, placed_bases: int, kept_bases: int) -> str:
    owners = {genome[:2] for genome in chosen.haplotypes}
    all_bases = sum(length for name, length in folder.contigs.items() if name[:2] in owners)
    return (
        f"The graph has {kept_bases:,} of the haplotypes' {all_bases:,} bases. "
        f"It lacks {all_bases - placed_bases:,} that are unplaced or in assembly gaps, and "
        f"{placed_bases - kept_bases:,} in dead ends or in stretches of over "
        f"{MAX_PRIVATE_LENGTH:,} that only one haplotype has."
    )
