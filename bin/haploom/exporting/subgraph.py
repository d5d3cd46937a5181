"""The part of a build's graph that belongs to a region of the reference.

A build numbers its segments in the order of the MSA's columns, with the unplaced sequence last.
So a region is one range of IDs: from the reference's segment with its first base to that with its
last. Unplaced segments are added where a walk passes them between two segments of that range,
and so are the segments of its insertions that are stored at another locus (`graph/moves.py`).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from haploom.core.arrays import Flags, Ints, distinct, offsets_of, true_runs
from haploom.core.bases import excerpts
from haploom.core.steps import segment_id
from haploom.exporting.region_lookup import Region
from haploom.formats.gfa.chunk_index import IndexedGfa
from haploom.formats.gfa.elements import Links, Segments
from haploom.formats.gfa.fast_parser import Item
from haploom.results.built_graph import read_moves
from haploom.results.folder import Folder


def subgraph(folder: Folder, graph: IndexedGfa, region: Region) -> Iterator[Item]:
    """Yield the region's segments, the links among them, and the parts of walks that pass them."""
    chosen = _chosen_ids(folder, graph, region)
    is_chosen = np.zeros(folder.summary.graph.segments + 1, np.bool_)
    is_chosen[chosen] = True
    yield from (only_segments(segments, is_chosen) for segments in graph.segments(chosen))
    for pairs in graph.links(chosen):
        yield Links(pairs[is_chosen[segment_id(pairs)].all(axis=1)])
    for walk in graph.walks(chosen):
        ids = segment_id(walk.steps)
        positions = walk.start + offsets_of(graph.lengths(ids))
        for first, end in zip(*true_runs(is_chosen[ids]), strict=True):
            start, stop = positions[[first, end]].tolist()
            yield replace(walk, start=start, end=stop, steps=walk.steps[first:end])


def only_segments(segments: Segments, is_chosen: Flags) -> Segments:
    """`is_chosen` has a flag for each ID."""
    kept = is_chosen[segments.ids]
    starts = offsets_of(segments.lengths)[:-1]
    bases = excerpts(segments.bases, starts[kept], segments.lengths[kept])
    return Segments(segments.ids[kept], segments.lengths[kept], bases)


def _chosen_ids(folder: Folder, graph: IndexedGfa, region: Region) -> Ints:
    reference = folder.settings.reference_name, 0
    (along,) = graph.walks_along((*reference, region.chrom), region.start, region.end)
    ids = segment_id(along.steps)
    ends = along.start + np.cumsum(graph.lengths(ids))
    first_id, last_id = ids[np.searchsorted(ends, [region.start, region.end - 1], "right")]
    inside = np.arange(first_id, last_id + 1)

    moves = read_moves(folder)
    moved = segment_id(moves.steps[(moves.after >= first_id) & (moves.after < last_id)])
    enclosed = _enclosed_unplaced(graph, inside, last_placed_id=graph.highest_id(*reference))
    return distinct(inside, moved, *enclosed)


def _enclosed_unplaced(graph: IndexedGfa, inside: Ints, last_placed_id: int) -> Iterator[Ints]:
    """Yield each series of a walk's unplaced segments that has the region on both sides."""
    for walk in graph.walks(inside, go_on_above=last_placed_id):
        ids = segment_id(walk.steps)
        is_inside = (ids >= inside[0]) & (ids <= inside[-1])
        for first, end in zip(*true_runs(ids > last_placed_id), strict=True):
            if first > 0 and end < len(ids) and is_inside[first - 1] and is_inside[end]:
                yield ids[first:end]
