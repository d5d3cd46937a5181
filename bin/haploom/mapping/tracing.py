"""The walk that a query takes, in one direction from an anchor of its chain.

The wavefront chooses the walk. The chain is needed only where the wavefront loses the query, as at
a long gap that the graph does not have: there the shortest walks bridge to the next anchor.
"""

import numpy as np

from haploom.align.dynamic import cigar_score
from haploom.align.gaps import align_gap
from haploom.arrays import Bases, Ints
from haploom.jit import kernel
from haploom.mapping.anchors import LINE, POSITION, QUERY, VERTEX
from haploom.mapping.chaining import MAX_JUMP
from haploom.mapping.strands import (
    ENTRY,
    Strands,
    line_at,
    link_between,
    spell_walk,
    straight_on,
    walk_starts,
)
from haploom.mapping.walks import shortest_walks
from haploom.mapping.wavefront import FULL, Waves, advance

# Base alignment runs from pin to pin. A pin lies in the middle of a run of matches.
_PIN_SPACING, _MIN_PINNED_RUN = 150, 8
_RESTART_MARGIN, _BRIDGE_SLACK, _MAX_BRIDGE_TRIES = 200, 500, 8
MIN_TAIL, MAX_TAIL = 12, 400

# A query offset, a vertex, and a position in it.
Point = tuple[int, int, int]
# Query offsets, each with its distance along a walk.
Pins = list[tuple[int, int]]


@kernel
def trace(
    strands: Strands, waves: Waves, query: Bases, origin: Point, anchors: Ints
) -> tuple[Ints, Pins, int]:
    """The walk's vertices; its pins, of which the last is its end; and where it stops being sure.

    Distances count from the origin, and `anchors` lie ahead of it.
    """
    # Each vertex has a shift, which turns a position in it into a distance.
    walk, shifts, pins = [origin[1]], [-origin[2]], [(origin[0], 0)]
    sure, is_done = origin[0], False
    while not is_done:
        trail, outcome, sure = advance(strands, waves, query, origin)
        reach, cut, goal = trail[-1, QUERY], len(trail) - 1, 0
        bridge = np.zeros(0, np.int64)
        goes_on = outcome == FULL and reach > origin[0] + 2 * _RESTART_MARGIN
        if goes_on:
            while (
                trail[cut, QUERY] > reach - _RESTART_MARGIN
                and cut
                and trail[cut - 1, QUERY] > origin[0]
            ):
                cut -= 1
        elif len(anchors) and anchors[-1, QUERY] > reach:
            met, start = _last_met(trail, origin, anchors)
            bridge, goal = _bridge(strands, query, start, anchors)
            if len(bridge):
                cut, trail[met, QUERY], trail[met, POSITION] = met, start[0], start[2]
        _take(strands, trail[: cut + 1], origin[0], walk, shifts, pins)
        origin = trail[cut, QUERY], trail[cut, VERTEX], trail[cut, POSITION]
        pins.append((origin[0], shifts[-1] + origin[2]))
        if len(bridge):
            for vertex in bridge[2:]:
                _enter(strands, vertex, walk, shifts)
            origin = anchors[goal, QUERY], anchors[goal, VERTEX], anchors[goal, POSITION]
            anchors = anchors[goal + 1 :]
            pins.append((origin[0], shifts[-1] + origin[2]))
        is_done = not goes_on and not len(bridge)
    if len(query) - origin[0] >= MIN_TAIL:
        walk.extend(straight_on(strands, walk[-1], MAX_TAIL)[1:])
    return np.array(walk), pins[1:], sure


@kernel
def _enter(strands: Strands, vertex: int, walk: list[int], shifts: list[int]) -> None:
    entry = strands.links[link_between(strands, walk[-1], vertex), ENTRY]
    shifts.append(shifts[-1] + strands.bounds[walk[-1] + 1] - entry)
    walk.append(vertex)


@kernel
def _take(
    strands: Strands, trail: Ints, q: int, walk: list[int], shifts: list[int], pins: Pins
) -> None:
    """Add a trail that starts at `q`."""
    for index in range(len(trail)):
        if index and trail[index - 1, POSITION] == strands.bounds[walk[-1] + 1]:
            _enter(strands, trail[index, VERTEX], walk, shifts)
        end = trail[index, QUERY]
        back = (end - q) // 2
        if end - q >= _MIN_PINNED_RUN and end - back >= pins[-1][0] + _PIN_SPACING:
            pins.append((end - back, shifts[-1] + trail[index, POSITION] - back))
        q = end


@kernel
def _last_met(trail: Ints, origin: Point, anchors: Ints) -> tuple[int, Point]:
    """The last anchor that lies on a trail, or else its origin; and in which cell."""
    met, point, cell = 0, origin, 0
    for anchor in anchors:
        while cell < len(trail) and trail[cell, QUERY] <= anchor[QUERY]:
            cell += 1
        if cell == len(trail):
            break
        on_diagonal = trail[cell, POSITION] - trail[cell, QUERY] == anchor[POSITION] - anchor[QUERY]
        if on_diagonal and trail[cell, VERTEX] == anchor[VERTEX] and anchor[QUERY] > origin[0]:
            met, point = cell, (anchor[QUERY], anchor[VERTEX], anchor[POSITION])
    return met, point


@kernel
def _bridge(strands: Strands, query: Bases, start: Point, anchors: Ints) -> tuple[Ints, int]:
    """A walk, as `shortest_walks` gives it, to a following anchor; and that anchor."""
    goal = 0
    while anchors[goal, QUERY] <= start[0]:
        goal += 1
    for attempt in range(_MAX_BRIDGE_TRIES):
        anchor = anchors[goal]
        gap, on_line = anchor[QUERY] - start[0], anchor[LINE] - line_at(strands, start[1], start[2])
        limit = max(gap + gap // 8, on_line * (on_line <= MAX_JUMP)) + _BRIDGE_SLACK
        walks = shortest_walks(strands, start[1:], (anchor[VERTEX], anchor[POSITION]), limit)
        if len(walks):
            return _best_walk(strands, query[start[0] : anchor[QUERY]], start[2], walks), goal
        goal += 1 << attempt
        if goal >= len(anchors):
            break
    return np.zeros(0, np.int64), 0


@kernel
def _best_walk(strands: Strands, query: Bases, position: int, walks: list[Ints]) -> Ints:
    """Of the walks whose lengths are closest to the query's, the one that it aligns to best."""
    least = min([abs(walk[0] - len(query)) for walk in walks])
    close = [walk for walk in walks if abs(walk[0] - len(query)) <= least + 50 + len(query) // 8]
    best, best_score = close[0], -(1 << 60)
    for walk in close if len(close) > 1 else close[:0]:
        start, starts = position - strands.bounds[walk[1]], walk_starts(strands, walk[1:])
        score = cigar_score(
            align_gap(spell_walk(strands, walk[1:], starts, start, start + walk[0]), query)
        )
        if score > best_score:
            best, best_score = walk, score
    return best
