"""Base-level alignment of short stretches, by banded dynamic programming.

These kernels are called from other kernels, millions of times for a human genome, which rules out
the libraries that can only be called from Python. A long gap is almost free to extend, so
unrelated sequence becomes one insertion and one deletion, not a scatter of chance matches.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.align.cigar import DELETION, INSERTION, MATCH, MISMATCH, push, push_columns
from haploom.arrays import Bases, Ints
from haploom.jit import inline_kernel, kernel

MATCH_GAIN, MISMATCH_COST = 10, 20
SHORT_OPEN, SHORT_EXTEND = 30, 10
LONG_OPEN, LONG_EXTEND = 250, 1

_NEVER = -(1 << 29)
_Scores = NDArray[np.int32]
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
    # Cell (i, j) is at [i, j - max(0, i + low)]. One spare column stands for all outside the band.
    scores = np.empty((n + 1, min(high - low, m) + 2), np.int32)
    short_up, long_up = np.full(m + 1, _NEVER, np.int32), np.full(m + 1, _NEVER, np.int32)
    scores[0] = _NEVER
    scores[0, 0] = 0
    _add_insertions(scores[0, : min(m, high) + 1])
    top, top_i, top_j = 0, 0, 0
    for i in range(1, min(n, m - low) + 1):
        first, last = max(0, i + low), min(m, i + high)
        row, above = scores[i, : last - first + 1], scores[i - 1]
        scores[i, last - first + 1] = _NEVER
        if first:
            _add_steps(
                row, above, ref[i - 1], query[first - 1 :], short_up[first:], long_up[first:]
            )
        else:
            row[0] = operation_score(i << 2 | DELETION)
            _add_steps(row[1:], above, ref[i - 1], query, short_up[1:], long_up[1:])
        best = _add_insertions(row)
        if open_end and best > top:
            top, top_i, top_j = best, i, first
    if not open_end:
        return _trace_back(ref, query, scores, low, high, n, m), n, m
    while scores[top_i, top_j - max(0, top_i + low)] != top:
        top_j += 1
    return _trace_back(ref, query, scores, low, high, top_i, top_j), top_i, top_j


@inline_kernel
def _add_steps(
    row: _Scores, above: _Scores, base: int, query: Bases, short_up: _Scores, long_up: _Scores
) -> None:
    """All ways into a row but insertions. No cell needs another, so the compiler vectorises it."""
    for j in range(len(row)):
        short_up[j] = np.int32(max(short_up[j], np.int32(above[j + 1] - SHORT_OPEN)) - SHORT_EXTEND)
        long_up[j] = np.int32(max(long_up[j], np.int32(above[j + 1] - LONG_OPEN)) - LONG_EXTEND)
    for j in range(len(row)):
        diagonal = np.int32(above[j] + (MATCH_GAIN if query[j] == base else -MISMATCH_COST))
        row[j] = max(diagonal, short_up[j], long_up[j])


@inline_kernel
def _add_insertions(row: _Scores) -> int:
    """Returns the row's best score."""
    short = long = best = _NEVER
    for j in range(len(row)):
        score = row[j]
        row[j] = max(score, short, long)
        short = max(short, score - SHORT_OPEN) - SHORT_EXTEND
        long = max(long, score - LONG_OPEN) - LONG_EXTEND
        best = max(best, score)
    return best


@kernel
def _trace_back(
    ref: Bases, query: Bases, scores: _Scores, low: int, high: int, i: int, j: int
) -> Ints:
    """Prefers the diagonal, which leaves gaps as far to the left as they go."""
    out, at = np.empty(i + j, np.int64), 0
    while i or j:
        first = max(0, i + low)
        score, same = scores[i, j - first], i > 0 and j > 0 and ref[i - 1] == query[j - 1]
        gain = MATCH_GAIN if same else -MISMATCH_COST
        if i and j and scores[i - 1, j - 1 - max(0, i - 1 + low)] + gain == score:
            at, i, j = push(out, at, MATCH if same else MISMATCH, 1), i - 1, j - 1
            continue
        for length in range(1, max(i, j) + 1):
            before, up = score - operation_score(length << 2 | DELETION), i - length
            if up >= 0 and j - up <= high and scores[up, j - max(0, up + low)] == before:
                at, i = push(out, at, DELETION, length), up
                break
            if j - length >= first and scores[i, j - length - first] == before:
                at, j = push(out, at, INSERTION, length), j - length
                break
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
