"""Aligning a short read from end to end through one anchor, if that takes only a few edits.

Most reads equal a walk of the graph, or differ from it by a mismatch or two. The wavefront
(`wavefront.py`) follows such a read from the anchor to either end, comparing eight bases at a time.
Its two trails then are the whole alignment, and no matrix is filled. Only a read with a gap, or one
that should be clipped, goes on to `read_alignment.py`.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import MATCH, MISMATCH, push
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.mapping import hits
from haploom.mapping.gap_filling import best_part, read_score
from haploom.mapping.graph_anchors import LINE
from haploom.mapping.points import POSITION, QUERY, VERTEX, BothStrands, Point, point_at
from haploom.mapping.read_alignment import align_chain, as_hit
from haploom.mapping.strands import Strands, other_position, other_vertex, walk_starts
from haploom.mapping.trimming import END_BONUS, Alignment
from haploom.mapping.wavefront import Waves, search_to_end, trail_to

_HAS_GAP = -1
_EDITS_AFTER_FAILURE = 2


class Limits(NamedTuple):
    max_edits: int
    # A place that needs more edits is still aligned if so many bases match well there. They may be
    # of one long gap, or overhang the graph's end, and then cost less than mismatches would.
    telling_length: int


@kernel
def align_closely(
    strands: Strands, waves: Waves, read: BothStrands, anchor: Ints, limits: Limits
) -> tuple[Ints, int]:
    """Return a hit, or an empty array, and the edits. `anchor` is a table with one row."""
    length = len(read.forward)
    query, other_query = read
    origin = point_at(anchor, 0)
    # On the other strand, the base before the origin is the one after it.
    other_origin = Point(
        length - origin.query,
        other_vertex(strands, origin.vertex),
        other_position(strands, origin.position) + 1,
    )
    # The query is that strand of the read on which the anchor has a positive coordinate.
    is_reverse = anchor[0, LINE] < 0
    if is_reverse:
        query, other_query = other_query, query
        origin, other_origin = other_origin, origin

    max_edits, telling_length = limits
    forwards = search_to_end(strands, waves, query, origin, max_edits)
    has_failed = forwards.edits > max_edits
    if has_failed and forwards.well_matched + origin.query < telling_length:
        return anchor[0, :0], forwards.edits
    ahead = trail_to(waves.cells, forwards.last_cell)
    edits_left = _EDITS_AFTER_FAILURE if has_failed else max_edits - forwards.edits
    backwards = search_to_end(strands, waves, other_query, other_origin, edits_left)
    edits = forwards.edits + backwards.edits
    if edits > max_edits:
        if forwards.well_matched + backwards.well_matched < telling_length:
            return anchor[0, :0], edits
        return align_chain(strands, waves, read, anchor, (0, length)), edits
    behind = trail_to(waves.cells, backwards.last_cell)

    hit = _gapless_hit(strands, behind, ahead, length, edits)
    if not len(hit):
        return align_chain(strands, waves, read, anchor, (0, length)), edits
    hit[hits.REVERSE] = is_reverse
    return hit, edits


@kernel
def _gapless_hit(strands: Strands, behind: Ints, ahead: Ints, length: int, edits: int) -> Ints:
    """Make a hit of two trails from one origin. It is empty if it has a gap or needs clipping."""
    walk = np.empty(len(behind) + len(ahead), np.int64)
    mismatches = np.empty(edits, np.int64)
    # What lies behind is read first, and then turned round.
    vertices, found = _read_trail(strands, behind, walk, mismatches)
    if found == _HAS_GAP:
        return walk[:0]
    _mirror(walk[:vertices], other_vertex(strands, 0))
    _mirror(mismatches[:found], length - 1)
    root = vertices - 1
    vertices, found = _read_trail(strands, ahead, walk[root:], mismatches[found:])
    if found == _HAS_GAP:
        return walk[:0]
    walk = walk[: root + vertices]

    cigar = _gapless_cigar(mismatches, length)
    first, end = best_part(cigar, END_BONUS, END_BONUS, False)
    if end - first < len(cigar):
        return walk[:0]
    starts = walk_starts(strands, walk)
    end_distance = starts[-2] + ahead[-1, POSITION] - strands.bounds[walk[-1]]
    hit = as_hit(strands, walk, starts, Alignment(0, end_distance - length, cigar))
    hit[hits.READ_LENGTH] = length
    hit[hits.SCORE] = read_score(cigar, False)
    hit[hits.RANK] = hit[hits.SCORE]
    return hit


@borrowing_kernel
def _read_trail(strands: Strands, trail: Ints, walk: Ints, mismatches: Ints) -> tuple[int, int]:
    """Write a trail's vertices, and the query offsets of its mismatches. Returns their numbers."""
    walk[0] = trail[0, VERTEX]
    vertices = 1
    found = 0
    for cell in range(1, len(trail)):
        before, here = point_at(trail, cell - 1), point_at(trail, cell)
        if before.position == strands.bounds[before.vertex + 1]:
            walk[vertices] = here.vertex
            vertices += 1
        elif here.position - here.query == before.position - before.query:
            mismatches[found] = trail[cell - 1, QUERY]
            found += 1
        else:
            return vertices, _HAS_GAP
    return vertices, found


@borrowing_kernel
def _mirror(numbers: Ints, highest: int) -> None:
    """Reverse vertices or offsets, and give each its number on the other strand."""
    for index in range((len(numbers) + 1) // 2):
        other = len(numbers) - 1 - index
        numbers[index], numbers[other] = highest - numbers[other], highest - numbers[index]


@kernel
def _gapless_cigar(mismatches: Ints, length: int) -> Ints:
    cigar = np.empty(2 * len(mismatches) + 1, np.int64)
    size = 0
    done = 0
    for offset in mismatches:
        size = push(cigar, size, MATCH, offset - done)
        size = push(cigar, size, MISMATCH, 1)
        done = offset + 1
    return cigar[: push(cigar, size, MATCH, length - done)]
