"""Extending an alignment through the graph by edit distance, over all walks at once.

The problem: from one point where a query (a read) is known to match the graph, find the walk that
the rest of the query follows. Each bubble doubles the number of walks, so they cannot be aligned
one by one.

The idea is to look only at how far one gets with 0 edits, with 1 edit, and so on. An edit is a
mismatch, an inserted base or a deleted base. Matches are free, so they are followed at once.

- A cell is where such a run of matches stops: the next offset in the query, and the next position
  in a vertex (a segment in one direction). Positions count along the bases of all vertices, laid
  end to end (`strands.py`). A cell knows its parent, the cell that it came from.
- Wave s holds the cells that s edits reach. A cell at the end of its vertex goes on into each
  linked vertex, in the same wave. Any other cell gives the next wave a cell for each kind of edit.
- A diagonal is a position minus a query offset, which matches leave unchanged. On one diagonal of
  one vertex only the furthest cell matters. So walks that meet again after a bubble are followed
  once, and the work does not double.

                  .-> 1: TA --.
        0: ACG --+             +-> 3: GGC          query ACGTAGTC
                  '-> 2: CA --'

    wave  cell  parent  reached by  vertex  then matches  query offset
       0     a       -  the origin       0  ACG                      3
       0     b       a  a link           1  TA                       5
       0     c       a  a link           2  nothing                  3
       0     d       b  a link           3  G                        6
       1     e       c  a mismatch       2  A                        5
       1     f       d  a mismatch       3  C                        8    the query's end

The other cells of wave 1 are not shown, and get less far than f. Cell e does not go on into vertex
3, because d is already further on that diagonal.

A wave's score is the furthest query offset that it reaches, less 3 for each edit. The result is the
trail of parents that leads to the furthest cell of the best wave: a, b, d, f. So the walk is
0, 1, 3. The bases are aligned to it later, with better gap costs.

The search ends at the query's end, when a wave is empty, or when the table of cells is full. Two
rules of thumb also bound the work, at the price of exactness. Cells that lag far behind are not
followed further, and the search ends once the score has fallen well below the best so far.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import matching_run
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.mapping.points import POINT_COLUMNS, POSITION, QUERY, VERTEX, Point
from haploom.mapping.strands import ENTRY, TARGET, Strands

# A cell's columns are QUERY, VERTEX and POSITION, and then the row of its parent.
_PARENT = 3
_CELL_COLUMNS = 4
_NO_PARENT = -1
_MAX_CELLS = 1 << 18
_SLOTS = 1 << 12  # A power of two, so that a mask can stand for the remainder.

# The bases of the query and of the graph that each kind of edit uses up.
_MISMATCH = (1, 1)
_DELETION = (0, 1)
_INSERTION = (1, 0)
_EDITS = (_MISMATCH, _DELETION, _INSERTION)

# A wave scores the furthest query offset that it reaches, less this much for each edit. So the
# score still rises along a read with 25% of errors.
_EDIT_COST = 3
# Reaching the query's end scores this much more, which pays for two edits.
_END_BONUS = 6
# The search ends when a wave scores more than this below the best wave.
_MAX_FALL = 40
# Wave s is made only from cells that are as far along the query as wave s - _LAG has reached.
_LAG = 10
# A search that allows only a few edits has a shorter memory.
_SHORT_LAG = 4
_BASES_PER_EDIT = 8


class Waves(NamedTuple):
    """Working memory for `advance`. One thread can use it again and again without clearing it."""

    # Shape (_MAX_CELLS, _CELL_COLUMNS). Cells are only appended, so a wave is a range of rows, and
    # a parent always has a lower row than its child.
    cells: Ints
    # For each cell: whether another of its wave got further on the same vertex and diagonal.
    is_overtaken: Flags
    # A hash table from a vertex and diagonal to the row of its newest cell. A clash overwrites the
    # slot, which only costs time: a cell is then made that was not needed.
    slots: Ints
    # The furthest query offset of each of the last _LAG waves. That of wave s is at s % _LAG.
    reaches: Ints


class Extension(NamedTuple):
    # The cells that lead from the origin to the best cell, as rows of QUERY, VERTEX and POSITION.
    trail: Ints
    # Whether the table of cells filled up. The query may then go on matching beyond the trail.
    is_cut_short: bool


class Reach(NamedTuple):
    last_cell: int
    edits: int  # One more than were allowed, if the query's end was not reached.
    # The most bases that any wave has covered, less _BASES_PER_EDIT for each of its edits.
    well_matched: int


def empty_waves() -> Waves:
    return Waves(
        cells=np.empty((_MAX_CELLS, _CELL_COLUMNS), np.int64),
        is_overtaken=np.empty(_MAX_CELLS, np.bool_),
        slots=np.zeros(_SLOTS, np.int64),
        reaches=np.empty(_LAG, np.int64),
    )


@kernel
def advance(strands: Strands, waves: Waves, query: Bases, origin: Point) -> Extension:
    """Extend an alignment from `origin` towards the query's end, as far as gives the best score."""
    best_cell, count = _search(strands, waves, query, origin)
    cells = waves.cells
    return Extension(trail_to(cells, best_cell), count == len(cells))


@borrowing_kernel
def _search(strands: Strands, waves: Waves, query: Bases, origin: Point) -> tuple[int, int]:
    """Fill the table. Returns the best cell and the number of cells."""
    bases = strands.bases
    bounds = strands.bounds
    cells, is_overtaken, slots, reaches = waves
    count = _add_cell(bases, bounds, query, cells, is_overtaken, slots, origin, _NO_PARENT, 0, 0)
    wave_start = 0  # The current wave is the rows from here up to `count`.
    edits = 0
    best_cell = 0
    best_score = 0
    while wave_start < count:
        count = _follow_links(strands, waves, query, wave_start, count)
        wave = wave_start, count
        leader = _furthest_cell(cells, wave)
        reach = cells[leader, QUERY]
        score = reach - _EDIT_COST * edits
        if reach == len(query):
            score += _END_BONUS
        if edits == 0 or score > best_score:
            best_cell = leader
            best_score = score
        if reach == len(query) or score < best_score - _MAX_FALL or count == len(cells):
            break
        reaches[edits % _LAG] = reach
        edits += 1
        min_offset = reaches[edits % _LAG] if edits >= _LAG else 0
        wave_start = count
        count = _add_next_wave(strands, waves, query, wave, min_offset)
    return best_cell, count


@borrowing_kernel
def search_to_end(
    strands: Strands, waves: Waves, query: Bases, origin: Point, max_edits: int
) -> Reach:
    """Align all the rest of the query with the fewest edits."""
    bases = strands.bases
    bounds = strands.bounds
    cells, is_overtaken, slots, reaches = waves
    count = _add_cell(bases, bounds, query, cells, is_overtaken, slots, origin, _NO_PARENT, 0, 0)
    wave_start = 0
    edits = 0
    well_matched = 0
    while wave_start < count:
        count = _follow_links(strands, waves, query, wave_start, count)
        wave = wave_start, count
        leader = _furthest_cell(cells, wave)
        matched = cells[leader, QUERY] - origin.query
        well_matched = max(well_matched, matched - _BASES_PER_EDIT * edits)
        if cells[leader, QUERY] == len(query):
            return Reach(leader, edits, well_matched)
        if edits == max_edits:
            break
        reaches[edits % _SHORT_LAG] = cells[leader, QUERY]
        edits += 1
        min_offset = reaches[edits % _SHORT_LAG] if edits >= _SHORT_LAG else 0
        wave_start = count
        count = _add_next_wave(strands, waves, query, wave, min_offset)
    return Reach(0, max_edits + 1, well_matched)


@borrowing_kernel
def _follow_links(strands: Strands, waves: Waves, query: Bases, wave_start: int, count: int) -> int:
    """Complete the last wave: let each cell at the end of a vertex enter the linked vertices.

    The new cells are looked at in their turn. Returns the new number of cells.
    """
    bases = strands.bases
    bounds = strands.bounds
    cells, is_overtaken, slots, _ = waves
    cell = wave_start
    while cell < count:
        offset = cells[cell, QUERY]
        vertex = cells[cell, VERTEX]
        if cells[cell, POSITION] == bounds[vertex + 1] and offset < len(query):
            for link in range(strands.first_links[vertex], strands.first_links[vertex + 1]):
                start = Point(offset, strands.links[link, TARGET], strands.links[link, ENTRY])
                count = _add_cell(
                    bases, bounds, query, cells, is_overtaken, slots, start, cell, wave_start, count
                )
        cell += 1
    return count


@borrowing_kernel
def _add_next_wave(
    strands: Strands, waves: Waves, query: Bases, wave: tuple[int, int], min_offset: int
) -> int:
    """Try each edit on the cells of the last wave, but for those that lag behind `min_offset`.

    `wave` is its range of rows. Returns the new number of cells.
    """
    bases = strands.bases
    bounds = strands.bounds
    cells, is_overtaken, slots, _ = waves
    wave_start, wave_end = wave
    count = wave_end
    for cell in range(wave_start, wave_end):
        offset = cells[cell, QUERY]
        vertex = cells[cell, VERTEX]
        position = cells[cell, POSITION]
        if offset >= min_offset and position < bounds[vertex + 1] and not is_overtaken[cell]:
            for on_query, on_graph in _EDITS:
                start = Point(offset + on_query, vertex, position + on_graph)
                count = _add_cell(
                    bases, bounds, query, cells, is_overtaken, slots, start, cell, wave_end, count
                )
    return count


@inline_kernel
def _add_cell(
    bases: Bases,
    bounds: Ints,
    query: Bases,
    cells: Ints,
    is_overtaken: Flags,
    slots: Ints,
    start: Point,
    parent: int,
    wave_start: int,
    count: int,
) -> int:
    """Follow the matches from `start`, within its vertex, and append a cell where they stop.

    Nothing is added if the table is full, or if a cell has already come as far as `start` on its
    vertex and diagonal. `wave_start` is the first row of the wave that is being made, and `count`
    the number of cells. Returns their new number.

    This is the innermost step. It takes the arrays of `Strands` and `Waves` one by one, because a
    plain kernel counts references to every array of a tuple that is passed.
    """
    offset, vertex, position = start
    diagonal = position - offset
    slot = _slot_of(vertex, diagonal)
    # The slot may be left from an earlier search, or be another diagonal's. So it is trusted only
    # if it names a row of this search, and that row has this vertex and diagonal.
    earlier = slots[slot]
    is_known = (
        earlier < count
        and cells[earlier, VERTEX] == vertex
        and cells[earlier, POSITION] - cells[earlier, QUERY] == diagonal
    )
    is_new = count < len(cells) and not (is_known and cells[earlier, QUERY] >= offset)
    if is_new:
        if is_known and earlier >= wave_start:
            is_overtaken[earlier] = True
        room = min(bounds[vertex + 1] - position, len(query) - offset)
        matches = matching_run(bases, position, query, offset, room)
        cells[count, QUERY] = offset + matches
        cells[count, VERTEX] = vertex
        cells[count, POSITION] = position + matches
        cells[count, _PARENT] = parent
        is_overtaken[count] = False
        slots[slot] = count
    return count + is_new  # Adding the flag avoids a branch.


@also_in_kernels
def _slot_of(vertex: int, diagonal: int) -> int:
    return (vertex * 61 + diagonal) & (_SLOTS - 1)


@inline_kernel
def _furthest_cell(cells: Ints, wave: tuple[int, int]) -> int:
    """Find the row of the wave's cell that is furthest along the query. The first wins a tie."""
    wave_start, wave_end = wave
    furthest = wave_start
    for cell in range(wave_start + 1, wave_end):
        if cells[cell, QUERY] > cells[furthest, QUERY]:
            furthest = cell
    return furthest


@kernel
def trail_to(cells: Ints, last: int) -> Ints:
    """List the ancestors of cell `last`, from the first cell to itself, without their parents."""
    length = 0
    cell = last
    while cell != _NO_PARENT:
        length += 1
        cell = cells[cell, _PARENT]
    trail = np.empty((length, POINT_COLUMNS), np.int64)
    cell = last
    for row in range(length - 1, -1, -1):
        for column in range(POINT_COLUMNS):
            trail[row, column] = cells[cell, column]
        cell = cells[cell, _PARENT]
    return trail
