"""Extension through the graph by edit distance, over all walks at once.

Wave s holds the furthest cell of each vertex and diagonal that s edits reach. Cells that lag are
dropped.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Flags, Ints
from haploom.jit import inline_kernel, kernel
from haploom.mapping.strands import ENTRY, TARGET, Strands

# A cell has the next base of the QUERY and the next POSITION of a VERTEX, as an anchor does.
PARENT = 3
ENDED, FULL = range(2)
_CELLS, _SLOTS = 1 << 18, 1 << 12
# A cell is dropped once another got further with this many edits fewer.
_LAG = 10
# An extension scores its query bases less three for each edit, so it can follow 25% of errors.
_EDIT_COST, _MAX_FALL, _END_BONUS = 3, 40, 6


class Waves(NamedTuple):
    cells: Ints
    superseded: Flags
    slots: Ints  # The newest cell of each hash of a vertex and diagonal. A clash only costs time.
    fronts: Ints


def empty_waves() -> Waves:
    cells, superseded = np.empty((_CELLS, 4), np.int64), np.empty(_CELLS, np.bool_)
    return Waves(cells, superseded, np.zeros(_SLOTS, np.int64), np.empty(_LAG, np.int64))


@kernel
def advance(
    strands: Strands, waves: Waves, query: Bases, origin: tuple[int, int, int]
) -> tuple[Ints, int, int]:
    """From a query offset, vertex and position: the cells of the best extension, in order.

    Also how it stopped, and the query offset from which another extension is as good.
    """
    bases = strands.bases
    bounds = strands.bounds
    cells = waves.cells
    superseded = waves.superseded
    slots = waves.slots
    count = _add(bases, bounds, cells, superseded, slots, query, origin, -1, 0, 0)
    first = edits = best = best_score = 0
    best_wave = 0, 0
    while first < count:
        index = front = first
        while index < count:
            q, vertex, position = cells[index, 0], cells[index, 1], cells[index, 2]
            if q > cells[front, 0]:
                front = index
            if position == bounds[vertex + 1] and q < len(query):
                for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                    entered = q, strands.links[link, TARGET], strands.links[link, ENTRY]
                    count = _add(
                        bases, bounds, cells, superseded, slots, query, entered, index, first, count
                    )
            index += 1
        reach, last = cells[front, 0], count
        score = reach - _EDIT_COST * edits + _END_BONUS * (reach == len(query))
        if score > best_score or not edits:
            best, best_score, best_wave = front, score, (first, last)
        if reach == len(query) or score < best_score - _MAX_FALL or count == len(cells):
            break
        waves.fronts[edits % _LAG] = reach
        floor = waves.fronts[(edits + 1) % _LAG] if edits + 1 >= _LAG else 0
        for index in range(first, last):
            q, vertex, position = cells[index, 0], cells[index, 1], cells[index, 2]
            if q >= floor and position < bounds[vertex + 1] and not superseded[index]:
                for edit in range(3):
                    edited = q + (edit != 1), vertex, position + (edit != 2)
                    count = _add(
                        bases, bounds, cells, superseded, slots, query, edited, index, last, count
                    )
        first, edits = last, edits + 1
    return (
        _trail(cells, best),
        FULL if count == len(cells) else ENDED,
        _fork(cells, best, best_wave),
    )


@inline_kernel
def _add(
    bases: Bases,
    bounds: Ints,
    cells: Ints,
    superseded: Flags,
    slots: Ints,
    query: Bases,
    start: tuple[int, int, int],
    parent: int,
    wave: int,
    count: int,
) -> int:
    """Follow matches from `start`, unless a cell has come as far. Returns the number of cells."""
    q, vertex, position = start
    slot = (vertex * 61 + position - q) & _SLOTS - 1
    other = slots[slot]
    known = other < count and cells[other, 1] == vertex
    known = known and cells[other, 2] - cells[other, 0] == position - q
    is_new = count < len(cells) and not (known and cells[other, 0] >= q)
    if is_new:
        if known and other >= wave:
            superseded[other] = True
        end = min(bounds[vertex + 1], position + len(query) - q)
        while position < end and bases[position] == query[q]:
            position, q = position + 1, q + 1
        cells[count, 0], cells[count, 1], cells[count, 2] = q, vertex, position
        cells[count, PARENT], superseded[count], slots[slot] = parent, False, count
    return count + is_new


@kernel
def _trail(cells: Ints, last: int) -> Ints:
    length, cell = 0, last
    while cell >= 0:
        length, cell = length + 1, cells[cell, PARENT]
    trail = np.empty((length, 3), np.int64)
    for index in range(length - 1, -1, -1):
        for column in range(3):
            trail[index, column] = cells[last, column]
        last = cells[last, PARENT]
    return trail


@kernel
def _fork(cells: Ints, best: int, wave: tuple[int, int]) -> int:
    shared = best
    for other in range(wave[0], wave[1]):
        if cells[other, 0] == cells[best, 0]:
            while other != shared:
                shared, other = min(shared, other), cells[max(shared, other), PARENT]
    return int(cells[shared, 0])
