"""Alignment between two fixed points, for kernels, and the best part of an alignment."""

import numpy as np

from haploom.align.cigar import DELETION, INSERTION, push
from haploom.align.dynamic import align_global, extend, operation_score
from haploom.arrays import Bases, Ints
from haploom.jit import kernel

_MAX_CELLS, _MAX_BAND = 2_000_000, 100


@kernel
def push_all(out: Ints, at: int, cigar: Ints) -> int:
    for code in cigar:
        at = push(out, at, code & 3, code >> 2)
    return at


@kernel
def align_gap(ref: Bases, query: Bases) -> Ints:
    """A stretch too large for the matrix is aligned from both ends, and its middle not at all."""
    band = min(_MAX_BAND, 8 + min(len(ref), len(query)) // 16)
    if len(ref) * min(len(query), abs(len(ref) - len(query)) + 2 * band) <= _MAX_CELLS:
        return align_global(ref, query, band)
    head, r, q = extend(ref, query, False)
    tail, ref_used, query_used = extend(ref[r:], query[q:], True)
    out = np.empty(len(head) + len(tail) + 2, np.int64)
    at = push(out, push_all(out, 0, head), INSERTION, len(query) - q - query_used)
    return out[: push_all(out, push(out, at, DELETION, len(ref) - r - ref_used), tail)]


@kernel
def best_part(cigar: Ints, start_bonus: int, end_bonus: int) -> tuple[int, int]:
    """The range of operations with the highest score. Keeping an end gains its bonus."""
    score, start, best, first, last = start_bonus, 0, 0, 0, 0
    for index in range(len(cigar)):
        score += operation_score(cigar[index])
        if score < 0 or (index == start and cigar[index] & 3 >= INSERTION):
            score, start = 0, index + 1
        elif cigar[index] & 3 < INSERTION:
            total = score + end_bonus * (index == len(cigar) - 1)
            if total > best:
                best, first, last = total, start, index + 1
    return first, last
