"""A graph as the mapper's kernels see it: both strands of all segments in one array.

A vertex is a segment in one direction, and a position is an index into that array. Its second half
is the reverse complement of the first. So a kernel only ever reads forwards, and the other strand
of a vertex, or of a position, is as far from the other end.

    segments 1: AAC and 2: GA, with the link 1+ 2+

    position   0 1 2   3 4   5 6   7 8 9
    bases      A A C   G A   T C   G T T      bounds  0 3 5 7 10
    vertex       0      1     2      3        links   0 -> 1, entered at position 3
    in GFA       1+     2+    2-     1-               2 -> 3, entered at position 7

A walk is an array of vertices, each linked to the next. What it spells is their bases end to end,
with each overlap once.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints, changes
from haploom.core.bases import reverse_complement
from haploom.core.kernels.instructions import prefetch
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.core.steps import is_reverse, segment_id, segment_index, step_of
from haploom.graph import sequence_graph
from haploom.graph.sequence_graph import SequenceGraph

# The columns of `Strands.links`.
TARGET = 0  # The vertex that the link leads to.
ENTRY = 1  # The first position in it after the overlap, if there is one.
_LINK_COLUMNS = 2

_BUCKET_BITS = 6
_CACHE_LINE = 64
_PREFETCHED_BASES = 192


class Strands(NamedTuple):
    """The fields' names are keys in a stored index."""

    bases: Bases
    # Vertex v has the positions from bounds[v] up to bounds[v + 1].
    bounds: Ints
    # The links that leave vertex v are the rows from first_links[v] up to first_links[v + 1].
    first_links: Ints
    # Rows of TARGET and ENTRY. Each link of the graph is here for both strands.
    links: Ints
    # The vertex at every 64th position, from which `vertex_at` searches.
    buckets: Ints
    # The linear coordinate of each vertex's first base. It is 0 until `cover.py` sets it.
    lines: Ints


class Place(NamedTuple):
    """A position, with the vertex that it lies in."""

    vertex: int
    position: int


def strands_of(graph: SequenceGraph) -> Strands:
    bases, offsets = graph.segments.data, graph.segments.offsets
    bounds = np.concatenate([offsets[:-1], 2 * len(bases) - offsets[::-1]])
    sources, targets, overlaps = _walkable_links(graph, np.diff(bounds))
    bucket_starts = np.arange(0, bounds[-1] + 1, 1 << _BUCKET_BITS)
    return Strands(
        bases=np.concatenate([bases, reverse_complement(bases)]),
        bounds=bounds,
        first_links=np.searchsorted(sources, np.arange(len(bounds))),
        links=np.column_stack([targets, bounds[targets] + overlaps]),
        buckets=np.searchsorted(bounds, bucket_starts, "right") - 1,
        lines=np.zeros(2 * len(graph), np.int64),
    )


def _walkable_links(graph: SequenceGraph, vertex_lengths: Ints) -> tuple[Ints, Ints, Ints]:
    """List the links' source vertices, target vertices and overlaps, sorted by source and target.

    Links over a gap are left out, as no read can be aligned through one. So are those that overlap
    by more than a whole segment, and all but one of the links between two vertices.
    """
    forward_sources = vertices_of(graph.links[:, sequence_graph.SOURCE], len(graph))
    forward_targets = vertices_of(graph.links[:, sequence_graph.TARGET], len(graph))
    last_vertex = 2 * len(graph) - 1
    sources = np.append(forward_sources, last_vertex - forward_targets)
    targets = np.append(forward_targets, last_vertex - forward_sources)
    overlaps = -np.tile(graph.links[:, sequence_graph.DISTANCE], 2)
    max_overlaps = np.minimum(vertex_lengths[sources], vertex_lengths[targets])
    kept = np.flatnonzero((overlaps >= 0) & (overlaps <= max_overlaps))
    kept = kept[np.lexsort((-overlaps[kept], targets[kept], sources[kept]))]
    kept = kept[changes(sources[kept], targets[kept])]
    return sources[kept], targets[kept], overlaps[kept]


def vertices_of(steps: Ints, segments: int) -> Ints:
    """Turn steps (`core/steps.py`) into vertices, in a graph with this many segments."""
    return np.where(is_reverse(steps), 2 * segments - segment_id(steps), segment_index(steps))


def steps_of_vertices(vertices: Ints, segments: int) -> Ints:
    """Turn vertices into steps, in a graph with this many segments."""
    is_reversed = vertices >= segments
    segment_ids: Ints = np.where(is_reversed, 2 * segments - vertices, vertices + 1)
    return step_of(segment_ids, is_reversed)


@inline_kernel
def other_vertex(strands: Strands, vertex: int) -> int:
    """The same segment in the other direction."""
    return len(strands.lines) - 1 - vertex


@inline_kernel
def other_position(strands: Strands, position: int) -> int:
    """The position of the same base on the other strand."""
    return len(strands.bases) - 1 - position


@inline_kernel
def segment_of(strands: Strands, vertex: int) -> int:
    """The index, from 0, of a vertex's segment. It is also the number of its forward vertex."""
    return min(vertex, len(strands.lines) - 1 - vertex)


@inline_kernel
def vertex_length(strands: Strands, vertex: int) -> int:
    return int(strands.bounds[vertex + 1] - strands.bounds[vertex])


@inline_kernel
def line_at(strands: Strands, vertex: int, position: int) -> int:
    """The linear coordinate (`cover.py`) of a position in a vertex."""
    return int(strands.lines[vertex] + position - strands.bounds[vertex])


@inline_kernel
def vertex_near(strands: Strands, position: int) -> int:
    return int(strands.buckets[position >> _BUCKET_BITS])


@inline_kernel
def vertex_at(strands: Strands, position: int) -> int:
    vertex = vertex_near(strands, position)
    while strands.bounds[vertex + 1] <= position:
        vertex += 1
    return vertex


@borrowing_kernel
def prefetch_around(strands: Strands, position: int) -> None:
    """Start to fetch all that a short alignment through a position will read, on both strands."""
    positions = position, other_position(strands, position)
    for own in positions:
        for ahead in range(0, _PREFETCHED_BASES, _CACHE_LINE):
            prefetch(strands.bases, own + ahead)
    vertices = vertex_near(strands, positions[0]), vertex_near(strands, positions[1])
    for vertex in vertices:
        prefetch(strands.bounds, vertex)
        prefetch(strands.lines, vertex)
    for vertex in vertices:
        prefetch(strands.links, strands.first_links[vertex] * _LINK_COLUMNS)


@borrowing_kernel
def link_between(strands: Strands, source: int, target: int) -> int:
    """Find the row of `strands.links` that leads from one vertex to another, or -1."""
    for link in range(strands.first_links[source], strands.first_links[source + 1]):
        if strands.links[link, TARGET] == target:
            return link
    return -1


@kernel
def walk_starts(strands: Strands, walk: Ints) -> Ints:
    """Find where each vertex starts in what a walk spells, and then where the last one ends.

    Neighbours that have no link are taken to follow each other without an overlap.
    """
    starts = np.zeros(len(walk) + 1, np.int64)
    for index in range(len(walk)):
        starts[index + 1] = starts[index] + vertex_length(strands, walk[index])
        if index + 1 < len(walk):
            link = link_between(strands, walk[index], walk[index + 1])
            if link >= 0:
                overlap = strands.links[link, ENTRY] - strands.bounds[walk[index + 1]]
                starts[index + 1] -= overlap
    return starts


@kernel
def lay_out_walk(strands: Strands, walk: Ints, starts: Ints, out: Bases, out_start: int) -> None:
    """Copy the bases of each vertex to where `starts` puts it, as far as that lies inside `out`.

    `out` begins at the coordinate `out_start`. An overlap gets the bases of the earlier vertex, and
    what no vertex covers is left as it is.
    """
    for index in range(len(walk) - 1, -1, -1):
        start = starts[index] - out_start
        end = start + vertex_length(strands, walk[index])
        to_position = strands.bounds[walk[index]] - start
        for at in range(max(0, start), min(len(out), end)):
            out[at] = strands.bases[at + to_position]


@kernel
def spell_walk(strands: Strands, walk: Ints, starts: Ints, start: int, end: int) -> Bases:
    """Spell an interval of a walk. `starts` is from `walk_starts`."""
    spelled = np.empty(end - start, np.uint8)
    lay_out_walk(strands, walk, starts, spelled, start)
    return spelled


@kernel
def straight_on(strands: Strands, vertex: int, length: int) -> list[int]:
    """Walk on from a vertex for at least `length` more bases, or to a dead end.

    Each time, it takes the link over which the linear coordinate jumps least. Returns the walk,
    which starts with `vertex`.
    """
    walk = [vertex]
    while length > 0 and strands.first_links[vertex] < strands.first_links[vertex + 1]:
        line_after = strands.lines[vertex] + vertex_length(strands, vertex)
        best_link = 0
        least_jump = -1
        for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
            line = line_at(strands, strands.links[link, TARGET], strands.links[link, ENTRY])
            jump = abs(line - line_after)
            if least_jump < 0 or jump < least_jump:
                best_link = link
                least_jump = jump
        vertex = strands.links[best_link, TARGET]
        # A vertex counts as one base at least, so that a cycle of whole overlaps ends too.
        length -= max(1, strands.bounds[vertex + 1] - strands.links[best_link, ENTRY])
        walk.append(vertex)
    return walk
