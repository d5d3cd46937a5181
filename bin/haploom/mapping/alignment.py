"""From a chain to a hit: its walk in both directions, then the alignment of the bases."""

import numpy as np

from haploom.align.cigar import MATCH, MISMATCH, ON_QUERY, ON_REFERENCE, left_align
from haploom.align.dynamic import cigar_score, extend
from haploom.align.gaps import align_gap, best_part, push_all
from haploom.arrays import Bases, Ints
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.anchors import COPIES, LINE, POSITION, QUERY, VERTEX, mirrored
from haploom.mapping.hits import FIELDS
from haploom.mapping.strands import (
    Strands,
    other_position,
    other_vertex,
    spell_walk,
    vertex_length,
    walk_starts,
)
from haploom.mapping.tracing import MAX_TAIL, MIN_TAIL, Pins, trace
from haploom.mapping.wavefront import Waves

# An alignment goes on to the read's end through a mismatch or two, and is clipped at more.
_END_BONUS = 40
_NEIGHBOURS = 3

# A read, and its reverse complement.
Query = tuple[Bases, Bases]


@kernel
def align_chain(
    strands: Strands, waves: Waves, query: Query, anchors: Ints, span: tuple[int, int]
) -> Ints:
    """Within a span of the read. An empty array if nothing aligns."""
    size, root = len(query[0]), _surest(anchors)
    reverse, flipped = anchors[root, LINE] < 0, mirrored(strands, anchors, size)
    if reverse:
        query, span = (query[1], query[0]), (size - span[1], size - span[0])
        anchors, flipped, root = flipped, anchors, len(anchors) - 1 - root
    q, vertex, position = anchors[root, QUERY], anchors[root, VERTEX], anchors[root, POSITION]
    ahead, pins_ahead, sure_end = trace(
        strands, waves, query[0][: span[1]], (q, vertex, position), anchors[root + 1 :]
    )
    origin = size - q, other_vertex(strands, vertex), other_position(strands, position) + 1
    behind, pins_behind, sure_start = trace(
        strands, waves, query[1][: size - span[0]], origin, flipped[len(anchors) - root :]
    )

    walk = np.empty(len(behind) + len(ahead) - 1, np.int64)
    for index in range(len(walk)):
        turn = index - len(behind) + 1
        walk[index] = ahead[turn] if turn >= 0 else other_vertex(strands, behind[-turn])
    starts = walk_starts(strands, walk)
    offset = starts[len(behind) - 1] + position - strands.bounds[vertex]
    pins = pins_ahead[:0]
    for pin in pins_behind[::-1]:
        pins.append((size - pin[0], offset - pin[1]))
    for pin in pins_ahead:
        pins.append((pin[0], offset + pin[1]))
    q, r, cigar = _align_bases(strands, walk, starts, query[0], pins, span)
    if not len(cigar):
        return cigar
    hit = _as_hit(strands, walk, starts, cigar, q, r)
    hit[hits.READ_LENGTH], hit[hits.REVERSE] = size, reverse
    hit[hits.SURE_START], hit[hits.SURE_END] = size - sure_start, sure_end
    return hit


@kernel
def _surest(anchors: Ints) -> int:
    """A rare anchor whose neighbours are near and on its diagonal."""
    best, best_score = 0, -(1 << 60)
    for index in range(len(anchors)):
        score, own = -2 * min(anchors[index, COPIES], 20), anchors[index]
        for other in anchors[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]:
            apart = other[QUERY] - own[QUERY]
            score += (other[LINE] - own[LINE] == apart and abs(apart) < 100) * (
                1 + (other[COPIES] == 1)
            )
        if score > best_score:
            best, best_score = index, score
    return best


@kernel
def _align_bases(
    strands: Strands, walk: Ints, starts: Ints, query: Bases, pins: Pins, span: tuple[int, int]
) -> tuple[int, int, Ints]:
    """Where the alignment starts on the query and on the walk, and its CIGAR."""
    (q, r), (query_end, end) = pins[0], pins[-1]
    before = MAX_TAIL * (q - span[0] >= MIN_TAIL)
    after = MAX_TAIL * (span[1] - query_end >= MIN_TAIL)
    origin = max(0, r - before)
    ref = spell_walk(strands, walk, starts, origin, min(starts[-1], end + after))
    out, at = np.empty(2 * (query_end - q) + 4 * MAX_TAIL + 4, np.int64), 0
    if before:
        head, ref_used, query_used = extend(ref[: r - origin], query[span[0] : q], True)
        at, q, r = push_all(out, at, head), q - query_used, r - ref_used
    for index in range(1, len(pins)):
        (q0, r0), (q1, r1) = pins[index - 1], pins[index]
        at = push_all(out, at, align_gap(ref[r0 - origin : r1 - origin], query[q0:q1]))
    if after:
        tail, _, query_used = extend(ref[end - origin :], query[query_end : span[1]], False)
        at, query_end = push_all(out, at, tail), query_end + query_used
    cigar = left_align(ref[r - origin :], query[q:], out[:at])
    first, last = best_part(cigar, _END_BONUS * (q == 0), _END_BONUS * (query_end == len(query)))
    for code in cigar[:first]:
        q, r = q + (code >> 2) * ON_QUERY[code & 3], r + (code >> 2) * ON_REFERENCE[code & 3]
    return q, r, cigar[first:last]


@kernel
def _as_hit(strands: Strands, walk: Ints, starts: Ints, cigar: Ints, q: int, r: int) -> Ints:
    """With only the vertices that the alignment needs."""
    first = 0
    while starts[first] + vertex_length(strands, walk[first]) <= r:
        first += 1
    blocks, count = np.empty((len(walk) + len(cigar), 4), np.int64), 0
    last, query_start, start, matches, columns, joins = first, q, r, 0, 0, False
    for code in cigar:
        operation, length = code & 3, code >> 2
        matches, columns = matches + length * (operation == MATCH), columns + length
        if operation > MISMATCH:
            q = q + length * ON_QUERY[operation]
            r = r + length * ON_REFERENCE[operation]
            joins = False
            continue
        while length:
            while starts[last] + vertex_length(strands, walk[last]) <= r:
                last, joins = last + 1, False
            used = min(length, starts[last] + vertex_length(strands, walk[last]) - r)
            if not joins:
                position = strands.bounds[walk[last]] + r - starts[last]
                blocks[count, QUERY], blocks[count, VERTEX] = q, walk[last]
                blocks[count, POSITION], blocks[count, hits.LENGTH] = position, 0
                count, joins = count + 1, True
            blocks[count - 1, hits.LENGTH] += used
            q, r, length = q + used, r + used, length - used

    hit, at = np.zeros(FIELDS + last + 1 - first + len(cigar) + 4 * count, np.int64), FIELDS
    for part in walk[first : last + 1], cigar, blocks[:count].ravel():
        for number in part:
            hit[at], at = number, at + 1
    hit[hits.VERTICES], hit[hits.OPERATIONS] = last + 1 - first, len(cigar)
    hit[hits.QUERY_START], hit[hits.QUERY_END] = query_start, q
    hit[hits.PATH_START], hit[hits.PATH_END] = start - starts[first], r - starts[first]
    hit[hits.PATH_LENGTH] = starts[last] + vertex_length(strands, walk[last]) - starts[first]
    hit[hits.MATCHES], hit[hits.COLUMNS] = matches, columns
    hit[hits.SCORE] = hit[hits.RANK] = cigar_score(cigar)
    return hit
