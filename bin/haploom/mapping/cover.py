"""Walks that cover a graph, and the linear coordinates that they give it.

The first walk over a long run of segments makes it a line of its own, like a stable sequence of an
rGFA. A short run borrows the coordinates of what it follows, so small variants do not break a
linear chain. On the other strand a coordinate is negative, so it grows along every line.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from haploom.arrays import Flags, Ints
from haploom.formats.gfa import Walk
from haploom.jit import kernel
from haploom.mapping.strands import (
    TARGET,
    Strands,
    other_vertex,
    vertex_length,
    vertices_of,
    walk_starts,
)

LINE_BITS = 34
_SHORT_RUN = 50


def covering_walks(strands: Strands, walks: Sequence[Walk]) -> Iterator[Ints]:
    """The given walks, then some over the other segments. Each comes once it has coordinates."""
    placed, lines = np.zeros(len(strands.lines), np.bool_), 0
    for walk in walks:
        vertices = vertices_of(walk.steps, len(placed) // 2)
        lines = _place(strands, vertices, placed, lines)
        yield vertices
    others, firsts = _other_walks(strands, placed.copy())
    for first, last in pairwise(firsts.tolist()):
        lines = _place(strands, others[first:last], placed, lines)
        yield others[first:last]


@kernel
def _place(strands: Strands, walk: Ints, placed: Flags, lines: int) -> int:
    starts, first = walk_starts(strands, walk), 0
    while first < len(walk):
        last = first
        while last < len(walk) and not placed[walk[last]]:
            placed[walk[last]] = placed[other_vertex(strands, walk[last])] = True
            last += 1
        if first and starts[last] - starts[first] <= _SHORT_RUN:
            origin = strands.lines[walk[first - 1]] - starts[first - 1]
        else:
            lines += 1
            origin = (2 * lines + 1 << LINE_BITS - 1) - starts[first]
        for index in range(first, last):
            line, length = origin + starts[index], vertex_length(strands, walk[index])
            strands.lines[walk[index]] = line
            strands.lines[other_vertex(strands, walk[index])] = 1 - line - length
        first = last + 1
    return lines


@kernel
def _other_walks(strands: Strands, placed: Flags) -> tuple[Ints, Ints]:
    """End to end, and where each starts. Each starts from a placed vertex, if it can."""
    walks, firsts = np.empty(len(placed), np.int64), np.zeros(len(placed) // 2 + 1, np.int64)
    size = count = 0
    for vertex in range(len(placed) // 2):
        if placed[vertex]:
            continue
        before = _neighbour(strands, other_vertex(strands, vertex), placed, True)
        if before >= 0:
            walks[size], size = other_vertex(strands, before), size + 1
        while vertex >= 0:
            placed[vertex] = placed[other_vertex(strands, vertex)] = True
            walks[size], size = vertex, size + 1
            vertex = _neighbour(strands, vertex, placed, False)
        count += 1
        firsts[count] = size
    return walks, firsts[: count + 1]


@kernel
def _neighbour(strands: Strands, vertex: int, placed: Flags, wanted: bool) -> int:
    for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
        if placed[strands.links[link, TARGET]] == wanted:
            return int(strands.links[link, TARGET])
    return -1
