"""Three measures of a graph's shape, from Novak et al. 2017 ("Genome Graphs").

Compression is the reference's length over the graph's. The other two take each base as a node, with
an edge for each link and for every two neighbours in a segment. Base degree is the mean number of
edges at one side of a base. For the cut width, all bases are put in a line, and it is the mean
number of edges that pass over the gap between two neighbours. Here is the SNP AC[G/T]A:

    bases in line      A   C   G   T   A       5 edges: A-C, C-G, C-T, G-A, T-A
    edges over gaps      1   2   2   2         base degree 5 / 5, and cut width 7 / 4

The line is topological where the graph allows it, and follows the links and not the segments'
numbers. The reference keeps its order, and each of its segments comes after all that leads to it.
A segment that leads to none of them comes right after the segment that it hangs on.

The search runs over *vertices*, which are segments in one direction (see `mapping/strands.py`).
"""

import numpy as np

from haploom.core.arrays import Ints, offsets_of
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.steps import opposite
from haploom.graph.sequence_graph import SOURCE, TARGET, SequenceGraph
from haploom.graph.stable import Stable
from haploom.mapping.strands import TARGET as TARGET_VERTEX
from haploom.mapping.strands import Strands, other_vertex, vertices_of

# In place of a rank in the line: the segment has not been met.
_FREE = -1
# It is on the reference and waits for its turn, or the search is still placing what leads to it.
_WAITING = -2


def graph_character(
    graph: SequenceGraph, strands: Strands, stable: Stable, reference_bases: int
) -> dict[str, float]:
    """Return the graph's size and the three measures."""
    bases = int(graph.lengths.sum())
    inner_edges = int(np.maximum(graph.lengths - 1, 0).sum())
    # An edge inside a segment passes over one gap.
    gaps_passed = inner_edges + _gaps_passed_by_links(graph, strands, stable)
    return {
        "bases": bases,
        "segments": len(graph),
        "links": len(graph.links),
        "compression": reference_bases / bases,
        "base_degree": (inner_edges + len(graph.links)) / bases,
        "cut_width": gaps_passed / max(1, bases - 1),
    }


def _gaps_passed_by_links(graph: SequenceGraph, strands: Strands, stable: Stable) -> int:
    """Put the bases in line, and sum the distances between the two bases that each link joins."""
    reference = np.concatenate([walk.steps for walk in stable.walks[: stable.reference_walks]])
    line = _line_up(strands, vertices_of(reference, len(graph)))
    vertex_count = 2 * len(graph)
    other_strand = vertex_count - 1 - line
    segments = np.minimum(line, other_strand)
    offsets = offsets_of(graph.lengths[segments])
    # Where the first base of each vertex lies. That of its other strand is its last base.
    first_base = np.empty(vertex_count, np.int64)
    first_base[line] = offsets[:-1]
    first_base[other_strand] = offsets[1:] - 1
    leaving = first_base[vertices_of(opposite(graph.links[:, SOURCE]), len(graph))]
    entering = first_base[vertices_of(graph.links[:, TARGET], len(graph))]
    return int(np.abs(leaving - entering).sum())


@kernel
def _line_up(strands: Strands, reference: Ints) -> Ints:
    """Return one vertex of each segment, in line. `reference` has the reference's vertices.

    `placed` lists the vertices as they are met. `ranks` has, for both vertices of a segment, its
    rank in the line, or _FREE or _WAITING. Segments of equal rank stay in the order of `placed`.
    """
    segment_count = len(strands.lines) // 2
    ranks = np.full(2 * segment_count, _FREE, np.int64)
    placed = [0][:0]  # An empty list whose type numba can tell.
    for vertex in reference:
        _set_rank(strands, ranks, vertex, _WAITING)
    for vertex in reference:
        if ranks[vertex] == _WAITING:
            _place_after_ancestors(strands, vertex, ranks, placed)
    visited = 0
    for segment in range(segment_count):
        # Spread breadth first, to all that is connected to a placed segment.
        while visited < len(placed):
            _place_neighbours(strands, placed[visited], ranks, placed)
            visited += 1
        # A segment that is still left starts another component.
        if ranks[segment] < 0:
            _place_after_ancestors(strands, segment, ranks, placed)
    vertices = np.array(placed)
    return vertices[np.argsort(ranks[vertices], kind="mergesort")]


@kernel
def _place_after_ancestors(strands: Strands, root: int, ranks: Ints, placed: list[int]) -> None:
    """Give the next ranks to all free vertices that lead to `root`, depth first, and then to it.

    The links into a vertex are those out of its other strand. The stack holds vertices, each with
    the next of those links to follow.
    """
    stack = [(root, strands.first_links[other_vertex(strands, root)])]
    _set_rank(strands, ranks, root, _WAITING)
    while len(stack):
        vertex, link = stack.pop()
        end_of_links = strands.first_links[other_vertex(strands, vertex) + 1]
        if link == end_of_links:
            _set_rank(strands, ranks, vertex, len(placed))
            placed.append(vertex)
            continue
        stack.append((vertex, link + 1))
        parent = other_vertex(strands, strands.links[link, TARGET_VERTEX])
        if ranks[parent] == _FREE:
            _set_rank(strands, ranks, parent, _WAITING)
            stack.append((parent, strands.first_links[other_vertex(strands, parent)]))


@inline_kernel
def _place_neighbours(strands: Strands, vertex: int, ranks: Ints, placed: list[int]) -> None:
    """Give a vertex's rank to its unplaced neighbours, and turn them to run the way it does."""
    for source in (vertex, other_vertex(strands, vertex)):
        for link in range(strands.first_links[source], strands.first_links[source + 1]):
            target = strands.links[link, TARGET_VERTEX]
            if ranks[target] < 0:
                _set_rank(strands, ranks, target, ranks[vertex])
                placed.append(target if source == vertex else other_vertex(strands, target))


@inline_kernel
def _set_rank(strands: Strands, ranks: Ints, vertex: int, rank: int) -> None:
    ranks[vertex] = rank
    ranks[other_vertex(strands, vertex)] = rank
