"""Kernels with which the read mapper builds an alignment: filling in between seeds, and clipping.

They use the scores of `align/base/dynamic_programming.py`, and the CIGARs and `out, at` buffers of
`align/base/cigar.py`.
"""

import numpy as np

from haploom.align.base.cigar import (
    DELETION,
    INSERTION,
    is_gap,
    length_of,
    push,
    push_all,
)
from haploom.align.base.dynamic_programming import (
    NOISY_OPEN,
    SHORT_OPEN,
    align_with_gap_cost,
    extend,
    gap_cost,
    run_score,
)
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import kernel

# The most cells of the matrix that are filled for one stretch.
_MAX_CELLS = 2_000_000
# The band grows with the shorter sequence, between these bounds.
_MIN_BAND = 8
_MAX_BAND = 100
_BASES_PER_BAND_CELL = 16
# A noisy read may be unreadable for a long stretch. Its gaps count as no longer than this.
_LONGEST_NOISY_GAP = 30


@kernel
def align_gap(ref: Bases, query: Bases, is_noisy: bool) -> Ints:
    """Align the whole of two stretches that lie between the same fixed points. Return the CIGAR.

    If the matrix would be too large, they are aligned inwards from both ends for as long as that
    gains. What is left in the middle becomes an insertion and a deletion.
    """
    band = min(_MAX_BAND, _MIN_BAND + min(len(ref), len(query)) // _BASES_PER_BAND_CELL)
    row_width = min(len(query), abs(len(ref) - len(query)) + 2 * band)
    if len(ref) * row_width <= _MAX_CELLS:
        return align_with_gap_cost(ref, query, band, NOISY_OPEN if is_noisy else SHORT_OPEN)

    head, ref_in_head, query_in_head = extend(ref, query, False)
    tail, ref_in_tail, query_in_tail = extend(ref[ref_in_head:], query[query_in_head:], True)
    out = np.empty(len(head) + len(tail) + 2, np.int64)
    at = push_all(out, 0, head)
    at = push(out, at, INSERTION, len(query) - query_in_head - query_in_tail)
    at = push(out, at, DELETION, len(ref) - ref_in_head - ref_in_tail)
    at = push_all(out, at, tail)
    return out[:at]


@kernel
def _read_run_score(code: int, is_noisy: bool) -> int:
    if is_noisy and is_gap(code):
        return -gap_cost(min(length_of(code), _LONGEST_NOISY_GAP), NOISY_OPEN)
    return run_score(code)


@kernel
def read_score(cigar: Ints, is_noisy: bool) -> int:
    score = 0
    for code in cigar:
        score += _read_run_score(code, is_noisy)
    return score


@kernel
def best_part(cigar: Ints, start_bonus: int, end_bonus: int, is_noisy: bool) -> tuple[int, int]:
    """Return the `start, end` for which `cigar[start:end]` scores highest, or 0, 0 if none gains.

    The range neither begins nor ends with a gap. It gains `start_bonus` if it keeps the first run,
    and `end_bonus` if it keeps the last. So 50= 1X 1= is clipped to 50= without a bonus, as its
    last two runs score -10, and is kept whole with an `end_bonus` above 10.
    """
    # The best range that ends at the current run begins at `start`, and has this score.
    score = start_bonus
    start = 0
    best_score = 0
    best_start, best_end = 0, 0
    for index in range(len(cigar)):
        score += _read_run_score(cigar[index], is_noisy)
        if score < 0 or (index == start and is_gap(cigar[index])):
            score = 0
            start = index + 1
        elif not is_gap(cigar[index]):
            total = score + end_bonus if index == len(cigar) - 1 else score
            if total > best_score:
                best_score = total
                best_start, best_end = start, index + 1
    return best_start, best_end
