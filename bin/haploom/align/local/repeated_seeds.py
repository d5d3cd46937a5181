"""Diagonals between two stretches from short k-mers, however often those occur in them.

Unique k-mers leave out tandem repeats and divergent sequence. Here every pair of equal 13-mers is
extended to an exact match. The stretches are to be aligned from end to end, so only the best series
of matches from the one corner to the other is kept. It gains the bases of its matches, and pays for
each change of diagonal as an alignment pays for a gap:

    reference   u u u u u x       matches   u u on the first diagonal, u u u x on a later one
    query       u u u x           the best  u u u x after one deletion, and not two
"""

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.dynamic_programming import LONG_OPEN, MATCH_GAIN, SHORT_OPEN, gap_cost
from haploom.align.local.anchor_chaining import link_anchors
from haploom.align.local.anchors import ANCHOR_COLUMNS, LENGTH, QUERY, REF
from haploom.align.local.local_aligner import extended
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Ints
from haploom.core.bases import N
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.core.store import SequenceStore

_K = 13
# The bounds on the pairs of equal k-mers. Fewer are chance, and more are a satellite array.
_MIN_PAIRS, _MAX_PAIRS = 3, 10_000_000
# Finding the best series takes the square of their number, so only the longest matches are used.
_MAX_MATCHES = 3000
# A lone k-mer that does not extend is chance.
_MIN_SCORE = _K + 2
_POSITION_BITS = 32


def diagonals_from_repeated_kmers(ref: Bases, query: Bases) -> list[Alignment]:
    matches = _exact_matches(ref, query, np.sort(_keys(ref)), np.sort(_keys(query)))
    if not len(matches):
        return []
    matches = matches[np.argsort(-matches[:, LENGTH], kind="stable")[:_MAX_MATCHES]]
    matches = matches[np.lexsort((matches[:, REF], matches[:, QUERY] + matches[:, LENGTH]))]
    series = matches[_best_series(matches, len(query) - len(ref))]
    linked = link_anchors(ref, query, series, np.zeros(len(series), np.int64), reverse=False)
    linked.sort(key=lambda own: own.query_start)

    store, whole = SequenceStore.in_memory([ref]), Subcontig(0, 0, query)
    floors = [0, *(own.query_end for own in linked)]
    ceilings = [*(own.query_start for own in linked[1:]), len(query)]
    longer = (extended(store, whole, *own) for own in zip(linked, floors, ceilings, strict=False))
    return [own for own in longer if own.score >= _MIN_SCORE]


@kernel
def _keys(bases: Bases) -> Ints:
    """Return a number for each k-mer without an N: its code, and below that its start."""
    keys = np.empty(len(bases), np.int64)
    count = known_bases = 0
    code = np.uint64(0)
    for position in range(len(bases)):
        known_bases = 0 if CODES[bases[position]] == NO_BASE else known_bases + 1
        code, _ = roll(code, np.uint64(0), CODES[bases[position]], _K)
        if known_bases >= _K:
            keys[count] = np.int64(code) << _POSITION_BITS | (position - _K + 1)
            count += 1
    return keys[:count]


@kernel
def _exact_matches(ref: Bases, query: Bases, ref_keys: Ints, query_keys: Ints) -> Ints:
    """Return a table of anchors with every maximal match of `_K` bases. The keys are sorted."""
    codes = query_keys >> _POSITION_BITS
    firsts = np.searchsorted(ref_keys, codes << _POSITION_BITS)
    ends = np.searchsorted(ref_keys, (codes + 1) << _POSITION_BITS)
    matches = np.zeros((64, ANCHOR_COLUMNS), np.int64)
    count = 0
    if not _MIN_PAIRS <= (ends - firsts).sum() <= _MAX_PAIRS:
        return matches[:0]
    mask = (1 << _POSITION_BITS) - 1
    for index in range(len(query_keys)):
        on_query = query_keys[index] & mask
        for other in range(firsts[index], ends[index]):
            on_ref = ref_keys[other] & mask
            if on_ref and on_query and ref[on_ref - 1] == query[on_query - 1] != N:
                continue  # The pair before this one has given the match.
            length = _K
            room = min(len(ref) - on_ref, len(query) - on_query)
            while length < room and ref[on_ref + length] == query[on_query + length] != N:
                length += 1
            if count == len(matches):
                matches = np.concatenate((matches, matches))
            matches[count, REF], matches[count, QUERY] = on_ref, on_query
            matches[count, LENGTH] = length
            count += 1
    return matches[:count]


@also_in_kernels
def _shift_cost(shift: int) -> int:
    """Unrelated bases are deleted and inserted on any path, so a far shift costs only its gaps."""
    return min(gap_cost(abs(shift), SHORT_OPEN), 2 * LONG_OPEN) if shift else 0


@kernel
def _best_series(matches: Ints, last_diagonal: int) -> Ints:
    """Return the rows of the best series. The matches are sorted by their end on the query."""
    scores = np.empty(len(matches), np.int64)
    previous = np.empty(len(matches), np.int64)
    row = _fill_series(matches, last_diagonal, scores, previous)
    length = 0
    while row >= 0:
        scores[length] = row  # The scores are no longer needed, so their array is used again.
        row = previous[row]
        length += 1
    return scores[:length][::-1].copy()


@borrowing_kernel
def _fill_series(matches: Ints, last_diagonal: int, scores: Ints, previous: Ints) -> int:
    """Find the best series that ends with each match, and return the last match of the best."""
    best_row, best_score = -1, -_shift_cost(last_diagonal)
    for this in range(len(matches)):
        ref_start, start, length = matches[this, REF], matches[this, QUERY], matches[this, LENGTH]
        score, before = MATCH_GAIN * length - _shift_cost(start - ref_start), -1
        for other in range(this - 1, -1, -1):
            if scores[other] + MATCH_GAIN * length <= score:
                continue
            ref_gap = ref_start - matches[other, REF] - matches[other, LENGTH]
            query_gap = start - matches[other, QUERY] - matches[other, LENGTH]
            new_bases = length + min(0, ref_gap, query_gap)
            after_other = scores[other] + MATCH_GAIN * new_bases - _shift_cost(query_gap - ref_gap)
            if new_bases > 0 and after_other > score:
                score, before = after_other, other
        scores[this], previous[this] = score, before
        score -= _shift_cost(last_diagonal - (start - ref_start))
        if score > best_score:
            best_row, best_score = this, score
    return best_row
