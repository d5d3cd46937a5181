"""The shortest walks between two places in the graph.

The mapper wants the walk whose length fits a distance on the read, and that need not be the
shortest. So this is Dijkstra's search, changed to let a vertex be reached up to 16 times. A row of
small bubbles would use those up on walks of nearly one length. So an arrival at a vertex is dropped
if it comes from the same line (`cover.py`) as the one before, and is only a little longer.

                .-- 1 base ----.        .-- 300 bases --.
    origin ----+                +------+                 +---- goal
                '-- 3 bases ---'        '---------------'

Of these four walks two are found: with and without the 300 bases, and both over the 1 base.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.kernels.jit import kernel
from haploom.mapping.cover import line_number
from haploom.mapping.strands import ENTRY, TARGET, Place, Strands

NO_WALK = -1

_MAX_WALKS = 16
# A search is given up once it has made this many visits.
_MAX_VISITS = 100_000
# Walks that arrive along one line, and differ in length by no more, differ only in small variants.
_SAME_LENGTH = 20
# The search for the one shortest walk remembers vertices in a table of so many slots, a power of
# two. Two vertices may share a slot, which only costs time. It gives up after so many vertices.
_SLOTS = 1024
_MAX_REACHED = 1000


class Route(NamedTuple):
    """A walk from one place to another."""

    length: int  # The distance between the two places, in bases.
    vertices: Ints  # From the first place's vertex to the second's.


class _Visit(NamedTuple):
    """The last vertex of one of the walks that the search has begun."""

    vertex: int
    to_distance: int  # Added to a position in the vertex, it gives the distance from the origin.
    previous: int  # The index of the visit before, or -1.


@kernel
def shortest_walks(strands: Strands, origin: Place, goal: Place, max_length: int) -> list[Route]:
    """Find up to 16 walks from `origin` to `goal`, of 1 to `max_length` bases, shortest first."""
    visits = [_Visit(origin.vertex, -origin.position, -1)]
    heap = [(0, 0)]  # The distance at which a visit enters its vertex, and the visit's index.
    # For each vertex: the number of arrivals, and the distance and line of the last one. The
    # first item is only there to give numba the types.
    no_arrival = (0, 0, 0)
    arrivals = {-1: no_arrival}
    routes: list[Route] = []
    while len(heap) and len(routes) < _MAX_WALKS and len(visits) < _MAX_VISITS:
        distance, index = heappop(heap)
        vertex, to_distance, previous = visits[index]
        if previous >= 0:
            line = line_number(strands.lines[visits[previous].vertex])
            count, last_distance, last_line = arrivals.get(vertex, no_arrival)
            is_alike = count > 0 and line == last_line and distance - last_distance <= _SAME_LENGTH
            if is_alike or count == _MAX_WALKS:
                continue
            arrivals[vertex] = count + 1, distance, line
        if vertex == goal.vertex and 0 < goal.position + to_distance <= max_length:
            routes.append(Route(goal.position + to_distance, _vertices_up_to(visits, index)))
        distance_at_end = strands.bounds[vertex + 1] + to_distance
        if distance_at_end <= max_length:
            for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                target, entry = strands.links[link, TARGET], strands.links[link, ENTRY]
                heappush(heap, (distance_at_end, len(visits)))
                visits.append(_Visit(target, distance_at_end - entry, index))
    return routes


@kernel
def _vertices_up_to(visits: list[_Visit], index: int) -> Ints:
    backwards = []
    while index >= 0:
        backwards.append(visits[index].vertex)
        index = visits[index].previous
    return np.array(backwards[::-1])


@kernel
def least_drift(strands: Strands, origin: Place, goal: Place, wanted: int, max_length: int) -> int:
    """Find by how little the length of a walk can differ from `wanted`, or return NO_WALK."""
    least = NO_WALK
    for route in shortest_walks(strands, origin, goal, max_length):
        drift = abs(route.length - wanted)
        if least == NO_WALK or drift < least:
            least = drift
    return least


@kernel
def least_distance(strands: Strands, origin: Place, goal: Place, max_length: int) -> int:
    """Find the length of the shortest walk of 1 to `max_length` bases, or return NO_WALK."""
    reached = np.full(_SLOTS, -1, np.int32)
    # The distance at which a vertex is entered, the vertex, and the position there.
    heap = [(0, origin.vertex, origin.position)]
    count = 0
    while len(heap) and count < _MAX_REACHED:
        distance, vertex, position = heappop(heap)
        if vertex == goal.vertex and 0 < distance + goal.position - position <= max_length:
            return distance + goal.position - position
        if reached[vertex & (_SLOTS - 1)] == np.int32(vertex):
            continue
        reached[vertex & (_SLOTS - 1)] = vertex if count else -1  # A cycle may lead back.
        count += 1
        distance += strands.bounds[vertex + 1] - position
        if distance <= max_length:
            for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                heappush(heap, (distance, strands.links[link, TARGET], strands.links[link, ENTRY]))
    return NO_WALK
