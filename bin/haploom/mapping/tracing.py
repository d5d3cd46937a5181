"""Finding the walk that a query takes, in one direction from an anchor of its chain.

The wavefront (`wavefront.py`) chooses the walk, base by base. It gives a trail: the points at which
its runs of matches end. The chain is needed only where the wavefront loses the query, as at a long
gap that the graph does not have. There the trail is cut back to the last anchor that lies on it, a
short walk bridges to the next anchor, and the wavefront starts again.

    query    o-------a-------a---x         a-------a-------->
             `- wavefront ---'`-- bridge --'`- wavefront ---'

    o: the origin     a: an anchor     x: where the first wavefront gave up

Where many anchors follow each other inside one long vertex, there is no walk to choose. Such a
*straight* is skipped: the wavefront stops at its first anchor, and starts again at its last. But
the wavefront must choose the vertex itself, so one that begins at a fork has no straight.

Along the way, pins are set. A pin pairs a query offset with a distance along the walk. The bases
are later aligned from pin to pin, so that no alignment matrix gets large.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.dynamic_programming import cigar_score
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.mapping.gap_filling import align_gap
from haploom.mapping.graph_anchors import COPIES, LINE
from haploom.mapping.linear_chaining import BASES_PER_DRIFT, MAX_JUMP
from haploom.mapping.points import POSITION, QUERY, VERTEX, Point, point_at
from haploom.mapping.shortest_walks import Route, shortest_walks
from haploom.mapping.strands import (
    ENTRY,
    TARGET,
    Place,
    Strands,
    line_at,
    link_between,
    other_vertex,
    spell_walk,
    straight_on,
    walk_starts,
)
from haploom.mapping.wavefront import Waves, advance

# If this many bases of the query are left after the last pin, the walk goes on for MAX_TAIL more
# bases, so that base alignment can try to extend into them.
MIN_TAIL = 12
MAX_TAIL = 400

# Along a trail, pins are at least this far apart,
_PIN_SPACING = 150
# and each lies in the middle of a run of matches that is about this long or longer.
_MIN_PINNED_RUN = 8
# A straight is this long or longer. Its anchors drift as those of a linear chain do, but less.
_MIN_STRAIGHT = 300
_STRAIGHT_DRIFT = 10
_UNCONFIRMED_ANCHORS = 2
_STRAIGHT_PIN_SPACING = 60
# A wavefront that ran out of memory starts again about this many bases before its end.
_RESTART_MARGIN = 200
# A bridge may be this much longer than the distance to its anchor suggests.
_BRIDGE_SLACK = 500
_MAX_BRIDGE_TRIES = 8
# Bridges are compared by alignment if they drift by about this much more than the best, or less.
_SIMILAR_DRIFT = 50
_LOWEST_SCORE = -(1 << 60)


class Pin(NamedTuple):
    query: int
    distance: int


class Trace(NamedTuple):
    walk: Ints  # Its first vertex is the origin's.
    pins: list[Pin]  # Distances count from the origin. The last pin is where the matches end.


class _Progress(NamedTuple):
    """A trace in the making."""

    walk: list[int]
    # For each vertex: what to add to a position in it to get the distance from the origin.
    to_distances: list[int]
    pins: list[Pin]


@kernel
def trace(strands: Strands, waves: Waves, query: Bases, origin: Point, anchors: Ints) -> Trace:
    """Follow a query from `origin` towards its end. `anchors` are the chain's that lie ahead."""
    # The origin is a pin only so that the next one keeps its distance. It is left out at the end.
    progress = _Progress([origin.vertex], [-origin.position], [Pin(origin.query, 0)])
    while True:
        straight_start, straight_end = _next_straight(strands, anchors, origin)
        if straight_start < straight_end and _lies_straight_ahead(origin, anchors[straight_start]):
            _pin_anchors(anchors[straight_start:straight_end], progress)
            origin = point_at(anchors, straight_end - 1)
            anchors = anchors[straight_end:]
            continue
        stop = anchors[straight_start, QUERY] + 1 if straight_start < straight_end else len(query)
        trail, is_cut_short = advance(strands, waves, query[:stop], origin)
        if (
            trail[-1, QUERY] == stop < len(query)
            and trail[-1, VERTEX] != anchors[straight_start, VERTEX]
        ):
            trail, is_cut_short = advance(strands, waves, query, origin)
        reach = trail[-1, QUERY]
        if is_cut_short and reach > origin.query + 2 * _RESTART_MARGIN:
            cell = _restart_cell(trail, origin)
            _add_trail(strands, trail[: cell + 1], origin, progress)
            origin = point_at(trail, cell)
            continue
        if not len(anchors) or anchors[-1, QUERY] <= reach:
            break
        cell, start = _last_anchor_on(trail, origin, anchors)
        routes, goal = _routes_to_next_anchor(strands, start, anchors)
        if not len(routes):
            break
        # The trail now ends at `start`, inside the run of matches of this cell.
        trail[cell, QUERY] = start.query
        trail[cell, POSITION] = start.position
        _add_trail(strands, trail[: cell + 1], origin, progress)
        origin = point_at(anchors, goal)
        anchors = anchors[goal + 1 :]
        bridge = _best_route(strands, query[start.query : origin.query], start.position, routes)
        for vertex in bridge.vertices[1:]:
            _add_vertex(strands, vertex, progress)
        _add_pin(origin.query, origin.position, progress)

    _add_trail(strands, trail, origin, progress)
    if len(query) - reach >= MIN_TAIL:
        progress.walk.extend(straight_on(strands, progress.walk[-1], MAX_TAIL)[1:])
    return Trace(np.array(progress.walk), progress.pins[1:])


@kernel
def _next_straight(strands: Strands, anchors: Ints, origin: Point) -> tuple[int, int]:
    """Find the first and the end anchor of the first straight after a point, or 0, 0."""
    start = 0
    for end in range(1, len(anchors) + 1):
        goes_on = (
            end < len(anchors)
            and anchors[start, QUERY] > origin.query
            and _lies_straight_ahead(point_at(anchors, end - 1), anchors[end])
        )
        if not goes_on:
            # The last anchors may be chance matches, which nothing after them confirms.
            last = end - 1 - _UNCONFIRMED_ANCHORS
            if last > start and anchors[last, QUERY] - anchors[start, QUERY] >= _MIN_STRAIGHT:
                vertex = anchors[start, VERTEX]
                if vertex == origin.vertex or not _begins_at_fork(strands, vertex):
                    return start, last + 1
            start = end
    return 0, 0


@kernel
def _begins_at_fork(strands: Strands, vertex: int) -> bool:
    first_links = strands.first_links
    backwards = other_vertex(strands, vertex)
    for link in range(first_links[backwards], first_links[backwards + 1]):
        before = other_vertex(strands, strands.links[link, TARGET])
        if first_links[before + 1] - first_links[before] > 1:
            return True
    return False


@inline_kernel
def _lies_straight_ahead(point: Point, anchor: Ints) -> bool:
    on_query = anchor[QUERY] - point.query
    on_vertex = anchor[POSITION] - point.position
    is_parallel = abs(on_vertex - on_query) <= _STRAIGHT_DRIFT + on_query // BASES_PER_DRIFT
    return bool(anchor[VERTEX] == point.vertex and min(on_query, on_vertex) > 0 and is_parallel)


@kernel
def _pin_anchors(anchors: Ints, progress: _Progress) -> None:
    """Pin a straight at its last anchor, and at others, for which unique k-mers are preferred."""
    for index in range(len(anchors)):
        offset = anchors[index, QUERY]
        is_due = offset >= progress.pins[-1].query + _STRAIGHT_PIN_SPACING
        is_overdue = offset >= progress.pins[-1].query + _MIN_STRAIGHT
        if (is_due and (anchors[index, COPIES] == 1 or is_overdue)) or index == len(anchors) - 1:
            _add_pin(offset, anchors[index, POSITION], progress)


@kernel
def _add_vertex(strands: Strands, vertex: int, progress: _Progress) -> None:
    previous = progress.walk[-1]
    distance = strands.bounds[previous + 1] + progress.to_distances[-1]
    entry = strands.links[link_between(strands, previous, vertex), ENTRY]
    progress.walk.append(vertex)
    progress.to_distances.append(distance - entry)


@kernel
def _add_pin(offset: int, position: int, progress: _Progress) -> None:
    """Pin a query offset to a position in the walk's last vertex."""
    progress.pins.append(Pin(offset, position + progress.to_distances[-1]))


@kernel
def _add_trail(strands: Strands, trail: Ints, origin: Point, progress: _Progress) -> None:
    """Add the vertices of a trail that starts at `origin`, pins along it, and a pin at its end."""
    run_start = origin.query
    for cell in range(len(trail)):
        # The cell after one at the end of a vertex was reached over a link.
        if cell > 0 and trail[cell - 1, POSITION] == strands.bounds[progress.walk[-1] + 1]:
            _add_vertex(strands, trail[cell, VERTEX], progress)
        run_end = trail[cell, QUERY]
        half = (run_end - run_start) // 2
        is_long = run_end - run_start >= _MIN_PINNED_RUN
        if is_long and run_end - half >= progress.pins[-1].query + _PIN_SPACING:
            _add_pin(run_end - half, trail[cell, POSITION] - half, progress)
        run_start = run_end
    _add_pin(trail[-1, QUERY], trail[-1, POSITION], progress)


@kernel
def _restart_cell(trail: Ints, origin: Point) -> int:
    """Find the cell that is _RESTART_MARGIN before the trail's end, but still past its origin."""
    latest = trail[-1, QUERY] - _RESTART_MARGIN
    cell = len(trail) - 1
    while cell > 0 and trail[cell, QUERY] > latest and trail[cell - 1, QUERY] > origin.query:
        cell -= 1
    return cell


@kernel
def _last_anchor_on(trail: Ints, origin: Point, anchors: Ints) -> tuple[int, Point]:
    """Find the last anchor that lies on a trail, or else take the trail's origin.

    Returns the cell whose run of matches holds that point, and the point.
    """
    last_cell = 0
    last_point = origin
    cell = 0
    for index in range(len(anchors)):
        anchor = point_at(anchors, index)
        while cell < len(trail) and trail[cell, QUERY] <= anchor.query:
            cell += 1
        if cell == len(trail):
            break
        run_end = point_at(trail, cell)
        on_diagonal = run_end.position - run_end.query == anchor.position - anchor.query
        if on_diagonal and run_end.vertex == anchor.vertex and anchor.query > origin.query:
            last_cell = cell
            last_point = anchor
    return last_cell, last_point


@kernel
def _routes_to_next_anchor(
    strands: Strands, start: Point, anchors: Ints
) -> tuple[list[Route], int]:
    """Find the shortest walks from `start` to a later anchor, and that anchor's index.

    If the next anchor cannot be reached, it tries others at doubling strides. The list of walks is
    empty if all tries fail.
    """
    origin = Place(start.vertex, start.position)
    goal = 0
    while anchors[goal, QUERY] <= start.query:
        goal += 1
    tries = 0
    while True:
        on_query = anchors[goal, QUERY] - start.query
        on_line = anchors[goal, LINE] - line_at(strands, start.vertex, start.position)
        expected = on_query + on_query // BASES_PER_DRIFT
        if on_line <= MAX_JUMP:  # The query may lack a long stretch of the line.
            expected = max(expected, on_line)
        place = Place(anchors[goal, VERTEX], anchors[goal, POSITION])
        routes = shortest_walks(strands, origin, place, expected + _BRIDGE_SLACK)
        next_goal = goal + (1 << tries)
        tries += 1
        if len(routes) or tries == _MAX_BRIDGE_TRIES or next_goal >= len(anchors):
            return routes, goal
        goal = next_goal


@kernel
def _best_route(strands: Strands, query: Bases, position: int, routes: list[Route]) -> Route:
    """Of the routes whose lengths are closest to the query's, choose the one that aligns best.

    `query` is just the bases to be bridged, and all routes start at `position`.
    """
    least_drift = min([abs(route.length - len(query)) for route in routes])
    max_drift = least_drift + _SIMILAR_DRIFT + len(query) // BASES_PER_DRIFT
    close = [route for route in routes if abs(route.length - len(query)) <= max_drift]
    best = close[0]
    if len(close) == 1:
        return best
    best_score = _LOWEST_SCORE
    for route in close:
        start = position - strands.bounds[route.vertices[0]]
        starts = walk_starts(strands, route.vertices)
        spelled = spell_walk(strands, route.vertices, starts, start, start + route.length)
        score = cigar_score(align_gap(spelled, query, False))
        if score > best_score:
            best = route
            best_score = score
    return best
