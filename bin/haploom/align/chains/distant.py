"""Aligning a chain again with milder scores, for a haplotype that is far from the reference.

The usual scores make unrelated sequence one insertion and one deletion. But from a divergence of
about a third on, they do the same to related sequence, and that is common in the faster genes of a
genome that differs by 25% as a whole. So what lies between two long matches is aligned again:

    usual scores     20= 1200I 1200D 15=
    milder scores    20= 2X 1= 1X 5= ... 15=
"""

import numpy as np

from haploom.align.base.cigar import (
    MATCH,
    MISMATCH,
    ON_QUERY,
    ON_REFERENCE,
    is_gap,
    length_of,
    operation_of,
    push_all,
)
from haploom.align.base.dynamic_programming import (
    LONG_OPEN,
    MATCH_GAIN,
    SHORT_OPEN,
    align_banded,
    gap_cost,
)
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import kernel

# A run of so many matches stays where it is.
_SOLID_MATCH = 14
_BAND = 40
_MAX_CELLS = 20_000_000


@kernel
def realign_distant(ref: Bases, query: Bases, cigar: Ints, mismatch_cost: int) -> Ints:
    """Return a better CIGAR for two sequences, which `cigar` spans from end to end."""
    out = np.empty(len(cigar) + 2 * len(query), np.int64)
    at = 0
    # The window since the last solid match starts at these.
    first, ref_start, query_start = 0, 0, 0
    ref_at, query_at = 0, 0
    for index, code in enumerate(cigar):
        operation = operation_of(code)
        is_solid = operation == MATCH and length_of(code) >= _SOLID_MATCH
        is_bound = is_solid or index == 0 or index == len(cigar) - 1
        if is_bound:
            ref_window, query_window = ref[ref_start:ref_at], query[query_start:query_at]
            at = push_all(
                out, at, _best_of(ref_window, query_window, cigar[first:index], mismatch_cost)
            )
            at = push_all(out, at, cigar[index : index + 1])
        ref_at += length_of(code) * ON_REFERENCE[operation]
        query_at += length_of(code) * ON_QUERY[operation]
        if is_bound:
            first, ref_start, query_start = index + 1, ref_at, query_at
    return out[:at].copy()


@kernel
def _best_of(ref: Bases, query: Bases, old: Ints, mismatch_cost: int) -> Ints:
    """Return a new alignment of a window if it is better than the old one, and no chance one."""
    cells = len(ref) * min(len(query), abs(len(ref) - len(query)) + 2 * _BAND)
    if not 0 < cells <= _MAX_CELLS:
        return old
    new, _, _ = align_banded(ref, query, _BAND, SHORT_OPEN, mismatch_cost, False)
    # Unrelated sequence loses by the base. Related sequence loses at most by its gaps.
    chance = -2 * LONG_OPEN - abs(len(ref) - len(query))
    return new if _score(new, mismatch_cost) > max(_score(old, mismatch_cost), chance) else old


@kernel
def _score(cigar: Ints, mismatch_cost: int) -> int:
    score = 0
    for code in cigar:
        if is_gap(code):
            score -= gap_cost(length_of(code), SHORT_OPEN)
        else:
            gain = -mismatch_cost if operation_of(code) == MISMATCH else MATCH_GAIN
            score += length_of(code) * gain
    return score
