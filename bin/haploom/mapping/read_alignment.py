"""Aligning a read along one chain of anchors, which gives a hit (`hits.py`).

A chain says roughly where the read lies, but not which alleles it takes between the anchors, and
some of its anchors may be wrong. So only one of them is relied on, the root.

1. From the root, the read is traced through the graph in both directions (`tracing.py`). Tracing
   only goes forwards, so the part before the root is traced on the other strand.
2. The two traces are joined into one walk, with pins: points through which the alignment must go.
3. The read's bases are aligned to the walk's from pin to pin, and extended past the outer pins.

    read       ....|-------|-------- root --------|-------|....
                   <-- traced behind --  -- traced ahead -->

    |: a pin     ....: extended

Here `ref` is what the walk spells, and a distance is an offset in that.
"""

import numpy as np

from haploom.align.base.cigar import DELETION, INSERTION, MATCH, length_of, operation_of, push_all
from haploom.align.base.dynamic_programming import extend
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.mapping import hits
from haploom.mapping.gap_filling import align_gap, read_score
from haploom.mapping.graph_anchors import COPIES, LINE, mirrored
from haploom.mapping.hits import BLOCK_COLUMNS, LENGTH, new_hit
from haploom.mapping.points import POSITION, QUERY, VERTEX, BothStrands, Point, point_at
from haploom.mapping.strands import (
    Strands,
    other_position,
    other_vertex,
    spell_walk,
    vertex_length,
    walk_starts,
)
from haploom.mapping.tracing import MAX_TAIL, MIN_TAIL, Pin, trace
from haploom.mapping.trimming import Alignment, spanned_lengths, trimmed
from haploom.mapping.wavefront import Waves

# In the choice of the root, an anchor is supported by this many anchors on each side,
_NEIGHBOURS = 3
# if they are less than this many bases away.
_NEAR = 100
# Each copy of its k-mer in the graph counts against it, up to a limit.
_COPY_COST = 2
_MAX_COUNTED_COPIES = 20
# A longer read may be noisy. It is if its chain drifts in this share of its steps over errors.
_LONGEST_ACCURATE_READ = 500
_MIN_DRIFTING_SHARE = 0.5
# Anchors that are further apart than this are taken to have an error between them.
_LONGEST_EXACT_STEP = 20
_MIN_SHARE_OF_LONG_STEPS = 0.05
_LOWEST_SCORE = -(1 << 60)


@kernel
def align_chain(
    strands: Strands, waves: Waves, read: BothStrands, anchors: Ints, span: tuple[int, int]
) -> Ints:
    """Align the interval `span` of a read along a chain, whose `anchors` are in the read's order.

    Returns a hit, or an empty array if nothing aligns.
    """
    length = len(read.forward)
    query, other_query = read
    other_anchors = mirrored(strands, anchors, length)
    start, end = span
    root = _surest_anchor(anchors)
    # The query is that strand of the read on which the root has a positive coordinate.
    is_reverse = anchors[root, LINE] < 0
    if is_reverse:
        query, other_query = other_query, query
        anchors, other_anchors = other_anchors, anchors
        start, end = length - end, length - start
        root = len(anchors) - 1 - root

    origin = point_at(anchors, root)
    ahead = trace(strands, waves, query[:end], origin, anchors[root + 1 :])
    # On the other strand, the base before the root is the one after it.
    other_origin = Point(
        length - origin.query,
        other_vertex(strands, origin.vertex),
        other_position(strands, origin.position) + 1,
    )
    anchors_behind = other_anchors[len(anchors) - root :]
    behind = trace(strands, waves, other_query[: length - start], other_origin, anchors_behind)

    walk = joined_walk(strands, behind.walk, ahead.walk)
    starts = walk_starts(strands, walk)
    root_distance = starts[len(behind.walk) - 1] + origin.position - strands.bounds[origin.vertex]
    pins = _joined_pins(behind.pins, ahead.pins, length, root_distance)
    is_noisy = length > _LONGEST_ACCURATE_READ and _drifts_often(anchors)
    alignment = _align_bases(strands, walk, starts, query, pins, (start, end), is_noisy)
    if not len(alignment.cigar):
        return alignment.cigar
    hit = as_hit(strands, walk, starts, alignment)
    hit[hits.READ_LENGTH] = length
    hit[hits.IS_NOISY] = is_noisy
    hit[hits.SCORE] = read_score(alignment.cigar, is_noisy)
    hit[hits.RANK] = hit[hits.SCORE]
    hit[hits.REVERSE] = is_reverse
    return hit


@kernel
def _drifts_often(anchors: Ints) -> bool:
    """Tell indel errors from divergence, which has mostly mismatches."""
    steps = drifting = 0
    for index in range(1, len(anchors)):
        on_query = anchors[index, QUERY] - anchors[index - 1, QUERY]
        if on_query > _LONGEST_EXACT_STEP:
            steps += 1
            drifting += anchors[index, LINE] - anchors[index - 1, LINE] != on_query
    # In an accurate read, the few long steps may all be at true indels.
    has_many_errors = steps >= _MIN_SHARE_OF_LONG_STEPS * len(anchors)
    return has_many_errors and drifting >= _MIN_DRIFTING_SHARE * steps


@kernel
def _surest_anchor(anchors: Ints) -> int:
    """Choose the root: a rare anchor whose neighbours are near, and follow it without a gap."""
    best = 0
    best_score = _LOWEST_SCORE
    for index in range(len(anchors)):
        score = -_COPY_COST * min(anchors[index, COPIES], _MAX_COUNTED_COPIES)
        for other in range(max(0, index - _NEIGHBOURS), min(len(anchors), index + _NEIGHBOURS + 1)):
            on_query = anchors[other, QUERY] - anchors[index, QUERY]
            on_line = anchors[other, LINE] - anchors[index, LINE]
            if on_line == on_query and abs(on_query) < _NEAR:
                score += 2 if anchors[other, COPIES] == 1 else 1
        if score > best_score:
            best = index
            best_score = score
    return best


@kernel
def joined_walk(strands: Strands, behind: Ints, ahead: Ints) -> Ints:
    """Turn round the walk `behind`, and join it to the walk `ahead`. Both start at the root."""
    root = len(behind) - 1
    walk = np.empty(root + len(ahead), np.int64)
    for index in range(root):
        walk[index] = other_vertex(strands, behind[root - index])
    for index in range(len(ahead)):
        walk[root + index] = ahead[index]
    return walk


@kernel
def _joined_pins(
    behind: list[Pin], ahead: list[Pin], query_length: int, root_distance: int
) -> list[Pin]:
    """Put the pins of both traces in order, with distances from the start of the joined walk."""
    pins = []
    for pin in behind[::-1]:
        pins.append(Pin(query_length - pin.query, root_distance - pin.distance))
    for pin in ahead:
        pins.append(Pin(pin.query, root_distance + pin.distance))
    return pins


@kernel
def _align_bases(
    strands: Strands,
    walk: Ints,
    starts: Ints,
    query: Bases,
    pins: list[Pin],
    span: tuple[int, int],
    is_noisy: bool,
) -> Alignment:
    """Align the interval `span` of a query to a walk, through the pins.

    `starts` is from `walk_starts`. The result's `ref_start` is a distance along the walk.
    """
    span_start, span_end = span
    first, last = pins[0], pins[-1]
    has_head = first.query - span_start >= MIN_TAIL
    has_tail = span_end - last.query >= MIN_TAIL
    # Only the part of the walk that the alignment can reach is spelled. It starts at `skipped`.
    skipped = max(0, first.distance - (MAX_TAIL if has_head else 0))
    spelled_end = min(starts[-1], last.distance + (MAX_TAIL if has_tail else 0))
    ref = spell_walk(strands, walk, starts, skipped, spelled_end)

    cigar = np.empty(2 * (last.query - first.query) + 4 * MAX_TAIL + 4, np.int64)
    size = 0
    query_start = first.query
    ref_start = first.distance - skipped
    if has_head:
        head, ref_used, query_used = extend(ref[:ref_start], query[span_start:query_start], True)
        size = push_all(cigar, size, head)
        query_start -= query_used
        ref_start -= ref_used
    for index in range(1, len(pins)):
        left, right = pins[index - 1], pins[index]
        between = ref[left.distance - skipped : right.distance - skipped]
        size = push_all(cigar, size, align_gap(between, query[left.query : right.query], is_noisy))
    if has_tail:
        tail, _, _ = extend(ref[last.distance - skipped :], query[last.query : span_end], False)
        size = push_all(cigar, size, tail)

    kept = trimmed(ref, query, Alignment(query_start, ref_start, cigar[:size]), is_noisy)
    return Alignment(kept.query_start, kept.ref_start + skipped, kept.cigar)


@inline_kernel
def _end_of(strands: Strands, walk: Ints, starts: Ints, index: int) -> int:
    """The distance at which a walk's vertex ends. With an overlap, the next starts before that."""
    return int(starts[index] + vertex_length(strands, walk[index]))


@kernel
def as_hit(strands: Strands, walk: Ints, starts: Ints, alignment: Alignment) -> Ints:
    """Make a hit of an alignment to a walk, with only those vertices that the alignment needs."""
    query_start, ref_start, cigar = alignment
    query_length, ref_length = spanned_lengths(cigar)
    ref_end = ref_start + ref_length
    first = 0
    while _end_of(strands, walk, starts, first) <= ref_start:
        first += 1
    last = first
    while _end_of(strands, walk, starts, last) < ref_end:
        last += 1

    hit = new_hit(walk[first : last + 1], cigar, _blocks(strands, walk, starts, alignment))
    hit[hits.QUERY_START] = query_start
    hit[hits.QUERY_END] = query_start + query_length
    hit[hits.PATH_START] = ref_start - starts[first]
    hit[hits.PATH_END] = ref_end - starts[first]
    hit[hits.PATH_LENGTH] = _end_of(strands, walk, starts, last) - starts[first]
    for code in cigar:
        hit[hits.COLUMNS] += length_of(code)
        if operation_of(code) == MATCH:
            hit[hits.MATCHES] += length_of(code)
    return hit


@kernel
def _blocks(strands: Strands, walk: Ints, starts: Ints, alignment: Alignment) -> Ints:
    """Cut an alignment into blocks, at each gap and at each vertex's end. Returns their table."""
    offset, distance, cigar = alignment
    blocks = np.empty((len(walk) + len(cigar), BLOCK_COLUMNS), np.int64)
    count = 0
    index = 0  # Of the walk's current vertex.
    is_open = False  # Whether the next aligned base continues the last block.
    for code in cigar:
        remaining = length_of(code)
        if operation_of(code) == INSERTION:
            offset += remaining
            is_open = False
            continue
        if operation_of(code) == DELETION:
            distance += remaining
            is_open = False
            continue
        while remaining:
            while _end_of(strands, walk, starts, index) <= distance:
                index += 1
                is_open = False
            if not is_open:
                blocks[count, QUERY] = offset
                blocks[count, VERTEX] = walk[index]
                blocks[count, POSITION] = strands.bounds[walk[index]] + distance - starts[index]
                blocks[count, LENGTH] = 0
                count += 1
                is_open = True
            used = min(remaining, _end_of(strands, walk, starts, index) - distance)
            blocks[count - 1, LENGTH] += used
            offset += used
            distance += used
            remaining -= used
    return blocks[:count]
