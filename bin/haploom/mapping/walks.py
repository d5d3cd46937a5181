"""The shortest walks between two places in the graph."""

from heapq import heappop, heappush

import numpy as np

from haploom.arrays import Ints
from haploom.jit import kernel
from haploom.mapping.cover import LINE_BITS
from haploom.mapping.strands import ENTRY, TARGET, Strands

_MAX_WALKS, _MAX_VISITS = 16, 100_000
# Walks that arrive along one line, and differ in length by less, differ only in small variants.
_SAME_LENGTH = 20

# A vertex, and a position in it.
Place = tuple[int, int]


@kernel
def shortest_walks(strands: Strands, origin: Place, goal: Place, limit: int) -> list[Ints]:
    """Up to 16, of `limit` bases at most. Each is its length, and then its vertices."""
    # A visit is a vertex, what turns a position in it into a distance, and the visit before.
    visits, heap = [(origin[0], -origin[1], -1)], [(0, 0)]
    arrivals, walks = {-1: (0, 0, 0)}, [np.zeros(0, np.int64)][:0]
    while len(heap) and len(walks) < _MAX_WALKS and len(visits) < _MAX_VISITS:
        distance, visit = heappop(heap)
        vertex, shift, before = visits[visit]
        if before >= 0:
            line = strands.lines[visits[before][0]] >> LINE_BITS
            count, last_distance, last_line = arrivals.get(vertex, (0, 0, 0))
            alike = count and line == last_line and distance - last_distance <= _SAME_LENGTH
            if alike or count == _MAX_WALKS:
                continue
            arrivals[vertex] = count + 1, distance, line
        if vertex == goal[0] and 0 < shift + goal[1] <= limit:
            backwards, step = [vertex], before
            while step >= 0:
                backwards.append(visits[step][0])
                step = visits[step][2]
            backwards.append(shift + goal[1])
            walks.append(np.array(backwards[::-1]))
        distance = shift + strands.bounds[vertex + 1]
        if distance <= limit:
            for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                heappush(heap, (distance, len(visits)))
                target, entry = strands.links[link, TARGET], strands.links[link, ENTRY]
                visits.append((target, distance - entry, visit))
    return walks


@kernel
def least_drift(strands: Strands, origin: Place, goal: Place, wanted: int, limit: int) -> int:
    """How near a walk's length comes to `wanted`, or -1 if there is no walk."""
    least = -1
    for walk in shortest_walks(strands, origin, goal, limit):
        if least < 0 or abs(walk[0] - wanted) < least:
            least = abs(walk[0] - wanted)
    return least
