"""Anchors that lie on nearly one diagonal, joined into local alignments."""

import numpy as np

from haploom.align.alignment import Alignment
from haploom.align.cigar import MATCH, push
from haploom.align.dynamic import align_global, operation_score
from haploom.align.index import LENGTH, QUERY, REF
from haploom.arrays import Bases, Ints
from haploom.jit import kernel

# Anything longer, or further off the diagonal, is left to the chaining program.
_MAX_DISTANCE, _MAX_DRIFT = 1000, 40
_LOOK_BACK = 32
_BAND = 20
# A fall in score that about 50 unrelated bases cause, as inside a short inversion.
_MAX_FALL = 450


def link_anchors(
    ref: Bases, query: Bases, anchors: Ints, sequences: Ints, reverse: bool
) -> list[Alignment]:
    """`anchors` are of one strand, and `sequences` says which reference sequence each is in."""
    if not len(anchors):
        return []
    order = np.lexsort((anchors[:, QUERY], sequences))
    anchors = anchors[order]
    previous, scores = _best_predecessors(anchors, sequences[order])
    heads = np.argsort(-scores, kind="stable")
    cigars, starts = _align_links(ref, query, anchors, previous, heads)
    return [Alignment(r, q, cigars[first:last], reverse) for r, q, first, last in starts.tolist()]


@kernel
def _best_predecessors(anchors: Ints, sequences: Ints) -> tuple[Ints, Ints]:
    previous, scores = np.full(len(anchors), -1, np.int64), anchors[:, LENGTH].copy()
    for this in range(len(anchors)):
        for other in range(this - 1, max(-1, this - _LOOK_BACK), -1):
            ref_gap = anchors[this, REF] - anchors[other, REF] - anchors[other, LENGTH]
            query_gap = anchors[this, QUERY] - anchors[other, QUERY] - anchors[other, LENGTH]
            gain, drift = anchors[this, LENGTH] + min(0, ref_gap, query_gap), ref_gap - query_gap
            near = abs(drift) <= _MAX_DRIFT and query_gap <= _MAX_DISTANCE
            score = scores[other] + gain - abs(drift) // 2
            if near and gain > 0 and sequences[this] == sequences[other] and score > scores[this]:
                previous[this], scores[this] = other, score
    return previous, scores


@kernel
def _falls_apart(cigar: Ints) -> bool:
    fall = 0
    for code in cigar:
        fall = max(0, fall - operation_score(code))
        if fall > _MAX_FALL:
            return True
    return False


@kernel
def _align_links(
    ref: Bases, query: Bases, anchors: Ints, previous: Ints, heads: Ints
) -> tuple[Ints, Ints]:
    """All CIGARs end to end, and for each its two start positions and its range."""
    out = np.empty(4 * _MAX_DISTANCE, np.int64)
    starts = np.empty((len(anchors), 4), np.int64)
    used, path = np.zeros(len(anchors), np.bool_), np.empty(len(anchors), np.int64)
    at = count = 0
    for head in heads:
        size = 0
        while head >= 0 and not used[head]:
            used[head], path[size] = True, head
            head, size = previous[head], size + 1
        r = q = -1
        for index in path[:size][::-1]:
            next_r, next_q, length = (
                anchors[index, REF],
                anchors[index, QUERY],
                anchors[index, LENGTH],
            )
            if at + 3 * _MAX_DISTANCE > len(out):
                out = np.concatenate((out, out))
            overlap = max(0, r - next_r, q - next_q)
            linked = r >= 0
            if linked:
                gap = align_global(ref[r : next_r + overlap], query[q : next_q + overlap], _BAND)
                linked = not _falls_apart(gap)
            if linked:
                for code in gap:
                    at = push(out, at, code & 3, code >> 2)
                at = push(out, at, MATCH, length - overlap)
            else:
                starts[count, 0], starts[count, 1], starts[count, 2] = next_r, next_q, at
                out[at] = length << 2 | MATCH
                at, count = at + 1, count + 1
            starts[count - 1, 3] = at
            r, q = next_r + length, next_q + length
    return out[:at].copy(), starts[:count]
