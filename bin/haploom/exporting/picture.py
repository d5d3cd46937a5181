"""What `view` draws of a region, or of a whole graph: the rows of `graph/presence.py`."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np

from haploom.arrays import Flags, Ints
from haploom.exporting.selection import Selection
from haploom.exporting.subgraph import subgraph
from haploom.formats.gfa import Walk
from haploom.formats.gfa_index import IndexedGfa
from haploom.formats.steps import is_reverse, segment_id, segment_index, step_of
from haploom.graph.presence import Axis, Picture, Ruler, mostly_forwards
from haploom.results.folder import Folder
from haploom.results.genomes import Genome, genomes_of
from haploom.results.indexed_graph import open_indexed_graph


def picture_of(folder: Folder, chosen: Selection) -> Picture:
    """The reference is always the first row."""
    genomes = [genomes_of(folder)[0], *chosen.haplotypes]
    with open_indexed_graph(folder) as graph:
        if chosen.region is None:
            return _of_whole_graph(folder, graph, genomes)
        items = subgraph(folder, graph, chosen.region)
        walks: dict[tuple[str, int], list[Walk]] = defaultdict(list)
        for walk in (item for item in items if isinstance(item, Walk)):
            walks[walk.sample, walk.haplotype].append(walk)
        # The reference may pass these segments elsewhere too.
        (along,) = (
            walk
            for walk in walks[genomes[0][:2]]
            if walk.contig == chosen.region.chrom and walk.start <= chosen.region.start < walk.end
        )
        steps = [_forwards(folder, genome, walks[genome[:2]]) for genome in genomes]
        return _of_region(graph, genomes, steps, along)


def _of_whole_graph(folder: Folder, graph: IndexedGfa, genomes: list[Genome]) -> Picture:
    lengths = graph.lengths(np.arange(1, folder.summary["graph"]["segments"] + 1))
    reference = list(graph.walks_of(*genomes[0][:2]))
    is_drawn = np.zeros(len(lengths), np.bool_)
    for walk in chain.from_iterable(graph.walks_of(*genome[:2]) for genome in genomes):
        is_drawn[segment_index(walk.steps)] = True
    axis = Axis.of(lengths, _flags(len(lengths), reference), np.flatnonzero(is_drawn))
    rows = [
        axis.row(
            _joined(mostly_forwards(own.steps, lengths) for own in graph.walks_of(*genome[:2]))
        )
        for genome in genomes
    ]
    rulers = [Ruler.of(walk, axis, lengths) for walk in reference]
    return Picture(
        [genome.label for genome in genomes], np.array(rows), rulers, axis.inserted_scale
    )


def _of_region(graph: IndexedGfa, genomes: list[Genome], steps: list[Ints], along: Walk) -> Picture:
    """Number the segments that are drawn from 1, so that no array is as long as the graph."""
    every_step = np.concatenate(steps)
    ids, first_visits = np.unique(segment_id(every_step), return_index=True)
    lengths = graph.lengths(ids)
    # A segment that is stored at another locus stands where, and as, it is first visited here.
    own_ids = segment_id(along.steps)
    is_local = (segment_id(every_step) >= own_ids.min()) & (segment_id(every_step) <= own_ids.max())
    last_local = np.maximum.accumulate(np.where(is_local, np.arange(len(every_step)), 0))
    places = segment_id(every_step[last_local[first_visits]])
    order = np.lexsort((first_visits, ~is_local[first_visits], places))
    is_turned = is_reverse(every_step[first_visits]) & ~is_local[first_visits]

    def renumbered(own: Ints) -> Ints:
        indexes = ids.searchsorted(segment_id(own))
        return step_of(indexes + 1, is_reverse(own) ^ is_turned[indexes])

    reference = Walk(*along.contig_name, along.start, along.end, renumbered(along.steps))
    axis = Axis.of(lengths, _flags(len(ids), [reference]), order)
    rows = np.array([axis.row(renumbered(own)) for own in steps])
    rulers = [Ruler.of(reference, axis, lengths)]
    return Picture([genome.label for genome in genomes], rows, rulers, axis.inserted_scale)


def _forwards(folder: Folder, genome: Genome, walks: list[Walk]) -> Ints:
    """Join a genome's steps, with each contig on the strand on which most of it aligns."""
    if genome.number is None or not walks:
        return _joined(walk.steps for walk in walks)
    chains = folder.chains(genome.number)
    table, names = chains.table, chains.contig_names()
    signed = np.where(table["reverse"], -1, 1) * (table["end"] - table["start"])
    is_turned = dict(zip(names, np.bincount(table["contig"], signed, len(names)) < 0, strict=True))
    return _joined(own.steps[::-1] ^ 1 if is_turned[own.contig] else own.steps for own in walks)


def _joined(steps: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *steps])


def _flags(count: int, walks: list[Walk]) -> Flags:
    is_passed = np.zeros(count, np.bool_)
    is_passed[segment_index(_joined(walk.steps for walk in walks))] = True
    return is_passed
