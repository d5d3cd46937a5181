"""Compression; and base degree and cut width, which are of the graph with a node a base."""

import numpy as np

from haploom.arrays import Ints, offsets_of
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import Stable
from haploom.jit import kernel
from haploom.mapping.strands import TARGET, Strands, other_vertex, vertices_of


def graph_character(
    graph: SequenceGraph, strands: Strands, stable: Stable, reference_bases: int
) -> dict[str, float]:
    bases, inner_edges = int(graph.lengths.sum()), int(np.maximum(graph.lengths - 1, 0).sum())
    backbone = np.concatenate([walk.steps for walk in stable.walks[: stable.reference_walks]])
    order = _in_order(strands, vertices_of(backbone, len(graph)))
    segments = np.minimum(order, 2 * len(graph) - 1 - order)
    # Where the first base of each vertex comes to lie. That of its other strand is its last.
    firsts, offsets = np.empty(2 * len(graph), np.int64), offsets_of(graph.lengths[segments])
    firsts[order], firsts[2 * len(graph) - 1 - order] = offsets[:-1], offsets[1:] - 1
    sources, targets = (
        vertices_of(steps, len(graph)) for steps in (graph.links[:, 0] ^ 1, graph.links[:, 1])
    )
    return {
        "bases": bases,
        "segments": len(graph),
        "links": len(graph.links),
        "compression": reference_bases / bases,
        "base_degree": (inner_edges + len(graph.links)) / bases,
        "cut_width": (inner_edges + int(np.abs(firsts[sources] - firsts[targets]).sum()))
        / max(1, bases - 1),
    }


@kernel
def _in_order(strands: Strands, backbone: Ints) -> Ints:
    """Each segment once, topologically where that is possible, whatever the segments' numbers.

    The backbone keeps its order, and each of its segments comes after all that leads to it. What
    leads to none of them follows the segment that it hangs on.
    """
    count = len(strands.lines) // 2
    slots, order = np.full(2 * count, -1, np.int64), [0][:0]
    for vertex in backbone:
        slots[vertex] = slots[other_vertex(strands, vertex)] = -2
    for vertex in backbone:
        if slots[vertex] == -2:
            _add_with_ancestors(strands, vertex, slots, order)
    done = 0
    for root in range(count):
        while done < len(order):
            for side in range(2):
                vertex = other_vertex(strands, order[done]) if side else order[done]
                for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                    target = strands.links[link, TARGET]
                    if slots[target] < 0:
                        slots[target] = slots[other_vertex(strands, target)] = slots[vertex]
                        order.append(other_vertex(strands, target) if side else target)
            done += 1
        if slots[root] < 0:
            _add_with_ancestors(strands, root, slots, order)
    vertices = np.array(order)
    return vertices[np.argsort(slots[vertices], kind="mergesort")]


@kernel
def _add_with_ancestors(strands: Strands, root: int, slots: Ints, order: list[int]) -> None:
    """A slot of -1 is free, and -2 is kept for later or on the way."""
    stack = [(root, strands.first_links[other_vertex(strands, root)])]
    slots[root] = slots[other_vertex(strands, root)] = -2
    while len(stack):
        vertex, link = stack.pop()
        if link == strands.first_links[other_vertex(strands, vertex) + 1]:
            slots[vertex] = slots[other_vertex(strands, vertex)] = len(order)
            order.append(vertex)
            continue
        stack.append((vertex, link + 1))
        flipped = strands.links[link, TARGET]
        if slots[flipped] == -1:
            slots[flipped] = slots[other_vertex(strands, flipped)] = -2
            stack.append((other_vertex(strands, flipped), strands.first_links[flipped]))
