"""Base-level alignment of short stretches, by banded dynamic programming.

A match gains 10, a mismatch costs 20, and a gap of n bases costs min(30 + 10n, 250 + n). This is
the two-piece affine gap cost: a long gap is almost free to extend, so unrelated sequence becomes
one insertion and one deletion, and not a scatter of chance matches.

Cell (i, j) of the matrix holds the best score of `ref[:i]` against `query[:j]`. Only a band is
filled, in which j - i lies between `low` and `high`. With a band of 1, these are -1 and 2 here:

              j   0   1   2   3   4   5
        i             A   C   T   G   T
        0         #   .   .                 .  a cell of the band
        1   A     .   #   .   .             #  the best path, 2= 1I 2=,
        2   C         .   #   #   .            which scores 20 - 40 + 20
        3   G             .   .   #   .
        4   T                 .   .   #

Each row is stored from its first cell in the band on. Only scores are kept: the path is found
afterwards, by asking at each cell which move explains its score.

These kernels are called from other kernels, millions of times for a human genome, which rules out
the libraries that can only be called from Python.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.align.base.cigar import (
    DELETION,
    INSERTION,
    MATCH,
    MISMATCH,
    is_gap,
    length_of,
    operation_of,
    push,
    push_columns,
)
from haploom.core.arrays import Bases, Ints
from haploom.core.bases import copy_bytes, matching_run
from haploom.core.kernels import lanes
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.core.kernels.lanes import LANES, larger, ramp

MATCH_GAIN = 10
MISMATCH_COST = 20
# A gap costs OPEN once and EXTEND for each base, at the short or the long rate, whichever is less.
SHORT_OPEN = 30
SHORT_EXTEND = 10
LONG_OPEN = 250
LONG_EXTEND = 1
# Noisy reads have a small gap every few bases. This takes the place of SHORT_OPEN for them.
NOISY_OPEN = 10

_Scores = NDArray[np.int32]
_UNREACHABLE = -(1 << 29)
# `extend` aligns so many bases at a time, with this band.
_EXTENSION_CHUNK = 160
_EXTENSION_BAND = 32
# It gives up once the score has fallen by more than the longest gap in that band costs.
_MAX_EXTENSION_FALL = 350
# Up to this many mismatches cost no more than the two gaps that could avoid them.
_MAX_GAPLESS_MISMATCHES = 3


@also_in_kernels
def gap_cost(length: int, short_open: int) -> int:
    return min(short_open + SHORT_EXTEND * length, LONG_OPEN + LONG_EXTEND * length)


@also_in_kernels
def _band_start(i: int, low: int) -> int:
    """Return the first j of row i in the band. Cell (i, j) is stored at [i, j - this]."""
    return max(0, i + low)


@kernel
def run_score(code: int) -> int:
    """Score one run of a CIGAR."""
    if is_gap(code):
        return -gap_cost(length_of(code), SHORT_OPEN)
    return length_of(code) * (MATCH_GAIN if operation_of(code) == MATCH else -MISMATCH_COST)


@kernel
def cigar_score(cigar: Ints) -> int:
    score = 0
    for code in cigar:
        score += run_score(code)
    return score


@kernel
def align_global(ref: Bases, query: Bases, band: int) -> Ints:
    """Return the CIGAR of the best alignment of two whole sequences, within a band."""
    return align_with_gap_cost(ref, query, band, SHORT_OPEN)


@kernel
def align_with_gap_cost(ref: Bases, query: Bases, band: int, short_open: int) -> Ints:
    """Do the same as `align_global`, with another cost for opening a short gap.

    No matrix is filled if one is empty, or if they have one length and very few mismatches.
    """
    out = np.empty(2 * _MAX_GAPLESS_MISMATCHES + 1, np.int64)
    if not len(ref) or not len(query):
        at = push(out, 0, INSERTION, len(query))
        at = push(out, at, DELETION, len(ref))
        return out[:at]
    if len(ref) == len(query):
        mismatches = 0
        for index in range(len(ref)):
            mismatches += ref[index] != query[index]  # Adding the flag avoids a branch.
        if mismatches <= _MAX_GAPLESS_MISMATCHES:
            at = push_columns(out, 0, ref, query)
            return out[:at]
    cigar, _, _ = align_banded(ref, query, band, short_open, MISMATCH_COST, False)
    return cigar


@kernel
def extend(ref: Bases, query: Bases, backwards: bool) -> tuple[Ints, int, int]:
    return extend_with_cost(ref, query, backwards, MISMATCH_COST)


@kernel
def extend_with_cost(
    ref: Bases, query: Bases, backwards: bool, mismatch_cost: int
) -> tuple[Ints, int, int]:
    """Align from the start of both sequences, or `backwards` from their end, while that gains.

    It goes on chunk by chunk, each time up to the best score, until a chunk gains nothing. Returns
    the CIGAR, which always reads left to right, and the bases used of `ref` and of `query`.
    """
    out = np.empty(4 * _EXTENSION_CHUNK, np.int64)
    at = 0
    ref_used = 0
    query_used = 0
    while True:
        ref_chunk = _next_chunk(ref, ref_used, backwards)
        query_chunk = _next_chunk(query, query_used, backwards)
        if at + 2 * _EXTENSION_CHUNK > len(out):
            out = np.concatenate((out, out))

        # Equal bases need no matrix.
        equal = matching_run(ref_chunk, 0, query_chunk, 0, min(len(ref_chunk), len(query_chunk)))
        if equal:
            at = push(out, at, MATCH, equal)
            ref_used += equal
            query_used += equal
            continue

        cigar, ref_bases, query_bases = align_banded(
            ref_chunk, query_chunk, _EXTENSION_BAND, SHORT_OPEN, mismatch_cost, True
        )
        if not len(cigar):
            extension = out[:at][::-1] if backwards else out[:at]
            return extension.copy(), ref_used, query_used
        for code in cigar:
            at = push(out, at, operation_of(code), length_of(code))
        ref_used += ref_bases
        query_used += query_bases


@kernel
def _next_chunk(bases: Bases, used: int, backwards: bool) -> Bases:
    """Return the bases that an extension meets next, in the order in which it meets them."""
    if backwards:
        end = len(bases) - used
        chunk = np.empty(min(end, _EXTENSION_CHUNK), np.uint8)
        _copy_backwards(bases[end - len(chunk) : end], chunk)
        return chunk
    return bases[used:][:_EXTENSION_CHUNK]


@borrowing_kernel
def _copy_backwards(source: Bases, target: Bases) -> None:
    for index in range(len(source)):
        target[index] = source[len(source) - 1 - index]


@kernel
def align_banded(
    ref: Bases, query: Bases, band: int, short_open: int, mismatch_cost: int, open_end: bool
) -> tuple[Ints, int, int]:
    """Fill the band, and return the best CIGAR with the bases that it uses of `ref` and `query`.

    The alignment is global, and the band holds both corners of the matrix with `band` cells to
    spare. With `open_end` it ends at the first cell with the highest score, and keeps near i = j.
    """
    surplus = 0 if open_end else len(query) - len(ref)
    low = min(0, surplus) - band
    high = max(0, surplus) + band
    # A row has spare cells after its last, which stand for all that are outside the band.
    scores = np.empty((len(ref) + 1, min(high - low, len(query)) + 2 + LANES), np.int32)
    # For each j, the best score in the current row of a path that ends in a deletion, at each rate.
    deletions = np.full((2, len(query) + 1 + LANES), _UNREACHABLE, np.int32)
    # The base before each column, with spare ones at both ends.
    columns = np.zeros(len(query) + 1 + LANES, np.uint8)
    copy_bytes(query, columns[1:])
    costs = short_open, mismatch_cost
    end = _fill(ref, columns, scores, deletions, (low, high), costs, open_end)
    cigar = _trace_back(ref, query, scores, (low, high), end, short_open, mismatch_cost)
    return cigar, end[0], end[1]


@borrowing_kernel
def _fill(
    ref: Bases,
    columns: Bases,
    scores: _Scores,
    deletions: _Scores,
    band: tuple[int, int],
    costs: tuple[int, int],
    open_end: bool,
) -> tuple[int, int]:
    """Fill the band row by row, and return the cell at which the alignment ends."""
    low, high = band
    short_open, _ = costs
    query_length = len(columns) - 1 - LANES
    for j in range(scores.shape[1]):
        scores[0, j] = -gap_cost(j, short_open) if j <= min(query_length, high) else _UNREACHABLE
    scores[0, 0] = 0

    best_score = 0
    best_i = 0
    for i in range(1, min(len(ref), query_length - low) + 1):
        first = _band_start(i, low)
        span = first, min(query_length, i + high) + 1
        best_in_row = _fill_row(scores, i, span, ref[i - 1], columns, deletions, costs)
        if open_end and best_in_row > best_score:
            best_score = best_in_row
            best_i = i
        elif open_end and best_in_row < best_score - _MAX_EXTENSION_FALL:
            break

    if not open_end:
        return len(ref), query_length
    cell = 0
    while scores[best_i, cell] != best_score:
        cell += 1
    return best_i, _band_start(best_i, low) + cell


@inline_kernel
def _fill_row(
    scores: _Scores,
    i: int,
    span: tuple[int, int],
    base: int,
    columns: Bases,
    deletions: _Scores,
    costs: tuple[int, int],
) -> int:
    """Fill the cells of row i whose j is in `span`, eight at once. Returns their best score.

    A pair of bases or a deletion needs only the row above. An insertion needs the cells to the
    left, but is a running maximum once each cell is given back what the gap up to it would cost.
    """
    first, end = span
    short_open, mismatch_cost = costs
    row, above = scores[i], scores[i - 1]
    short, long = deletions[0], deletions[1]
    unreachable = ramp(_UNREACHABLE, 0)
    best = before_short = before_long = unreachable
    # Only a deletion leads to j = 0. With that cell left out, the row above is lined up alike.
    skipped = int(first == 0)
    if skipped:
        row[0] = -gap_cost(i, short_open)
        best = before_short = before_long = ramp(row[0], 0)
    for j in range(first + skipped, end, LANES):
        cell = j - first - skipped
        upper = lanes.load(above, cell + 1)
        by_short = larger(lanes.load(short, j), upper - ramp(short_open, 0)) - ramp(SHORT_EXTEND, 0)
        by_long = larger(lanes.load(long, j), upper - ramp(LONG_OPEN, 0)) - ramp(LONG_EXTEND, 0)
        gains = lanes.if_equal(
            lanes.load(columns, j), ramp(base, 0), ramp(MATCH_GAIN, 0), ramp(-mismatch_cost, 0)
        )
        own = larger(lanes.load(above, cell) + gains, larger(by_short, by_long))

        short_cost = ramp(j * SHORT_EXTEND, SHORT_EXTEND)
        long_cost = ramp(j * LONG_EXTEND, LONG_EXTEND)
        up_to_short = larger(lanes.running_maxima(own + short_cost), before_short)
        up_to_long = larger(lanes.running_maxima(own + long_cost), before_long)
        before_short, before_long = lanes.all_as_last(up_to_short), lanes.all_as_last(up_to_long)
        own = larger(own, up_to_short - short_cost - ramp(short_open, 0))
        own = larger(own, up_to_long - long_cost - ramp(LONG_OPEN, 0))

        js, ends = ramp(j, 1), ramp(end, 0)
        own = lanes.if_less(js, ends, own, unreachable)
        lanes.store(row, cell + skipped, own)
        lanes.store(short, j, lanes.if_less(js, ends, by_short, unreachable))
        lanes.store(long, j, lanes.if_less(js, ends, by_long, unreachable))
        best = larger(best, own)
    row[end - first] = _UNREACHABLE
    return lanes.highest(best)


@kernel
def _trace_back(
    ref: Bases,
    query: Bases,
    scores: _Scores,
    band: tuple[int, int],
    end: tuple[int, int],
    short_open: int,
    mismatch_cost: int,
) -> Ints:
    """Return the CIGAR of the best path from (0, 0) to the cell `end`, given the filled `scores`.

    Going backwards, it pairs two bases whenever it can, which leaves gaps as far left as they go.
    """
    low, high = band
    i, j = end
    out = np.empty(i + j, np.int64)
    at = 0
    while i or j:
        first = _band_start(i, low)
        score = scores[i, j - first]
        if i and j:
            is_match = ref[i - 1] == query[j - 1]
            gain = MATCH_GAIN if is_match else -mismatch_cost
            if scores[i - 1, j - 1 - _band_start(i - 1, low)] + gain == score:
                at = push(out, at, MATCH if is_match else MISMATCH, 1)
                i -= 1
                j -= 1
                continue
        # A gap ends here. Take the shortest that explains the score.
        for length in range(1, max(i, j) + 1):
            score_before = score + gap_cost(length, short_open)
            upper = i - length
            is_in_band = upper >= 0 and j - upper <= high
            if is_in_band and scores[upper, j - _band_start(upper, low)] == score_before:
                at = push(out, at, DELETION, length)
                i -= length
                break
            if j - length >= first and scores[i, j - length - first] == score_before:
                at = push(out, at, INSERTION, length)
                j -= length
                break
    return out[:at][::-1].copy()
