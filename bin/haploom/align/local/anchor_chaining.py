"""Joining anchors, which are exact matches, into local alignments.

Two anchors can be linked if the second follows closely, and at nearly the same distance on the
reference as on the query. The difference of the two distances is their *drift*: the net length of
the insertions and deletions between them.

    anchor   reference   query   length
    a              100       0       30
    b              131      31       40      after a, with a drift of 0
    c              900      75       20      after b, with a drift of 725

Each anchor is given its best predecessor, and chains are then followed back from the best anchors
(`align/base/backtracking.py`). The bases between linked anchors are aligned, and where they turn
out to be unrelated the chain is cut. Above, a and b become the alignment 30= 1X 40=, and c stays
alone.
"""

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.backtracking import take_chain
from haploom.align.base.cigar import MATCH, encode, push, push_all
from haploom.align.base.dynamic_programming import align_global, run_score
from haploom.align.local.anchors import LENGTH, QUERY, REF
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import borrowing_kernel, kernel

# Anchors that are further apart on the query, or drift more, are left for `collinear.py` to join.
_MAX_DISTANCE = 1000
_MAX_DRIFT = 40
# An anchor's predecessor is fewer than so many anchors before it.
_LOOK_BACK = 32
# The band for aligning the bases between two anchors.
_BAND = 20
# A fall in score that about 50 unrelated bases cause, as inside a short inversion.
_MAX_FALL = 450

# The columns of the table of alignments that `_align_chains` returns.
_REF_START = 0
_QUERY_START = 1
_CIGAR_START = 2
_CIGAR_END = 3
_COLUMNS = 4


def link_anchors(
    ref: Bases, query: Bases, anchors: Ints, sequences: Ints, reverse: bool
) -> list[Alignment]:
    """Join a table of anchors into local alignments, each anchor into exactly one.

    The anchors are all of one strand, and `query` is that strand. `sequences` has the number of
    the reference sequence that each anchor is in.
    """
    if not len(anchors):
        return []
    order = np.lexsort((anchors[:, QUERY], sequences))
    anchors = anchors.take(order, axis=0)
    previous, scores = _best_predecessors(anchors, sequences[order])
    best_first = np.argsort(-scores, kind="stable")
    cigars, table = _align_chains(ref, query, anchors, previous, best_first)
    return [
        Alignment(ref_start, query_start, cigars[cigar_start:cigar_end], reverse)
        for ref_start, query_start, cigar_start, cigar_end in table.tolist()
    ]


@kernel
def _best_predecessors(anchors: Ints, sequences: Ints) -> tuple[Ints, Ints]:
    """Return each anchor's predecessor, or -1, and the score of the best chain that ends with it.

    The anchors are sorted by sequence and then along the query. A chain gains 1 for each base of
    its anchors, with overlaps counted once, and each link costs half of its drift.
    """
    previous = np.full(len(anchors), -1, np.int64)
    scores = anchors[:, LENGTH].copy()
    _link_each(anchors, sequences, previous, scores)
    return previous, scores


@borrowing_kernel
def _link_each(anchors: Ints, sequences: Ints, previous: Ints, scores: Ints) -> None:
    for this in range(len(anchors)):
        for other in range(this - 1, max(-1, this - _LOOK_BACK), -1):
            if scores[other] + anchors[this, LENGTH] <= scores[this]:
                continue
            # A negative gap is an overlap.
            ref_gap = anchors[this, REF] - anchors[other, REF] - anchors[other, LENGTH]
            query_gap = anchors[this, QUERY] - anchors[other, QUERY] - anchors[other, LENGTH]
            new_bases = anchors[this, LENGTH] + min(0, ref_gap, query_gap)
            drift = abs(ref_gap - query_gap)
            is_near = drift <= _MAX_DRIFT and query_gap <= _MAX_DISTANCE
            can_link = is_near and new_bases > 0 and sequences[this] == sequences[other]
            score = scores[other] + new_bases - drift // 2
            if can_link and score > scores[this]:
                previous[this] = other
                scores[this] = score


@kernel
def _falls_apart(cigar: Ints) -> bool:
    """Whether the running score anywhere falls more than _MAX_FALL below its peak so far."""
    fall = 0
    for code in cigar:
        fall = max(0, fall - run_score(code))
        if fall > _MAX_FALL:
            return True
    return False


@kernel
def _align_chains(
    ref: Bases, query: Bases, anchors: Ints, previous: Ints, best_first: Ints
) -> tuple[Ints, Ints]:
    """Take the chain that ends at each anchor, in the order `best_first`, and align along it.

    Returns all CIGARs end to end, and a table with a row for each alignment: where it starts on
    the two sequences, and where its CIGAR is.
    """
    cigars = np.empty(4 * _MAX_DISTANCE, np.int64)
    at = 0
    table = np.empty((len(anchors), _COLUMNS), np.int64)
    count = 0
    is_taken = np.zeros(len(anchors), np.bool_)
    members = np.empty(len(anchors), np.int64)
    for last in best_first:
        size, _ = take_chain(last, previous, is_taken, members)
        ref_end, query_end = -1, -1  # Of the anchor before, once there is one.
        for anchor in members[:size][::-1]:
            ref_start = anchors[anchor, REF]
            query_start = anchors[anchor, QUERY]
            length = anchors[anchor, LENGTH]
            if at + 3 * _MAX_DISTANCE > len(cigars):
                cigars = np.concatenate((cigars, cigars))

            # Where two anchors overlap, the later one gives up its first bases.
            overlap = max(0, ref_end - ref_start, query_end - query_start)
            is_linked = ref_end >= 0
            if is_linked:
                ref_between = ref[ref_end : ref_start + overlap]
                query_between = query[query_end : query_start + overlap]
                between = align_global(ref_between, query_between, _BAND)
                is_linked = not _falls_apart(between)
            if is_linked:
                at = push_all(cigars, at, between)
                at = push(cigars, at, MATCH, length - overlap)
            else:
                table[count, _REF_START] = ref_start
                table[count, _QUERY_START] = query_start
                table[count, _CIGAR_START] = at
                count += 1
                # `push` would merge this match with the end of the alignment before.
                cigars[at] = encode(MATCH, length)
                at += 1
            table[count - 1, _CIGAR_END] = at
            ref_end, query_end = ref_start + length, query_start + length
    return cigars[:at].copy(), table[:count]
