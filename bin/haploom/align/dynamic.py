"""Base-level alignment of short stretches, by banded dynamic programming.

These kernels are called from other kernels, millions of times for a human genome, which rules out
the libraries that can only be called from Python. A long gap is almost free to extend, so
unrelated sequence becomes one insertion and one deletion, not a scatter of chance matches.
"""

import numpy as np

from haploom.align.cigar import DELETION, INSERTION, MATCH, MISMATCH, push, push_columns
from haploom.arrays import Bases, Ints
from haploom.jit import kernel

MATCH_GAIN, MISMATCH_COST = 10, 20
SHORT_OPEN, SHORT_EXTEND = 30, 10
LONG_OPEN, LONG_EXTEND = 250, 1

_NEVER = -(1 << 29)
# A cell's trace: where its best score came from, and a bit for each gap that was extended.
_DIAGONAL, _SHORT_DELETION, _LONG_DELETION, _SHORT_INSERTION, _LONG_INSERTION = range(5)
_EXTENSION_CHUNK, _EXTENSION_BAND = 160, 32
# Up to this many mismatches cost no more than the two gaps that could avoid them.
_SURE_MISMATCHES = 3


@kernel
def operation_score(code: int) -> int:
    operation, length = code & 3, code >> 2
    if operation <= MISMATCH:
        return length * (MATCH_GAIN if operation == MATCH else -MISMATCH_COST)
    return -min(SHORT_OPEN + SHORT_EXTEND * length, LONG_OPEN + LONG_EXTEND * length)


@kernel
def cigar_score(cigar: Ints) -> int:
    score = 0
    for code in cigar:
        score += operation_score(code)
    return score


@kernel
def align_banded(ref: Bases, query: Bases, band: int, open_end: bool) -> tuple[Ints, int, int]:
    """The best alignment within `band` of the corners' diagonals, and the bases it uses of each.

    With `open_end`, it stops where its score is highest, and keeps near the first diagonal.
    """
    n, m = len(ref), len(query)
    slant = 0 if open_end else m - n
    low, high = min(0, slant) - band, max(0, slant) + band
    trace = np.empty((n + 1, min(high - low, m) + 1), np.uint8)
    best = np.full(m + 1, _NEVER, np.int32)
    short_above, long_above = best.copy(), best.copy()
    top, top_i, top_j = 0, 0, 0
    for i in range(min(n, m - low) + 1):
        first, last = max(0, i + low), min(m, i + high)
        corner = np.int64(best[first - 1]) if first else _NEVER
        left = short_left = long_left = _NEVER
        base = ref[i - 1] if i else np.uint8(0)
        for j in range(first, last + 1):
            cell = np.uint64(j)  # Unsigned, it needs no test for counting from the end.
            above, score = np.int64(best[cell]), corner
            if j:
                score += MATCH_GAIN if base == query[cell - np.uint64(1)] else -MISMATCH_COST
            elif not i:
                score = 0
            short_up = max(short_above[cell], above - SHORT_OPEN) - SHORT_EXTEND
            long_up = max(long_above[cell], above - LONG_OPEN) - LONG_EXTEND
            flags = (
                (short_above[cell] >= above - SHORT_OPEN) << 3
                | (long_above[cell] >= above - LONG_OPEN) << 4
                | (short_left >= left - SHORT_OPEN) << 5
                | (long_left >= left - LONG_OPEN) << 6
            )
            short_left = max(short_left, left - SHORT_OPEN) - SHORT_EXTEND
            long_left = max(long_left, left - LONG_OPEN) - LONG_EXTEND
            left = int(max(score, short_up, long_up, short_left, long_left))
            source = _LONG_INSERTION - (left == short_left)
            source = _LONG_DELETION if left == long_up else source
            source = _SHORT_DELETION if left == short_up else source
            trace[np.uint64(i), np.uint64(j - first)] = flags | source * (left != score)
            corner, best[cell], short_above[cell], long_above[cell] = above, left, short_up, long_up
            if left > top:
                top, top_i, top_j = left, i, j
    i, j = (top_i, top_j) if open_end else (n, m)
    return _trace_back(ref, query, trace, low, i, j), i, j


@kernel
def _trace_back(ref: Bases, query: Bases, trace: Bases, low: int, i: int, j: int) -> Ints:
    out = np.empty(i + j, np.int64)
    at, state = 0, _DIAGONAL
    while i or j:
        cell = trace[i, j - max(0, i + low)]
        state = state or cell & 7
        if state == _DIAGONAL:
            i, j = i - 1, j - 1
            at = push(out, at, MATCH if ref[i] == query[j] else MISMATCH, 1)
            continue
        if state <= _LONG_DELETION:
            at, i = push(out, at, DELETION, 1), i - 1
        else:
            at, j = push(out, at, INSERTION, 1), j - 1
        if not cell >> (state + 2) & 1:
            state = _DIAGONAL
    return out[:at][::-1].copy()


@kernel
def align_global(ref: Bases, query: Bases, band: int) -> Ints:
    out = np.empty(2 * _SURE_MISMATCHES + 1, np.int64)
    if not len(ref) or not len(query):
        return out[: push(out, push(out, 0, INSERTION, len(query)), DELETION, len(ref))]
    if len(ref) == len(query):
        mismatches = 0
        for index in range(len(ref)):
            mismatches += ref[index] != query[index]
        if mismatches <= _SURE_MISMATCHES:
            return out[: push_columns(out, 0, ref, query)]
    return align_banded(ref, query, band, False)[0]


@kernel
def _next_bases(bases: Bases, used: int, count: int, backwards: bool) -> Bases:
    end = len(bases) - used
    return bases[max(0, end - count) : end][::-1].copy() if backwards else bases[used:][:count]


@kernel
def extend(ref: Bases, query: Bases, backwards: bool) -> tuple[Ints, int, int]:
    """Align from the start of both, or from their end, for as long as the score rises."""
    out = np.empty(4 * _EXTENSION_CHUNK, np.int64)
    at = r = q = 0
    while True:
        refs = _next_bases(ref, r, _EXTENSION_CHUNK, backwards)
        queries = _next_bases(query, q, _EXTENSION_CHUNK, backwards)
        if at + 2 * _EXTENSION_CHUNK > len(out):
            out = np.concatenate((out, out))
        same = 0
        while same < min(len(refs), len(queries)) and refs[same] == queries[same]:
            same += 1
        if same:
            at, r, q = push(out, at, MATCH, same), r + same, q + same
            continue
        cigar, ref_used, query_used = align_banded(refs, queries, _EXTENSION_BAND, True)
        if not len(cigar):
            return (out[:at][::-1] if backwards else out[:at]).copy(), r, q
        for code in cigar:
            at = push(out, at, code & 3, code >> 2)
        r, q = r + ref_used, q + query_used
