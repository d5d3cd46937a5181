"""A graph as kernels see it: both strands of all segments in one array.

A vertex is a segment in one direction. The second half of the array is the reverse complement of
the first, so the other strand of a vertex, or of a position, is as far from the other end.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Ints, changes
from haploom.graph.sequence_graph import SequenceGraph
from haploom.jit import inline_kernel, kernel
from haploom.sequence.bases import reverse_complement

TARGET, ENTRY = range(2)
_BUCKET_BITS = 6


class Strands(NamedTuple):
    bases: Bases
    bounds: Ints  # Where each vertex starts.
    first_links: Ints
    links: Ints  # The TARGET vertex, and its ENTRY: the first position after the overlap.
    buckets: Ints  # The vertex at every 64th position.
    lines: Ints  # Each vertex's linear coordinate; see cover.py.


def strands_of(graph: SequenceGraph) -> Strands:
    """Links over a gap are left out, as no read can be aligned through one."""
    bases, offsets = graph.segments.data, graph.segments.offsets
    bounds = np.concatenate([offsets[:-1], 2 * len(bases) - offsets[::-1]])
    links = graph.outgoing[0]
    sources, targets = (vertices_of(links[:, side], len(graph)) for side in (0, 1))
    lengths = np.diff(bounds)
    usable = (links[:, 2] <= 0) & (-links[:, 2] <= np.minimum(lengths[sources], lengths[targets]))
    sources, targets, overlaps = sources[usable], targets[usable], -links[usable, 2]
    order = np.lexsort((targets, sources))
    order = order[changes(sources[order], targets[order])]
    return Strands(
        np.concatenate([bases, reverse_complement(bases)]),
        bounds,
        np.searchsorted(sources[order], np.arange(len(bounds))),
        np.column_stack([targets, bounds[targets] + overlaps])[order],
        np.searchsorted(bounds, np.arange(0, bounds[-1] + 1, 1 << _BUCKET_BITS), "right") - 1,
        np.zeros(len(lengths), np.int64),
    )


def vertices_of(steps: Ints, segments: int) -> Ints:
    return np.where(steps & 1, 2 * segments - (steps >> 1), (steps >> 1) - 1)


def steps_of_vertices(vertices: Ints, segments: int) -> Ints:
    return np.where(vertices < segments, 2 * vertices + 2, 2 * (2 * segments - vertices) + 1)


@inline_kernel
def other_vertex(strands: Strands, vertex: int) -> int:
    return len(strands.lines) - 1 - vertex


@inline_kernel
def other_position(strands: Strands, position: int) -> int:
    return len(strands.bases) - 1 - position


@inline_kernel
def vertex_length(strands: Strands, vertex: int) -> int:
    return int(strands.bounds[vertex + 1] - strands.bounds[vertex])


@inline_kernel
def line_at(strands: Strands, vertex: int, position: int) -> int:
    return int(strands.lines[vertex] + position - strands.bounds[vertex])


@inline_kernel
def vertex_at(strands: Strands, position: int) -> int:
    vertex = int(strands.buckets[position >> _BUCKET_BITS])
    while strands.bounds[vertex + 1] <= position:
        vertex += 1
    return vertex


@kernel
def link_between(strands: Strands, source: int, target: int) -> int:
    for link in range(strands.first_links[source], strands.first_links[source + 1]):
        if strands.links[link, TARGET] == target:
            return link
    return -1


@kernel
def walk_starts(strands: Strands, walk: Ints) -> Ints:
    """Where each vertex starts in what a walk spells, and where the last one ends."""
    starts = np.zeros(len(walk) + 1, np.int64)
    for index in range(len(walk)):
        starts[index + 1] = starts[index] + vertex_length(strands, walk[index])
        link = link_between(strands, walk[index], walk[index + 1]) if index + 1 < len(walk) else -1
        if link >= 0:
            starts[index + 1] -= strands.links[link, ENTRY] - strands.bounds[walk[index + 1]]
    return starts


@kernel
def spell_walk(strands: Strands, walk: Ints, starts: Ints, start: int, end: int) -> Bases:
    """An interval of what a walk spells. An overlap has the bases of the earlier vertex."""
    out, at = np.empty(end - start, np.uint8), start
    for index in range(len(walk)):
        shift = strands.bounds[walk[index]] - starts[index]
        for position in range(at + shift, min(end + shift, strands.bounds[walk[index] + 1])):
            out[at - start] = strands.bases[position]
            at += 1
    return out


@kernel
def straight_on(strands: Strands, vertex: int, length: int) -> list[int]:
    """A vertex, then those that keep closest to its line, for `length` more bases."""
    walk = [vertex]
    while length > 0 and strands.first_links[vertex] < strands.first_links[vertex + 1]:
        wanted = strands.lines[vertex] + vertex_length(strands, vertex)
        best, least = 0, -1
        for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
            off = abs(
                line_at(strands, strands.links[link, TARGET], strands.links[link, ENTRY]) - wanted
            )
            if least < 0 or off < least:
                best, least = link, off
        vertex = strands.links[best, TARGET]
        length -= max(1, strands.bounds[vertex + 1] - strands.links[best, ENTRY])
        walk.append(vertex)
    return walk
