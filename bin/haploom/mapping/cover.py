"""Walks that cover a graph, and the linear coordinates that they give it.

Chaining has to know how far apart two anchors are, and searching the graph for each pair would be
slow. So every base gets a linear coordinate, and along most walks a subtraction gives the distance.

The walks are taken in turn, the reference's first. A run of segments that no earlier walk had
becomes a line, like a stable sequence of an rGFA: a range of coordinates far from all others. But a
short run continues the coordinates of what it follows, so small variants do not break a chain.

                      .-- d: 1 base --.                 .-- e: 300 bases --.
    a: 100 bases ----+--- b: 1 base ---+-- c: 100 bases +-------------------+-- f

    walk a b c f    line 1: a starts at x, b at x + 100, c at x + 101, f at x + 201
    walk a d c e f  d starts at x + 100, as b does; e starts line 2

On the other strand a base's coordinate is negated, so coordinates grow along a walk on either one.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.formats.gfa.elements import Walk
from haploom.mapping.strands import (
    TARGET,
    Strands,
    other_vertex,
    vertex_length,
    vertices_of,
    walk_starts,
)

# Each line has 2 ** _LINE_BITS coordinates. The bits above them are the line's number.
_LINE_BITS = 34
# A run of new segments with no more bases than this does not become a line.
_SHORT_RUN = 50


@also_in_kernels
def line_number(coordinate: int) -> int:
    """The line that a coordinate is on. The two strands of a line have different numbers."""
    return coordinate >> _LINE_BITS


@also_in_kernels
def _line_start(number: int) -> int:
    """The coordinate of a line's first base, which is the middle of the line's range."""
    return (number << _LINE_BITS) + (1 << (_LINE_BITS - 1))


def covering_walks(strands: Strands, walks: Sequence[Walk]) -> Iterator[Ints]:
    """Yield the given walks as vertices, and then walks over all the segments that those miss.

    This also fills `strands.lines`: a walk has its coordinates by the time that it is yielded.
    """
    segment_count = len(strands.lines) // 2
    is_placed = np.zeros(len(strands.lines), np.bool_)
    line_count = 0
    for walk in walks:
        vertices = vertices_of(walk.steps, segment_count)
        line_count = _place_walk(strands, vertices, is_placed, line_count)
        yield vertices
    remaining, offsets = _walks_over_the_rest(strands, is_placed.copy())
    for start, end in pairwise(offsets.tolist()):
        vertices = remaining[start:end]
        line_count = _place_walk(strands, vertices, is_placed, line_count)
        yield vertices


@kernel
def _place_walk(strands: Strands, walk: Ints, is_placed: Flags, line_count: int) -> int:
    """Give coordinates to the walk's vertices that have none yet, on both strands.

    `is_placed` marks the vertices that have them. Returns the new number of lines.
    """
    starts = walk_starts(strands, walk)
    run_start = 0
    while run_start < len(walk):
        run_end = run_start
        while run_end < len(walk) and not is_placed[walk[run_end]]:
            is_placed[walk[run_end]] = True
            is_placed[other_vertex(strands, walk[run_end])] = True
            run_end += 1
        # Adding `shift` turns a distance along the walk into a coordinate.
        if run_start > 0 and starts[run_end] - starts[run_start] <= _SHORT_RUN:
            shift = strands.lines[walk[run_start - 1]] - starts[run_start - 1]
        else:
            line_count += 1
            shift = _line_start(line_count) - starts[run_start]
        for index in range(run_start, run_end):
            vertex = walk[index]
            of_first_base = starts[index] + shift
            of_last_base = of_first_base + vertex_length(strands, vertex) - 1
            strands.lines[vertex] = of_first_base
            strands.lines[other_vertex(strands, vertex)] = -of_last_base
        run_start = run_end + 1
    return line_count


@kernel
def _walks_over_the_rest(strands: Strands, is_covered: Flags) -> tuple[Ints, Ints]:
    """Cover with walks the vertices that `is_covered` does not mark yet, and mark them.

    Where it can, a walk starts from a covered vertex, whose coordinates a short run can continue.
    Returns the walks end to end, and their offsets.
    """
    segment_count = len(is_covered) // 2
    vertices = np.empty(2 * segment_count, np.int64)
    offsets = np.zeros(segment_count + 1, np.int64)
    size = 0
    walk_count = 0
    for first in range(segment_count):
        if is_covered[first]:
            continue
        # A successor on the other strand is a predecessor on this one.
        behind = _successor(strands, other_vertex(strands, first), is_covered, True)
        if behind >= 0:
            vertices[size] = other_vertex(strands, behind)
            size += 1
        vertex = first
        while vertex >= 0:
            is_covered[vertex] = True
            is_covered[other_vertex(strands, vertex)] = True
            vertices[size] = vertex
            size += 1
            vertex = _successor(strands, vertex, is_covered, False)
        walk_count += 1
        offsets[walk_count] = size
    return vertices, offsets[: walk_count + 1]


@kernel
def _successor(strands: Strands, vertex: int, is_covered: Flags, wanted: bool) -> int:
    """Find the first vertex after this one for which `is_covered` is `wanted`, or -1."""
    for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
        target = strands.links[link, TARGET]
        if is_covered[target] == wanted:
            return int(target)
    return -1
