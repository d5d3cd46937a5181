"""The one or two paths through a network that are most likely together.

An arc's second gain is never above its first, so this is a flow of least cost, and the best path
followed by the best change to it is exact.
"""

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from haploom.arrays import Ints
from haploom.jit import kernel

Floats = NDArray[np.float64]


def best_paths(
    tails: Ints, heads: Ints, gains: Floats, ends: list[tuple[int, int]], ploidy: int
) -> list[list[Ints]]:
    """The arcs of the paths between each of `ends`, whose ranges of points must not overlap."""
    points = np.arange(heads.max() + 2)
    leaving, entering = (np.argsort(side, kind="stable") for side in (tails, heads))
    outgoing = leaving, np.searchsorted(tails[leaving], points)
    incoming = entering, np.searchsorted(heads[entering], points)
    copies, arrivals = np.zeros(len(tails), np.int64), np.full(len(points), -1)
    best, losses, paths = np.full(len(points), -np.inf), np.full(len(points), np.inf), []
    for own in ends:
        _first_path(tails, heads, gains, outgoing, own, best, arrivals, copies)
        if ploidy == 2:
            _second_path(
                tails, heads, gains, (outgoing, incoming), own, best, losses, arrivals, copies
            )
        paths.append([_take_path(heads, *outgoing, own, copies) for _ in range(ploidy)])
    return paths


_Adjacent = tuple[Ints, Ints]


@kernel
def _first_path(
    tails: Ints,
    heads: Ints,
    gains: Floats,
    outgoing: _Adjacent,
    ends: tuple[int, int],
    best: Floats,
    arrivals: Ints,
    copies: Ints,
) -> None:
    """Leaves in `best` the most that a path gains up to each point."""
    best[ends[0]] = 0
    for point in range(ends[0], ends[1]):
        for arc in outgoing[0][outgoing[1][point] : outgoing[1][point + 1]]:
            if best[point] + gains[arc, 0] > best[heads[arc]]:
                best[heads[arc]], arrivals[heads[arc]] = best[point] + gains[arc, 0], arc
    point = ends[1]
    while point != ends[0]:
        copies[arrivals[point]], point = 1, tails[arrivals[point]]


@kernel
def _second_path(
    tails: Ints,
    heads: Ints,
    gains: Floats,
    adjacent: tuple[_Adjacent, _Adjacent],
    ends: tuple[int, int],
    best: Floats,
    losses: Floats,
    arrivals: Ints,
    copies: Ints,
) -> None:
    """By Dijkstra, on what each arc loses against `best`. Going back undoes the first path."""
    heap = [(0.0, -ends[0])]
    losses[ends[0]] = 0
    while len(heap):
        loss, point = heappop(heap)
        point = -point
        if point == ends[1]:
            break
        for backwards in range(2 * (loss == losses[point])):
            arcs, firsts = adjacent[backwards]
            for arc in arcs[firsts[point] : firsts[point + 1]]:
                other = tails[arc] if backwards else heads[arc]
                step = (
                    0.0
                    if backwards
                    else max(0.0, best[other] - best[point] - gains[arc, copies[arc]])
                )
                if (copies[arc] or not backwards) and loss + step < losses[other]:
                    losses[other], arrivals[other] = loss + step, arc
                    heappush(heap, (loss + step, -other))
    point = ends[1]
    while point != ends[0]:
        arc = arrivals[point]
        copies[arc] += 1 if heads[arc] == point else -1
        point = tails[arc] + heads[arc] - point


@kernel
def _take_path(
    heads: Ints, outgoing: Ints, firsts: Ints, ends: tuple[int, int], copies: Ints
) -> Ints:
    """Remove a path from a flow, and return its arcs."""
    arcs, point = [0][:0], ends[0]
    while point != ends[1]:
        for arc in outgoing[firsts[point] : firsts[point + 1]]:
            if copies[arc]:
                copies[arc], point = copies[arc] - 1, heads[arc]
                arcs.append(arc)
                break
    return np.array(arcs)
