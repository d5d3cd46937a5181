"""What `view` draws of a region, or of a whole graph: the rows of `presence.py`.

The graph stores a repeat once for each locus, so a walk passes each copy of a tandem duplication
only once. The copies are therefore counted by k-mers, in all that the genome has
of the picture.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, find_sorted, offsets_of
from haploom.core.bases import excerpts
from haploom.core.steps import is_reverse, opposite, segment_id, segment_index, step_of
from haploom.core.store import starts_in_store
from haploom.core.texts import Texts
from haploom.exporting.region_lookup import Region
from haploom.exporting.selection import Selection
from haploom.exporting.subgraph import subgraph
from haploom.formats.gfa.chunk_index import IndexedGfa
from haploom.formats.gfa.elements import Walk
from haploom.graph.sequence_graph import SequenceGraph
from haploom.report.copy_counts import copies_along
from haploom.report.presence import COLUMNS, COPIES, PRESENT, Axis, Picture, Ruler, mostly_forwards
from haploom.results.folder import Folder
from haploom.results.genomes import Genome, genomes_of
from haploom.results.indexed_graph import open_indexed_graph
from haploom.results.unknown import NOWHERE, unknown_intervals

# With more bases in all rows together, copies are counted only by the visits to a segment.
_MAX_COUNTED_BASES = 100_000_000


def picture_of(folder: Folder, chosen: Selection, marks_unknown: bool = True) -> Picture:
    """The reference is always the first row."""
    genomes = [genomes_of(folder)[0], *chosen.haplotypes]
    with open_indexed_graph(folder) as graph:
        if chosen.region is None:
            drawn = _whole_graph(folder, graph, genomes)
        else:
            drawn = _region(folder, graph, genomes, chosen.region)
        picture = _picture(drawn, genomes)
    if not marks_unknown:
        return picture
    lengths = np.array(folder.reference.lengths)
    origins = dict(zip(folder.reference.names, starts_in_store(lengths).tolist(), strict=True))
    unknown = (unknown_intervals(folder.chains(number), lengths) for number in chosen.numbers)
    return picture.with_unknown([NOWHERE, *unknown], origins)


def _picture(drawn: "_Drawn", genomes: list[Genome]) -> Picture:
    lengths = drawn.lengths
    axis = Axis.of(lengths, _flags(len(lengths), drawn.reference), drawn.order)
    counts_copies = lengths[drawn.order].sum() * len(genomes) <= _MAX_COUNTED_BASES
    column_bases = max(1, int(lengths[drawn.order].sum()) // COLUMNS)
    rows = []
    for steps in drawn.steps:
        rows.append(axis.row(steps))
        if counts_copies and len(steps):
            copies, block = copies_along(drawn.graph.spell(steps), column_bases)
            rows[-1][COPIES] = (
                axis.copies(steps, lengths, copies, block)
                if copies.max() > 1
                else rows[-1][PRESENT]
            )
    rulers = [Ruler.of(walk, axis, lengths) for walk in drawn.reference]
    return Picture([own.label for own in genomes], np.array(rows), rulers, axis.inserted_scale)


class _Drawn(NamedTuple):
    graph: SequenceGraph  # Without links.
    lengths: Ints  # Of its segments, without what lies outside the region.
    order: Ints  # The indexes of its segments, from left to right.
    reference: list[Walk]
    steps: Iterable[Ints]  # Of each genome.


def _whole_graph(folder: Folder, graph: IndexedGfa, genomes: list[Genome]) -> _Drawn:
    segments = _segments(graph, np.arange(1, folder.summary.graph.segments + 1))

    reference = list(graph.walks_of(*genomes[0][:2]))
    on_reference = _flags(len(segments), reference)

    def steps_of(genome: Genome) -> Ints:
        walks = graph.walks_of(*genome[:2])
        return _joined(
            mostly_forwards(walk.steps, segments.lengths, on_reference) for walk in walks
        )

    # Every segment is on some genome's walk.
    has_all_genomes = len(genomes) > len(folder.haplotypes)
    is_drawn = np.full(len(segments), has_all_genomes)
    for genome in () if has_all_genomes else genomes:
        is_drawn[segment_index(steps_of(genome))] = True
    return _Drawn(
        segments, segments.lengths, np.flatnonzero(is_drawn), reference, map(steps_of, genomes)
    )


def _region(folder: Folder, graph: IndexedGfa, genomes: list[Genome], region: Region) -> _Drawn:
    """Number the segments that are drawn from 1, so that no array is as long as the graph."""
    walks: dict[tuple[str, int], list[Walk]] = defaultdict(list)
    for item in subgraph(folder, graph, region):
        if isinstance(item, Walk):
            walks[item.sample, item.haplotype].append(item)
    # The reference may pass these segments elsewhere too.
    (along,) = (
        walk
        for walk in walks[genomes[0][:2]]
        if walk.contig == region.chrom and walk.start <= region.start < walk.end
    )
    steps = [_forwards(folder, genome, walks[genome[:2]]) for genome in genomes]
    every_step = np.concatenate(steps)
    visited = segment_id(every_step)
    ids, first_visits = np.unique(visited, return_index=True)

    # A segment that is stored at another locus stands where it is first visited here.
    is_local = (visited >= segment_id(along.steps).min()) & (
        visited <= segment_id(along.steps).max()
    )
    last_local = np.maximum.accumulate(np.where(is_local, np.arange(len(visited)), 0))
    order = np.lexsort((first_visits, ~is_local[first_visits], visited[last_local[first_visits]]))

    def renumbered(own: Ints) -> Ints:
        return step_of(ids.searchsorted(segment_id(own)) + 1, is_reverse(own))

    segments = _segments(graph, ids)
    reference = replace(along, start=region.start, steps=renumbered(along.steps))
    first, last = segment_index(reference.steps[[0, -1]])
    segments = _trimmed(segments, first, region.start - along.start, last, along.end - region.end)
    return _Drawn(segments, segments.lengths, order, [reference], map(renumbered, steps))


def _trimmed(graph: SequenceGraph, first: int, head: int, last: int, tail: int) -> SequenceGraph:
    """Cut `head` bases off the start of one segment, and `tail` off the end of one."""
    starts, ends = graph.segments.offsets[:-1].copy(), graph.segments.offsets[1:].copy()
    starts[first] += head
    ends[last] = max(starts[last] + 1, ends[last] - max(0, tail))
    bases = excerpts(graph.segments.data, starts, ends - starts)
    return SequenceGraph(Texts(bases, offsets_of(ends - starts)))


def _segments(graph: IndexedGfa, ids: Ints) -> SequenceGraph:
    parts = (
        Texts(own.bases, offsets_of(own.lengths)).take(
            np.flatnonzero(find_sorted(ids, own.ids) >= 0)
        )
        for own in graph.segments(ids)
    )
    return SequenceGraph(Texts.joined(parts))


def _forwards(folder: Folder, genome: Genome, walks: list[Walk]) -> Ints:
    """Join a genome's steps, with each contig on the strand on which most of it aligns."""
    if genome.number is None or not walks:
        return _joined(walk.steps for walk in walks)
    chains = folder.chains(genome.number)
    table, names = chains.table, chains.contig_names()
    signed = np.where(table["reverse"], -1, 1) * (table["end"] - table["start"])
    is_turned = dict(zip(names, np.bincount(table["contig"], signed, len(names)) < 0, strict=True))
    return _joined(
        opposite(own.steps[::-1]) if is_turned[own.contig] else own.steps for own in walks
    )


def _joined(steps: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *steps])


def _flags(count: int, walks: list[Walk]) -> Flags:
    is_passed = np.zeros(count, np.bool_)
    is_passed[segment_index(_joined(walk.steps for walk in walks))] = True
    return is_passed
