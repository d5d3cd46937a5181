"""Global alignment of two stretches of any length, in bounded time and memory.

Only a small pair can be aligned by filling its whole matrix. A large one is divided: local
alignments ("diagonals") are found, the best collinear series of them is kept (`collinear.py`), and
each stretch between two of them is a smaller case of the same problem. There are three rounds of
that at most. The first uses k-mers that are unique within the stretch, and the others any short
ones (`repeated_seeds.py`).

    query        ------------------------------------------------
    unique       ===========                       ==============
    short                      ======       ====
    short                              ===
    matrix                  ===      ==   ==    ===

If nothing is found in a stretch that is too large for the matrix, it becomes one insertion and one
deletion. In the end the surroundings of long gaps are aligned again, and all gaps are moved left.

The functions here return CIGARs (`align/base/cigar.py`), and compare them by the scores of
`align/base/dynamic_programming.py`.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import (
    MATCH,
    is_gap,
    join_cigars,
    left_align,
    length_of,
    operation_of,
    unaligned,
)
from haploom.align.base.dynamic_programming import align_global, cigar_score, extend
from haploom.align.local.collinear import Jumps, best_traversal
from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.repeated_seeds import diagonals_from_repeated_kmers
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Ints, merge_intervals
from haploom.core.store import SequenceStore

# A matrix with no more cells is filled at once, without a search for diagonals.
_SMALL_MATRIX = 100_000
# A larger one is filled as a last resort, if its shorter side is no longer than this.
_MAX_SHORT_SIDE = 600
# A hit to a repeat hides weaker ones, which show once the stretches beside it are seeded alone.
_ROUNDS = 3

# Unique k-mers are tried if both sequences have this length, and give diagonals from this score on.
_MIN_ANCHORED_LENGTH = 2000
_MIN_ANCHORED_SCORE = 500

# Short k-mers are tried if both sequences have this length.
_MIN_SEEDED_LENGTH = 150

# Around a gap of this length or more, the alignment is made again.
_MIN_POLISHED_GAP = 10
# That reaches to each side as far as the gap is long, up to this, and _MARGIN further.
_MAX_POLISH_REACH = 200
# The bases to spare wherever only an excerpt of a sequence is aligned.
_MARGIN = 30


def align_pair(ref: Bases, query: Bases) -> Ints:
    """Align two sequences from end to end."""
    return _polish(ref, query, _align_in_rounds(ref, query, _ROUNDS))


def join_legs(ref: Bases, query: Bases, legs: Sequence[Alignment]) -> Alignment | None:
    """Make one alignment of local ones that follow each other, by aligning what lies between them.

    It runs from its first match to its last, and is None if it has none.
    """
    first, last = legs[0], legs[-1]
    cigar = _polish(
        ref[first.ref_start : last.ref_end],
        query[first.query_start : last.query_end],
        _fill_between(ref, query, legs, _ROUNDS),
    )
    return Alignment(first.ref_start, first.query_start, cigar, first.reverse).trimmed()


def _fill_between(ref: Bases, query: Bases, legs: Sequence[Alignment], rounds: int) -> Ints:
    """Return the CIGAR from the start of the first leg to the end of the last."""
    cigars = [legs[0].cigar]
    for before, after in pairwise(legs):
        ref_between = ref[before.ref_end : after.ref_start]
        query_between = query[before.query_end : after.query_start]
        cigars.append(_align_in_rounds(ref_between, query_between, rounds))
        cigars.append(after.cigar)
    return join_cigars(cigars)


def _align_in_rounds(ref: Bases, query: Bases, rounds: int) -> Ints:
    """Align two sequences from end to end, with so many rounds of finding diagonals left."""
    if len(ref) * len(query) <= _SMALL_MATRIX:
        return _align_by_matrix(ref, query)
    if rounds == _ROUNDS:
        rounds -= 1
        if diagonals := _diagonals_from_unique_kmers(ref, query):
            return _align_through(ref, query, diagonals, rounds)

    # Align inwards from both ends for as long as that gains. Only the middle needs a search.
    head, ref_in_head, query_in_head = extend(ref, query, False)
    tail, ref_in_tail, query_in_tail = extend(ref[ref_in_head:], query[query_in_head:], True)
    ref_middle = ref[ref_in_head : len(ref) - ref_in_tail]
    query_middle = query[query_in_head : len(query) - query_in_tail]
    is_worth_seeding = rounds and min(len(ref_middle), len(query_middle)) >= _MIN_SEEDED_LENGTH
    if is_worth_seeding and (diagonals := diagonals_from_repeated_kmers(ref_middle, query_middle)):
        middle = _align_through(ref_middle, query_middle, diagonals, rounds - 1)
    else:
        middle = _align_by_matrix(ref_middle, query_middle)
    return join_cigars([head, middle, tail])


def _align_through(ref: Bases, query: Bases, diagonals: list[Alignment], rounds: int) -> Ints:
    """Align by way of the best series of diagonals, unless aligning nothing scores better."""
    corner = len(ref), len(query)
    jumps = Jumps(concave=True, longest=max(corner))
    legs = best_traversal(diagonals, jumps, corner).legs
    # Empty legs at the ends have what lies before the first and after the last filled too.
    empty = unaligned(0, 0)
    from_end_to_end = [Alignment(0, 0, empty), *legs, Alignment(*corner, empty)]
    cigar = _fill_between(ref, query, from_end_to_end, rounds)
    return max(cigar, unaligned(len(ref), len(query)), key=cigar_score)


def _diagonals_from_unique_kmers(ref: Bases, query: Bases) -> list[Alignment]:
    """Find diagonals from the k-mers that `ref` has once. It is quick, and tells copies apart."""
    if min(len(ref), len(query)) < _MIN_ANCHORED_LENGTH:
        return []
    store = SequenceStore.in_memory([ref])
    aligner = AnchorAligner(store, KmerIndex.build(store.bases))
    return [
        diagonal
        for diagonal in aligner.diagonals(Subcontig(0, 0, query))
        if not diagonal.reverse and diagonal.score >= _MIN_ANCHORED_SCORE
    ]


def _align_by_matrix(ref: Bases, query: Bases) -> Ints:
    """Align by dynamic programming. If both sequences are too long for that, align nothing."""
    shorter, longer = sorted((len(ref), len(query)))
    if shorter > _MAX_SHORT_SIDE:
        return unaligned(len(ref), len(query))
    flank = shorter + _MARGIN
    if longer <= 2 * flank or shorter * longer <= _SMALL_MATRIX:
        return align_global(ref, query, longer)
    return _align_to_flanks(ref, query, flank)


def _align_to_flanks(ref: Bases, query: Bases, flank: int) -> Ints:
    """Align a short sequence to only the first and the last `flank` bases of a much longer one.

    The middle of the longer one is then put back, as a gap.
    """
    longer = max(len(ref), len(query))
    middle_length = longer - 2 * flank
    if len(ref) == longer:
        flanks = np.append(ref[:flank], ref[-flank:])
        path = Alignment(0, 0, align_global(flanks, query, longer))
        (cut,) = path.progress_at("ref", np.array([flank]), "first")
        middle = unaligned(middle_length, 0)
    else:
        flanks = np.append(query[:flank], query[-flank:])
        path = Alignment(0, 0, align_global(ref, flanks, longer))
        (cut,) = path.progress_at("query", np.array([flank]), "first")
        middle = unaligned(0, middle_length)
    head = path.leg(0, cut)
    tail = path.leg(cut, path.progress_end)
    return join_cigars([head.cigar, middle, tail.cigar])


def _polish(ref: Bases, query: Bases, cigar: Ints) -> Ints:
    """Improve a global alignment around its long gaps, and move all of its gaps left."""
    long_gaps = np.flatnonzero(is_gap(cigar) & (length_of(cigar) >= _MIN_POLISHED_GAP))
    if len(long_gaps) and len(ref) * len(query) > _SMALL_MATRIX:
        cigar = _realign_around(ref, query, Alignment(0, 0, cigar), long_gaps)
    return left_align(ref, query, cigar)


def _realign_around(ref: Bases, query: Bases, path: Alignment, gaps: Ints) -> Ints:
    """Align again around some gaps, which anchors and extensions place only roughly.

    `gaps` are indexes into the CIGAR of `path`. A window changes only if its score rises.
    """
    reach = np.minimum(length_of(path.cigar[gaps]), _MAX_POLISH_REACH) + _MARGIN
    corners = path.corners("ref")
    ref_starts, ref_ends = merge_intervals(corners[gaps] - reach, corners[gaps + 1] + reach)
    window_starts = path.progress_at("ref", np.maximum(ref_starts, 0), "first").tolist()
    window_ends = path.progress_at("ref", np.minimum(ref_ends, len(ref)), "last").tolist()

    cigars = []
    done = 0  # The progress along the path up to which `cigars` reach.
    for start, end in zip(window_starts, window_ends, strict=True):
        old = path.leg(start, end)
        is_lone_gap = np.count_nonzero(operation_of(old.cigar) != MATCH) <= 1
        if is_lone_gap:
            continue
        new_cigar = _align_by_matrix(
            ref[old.ref_start : old.ref_end], query[old.query_start : old.query_end]
        )
        if cigar_score(new_cigar) > cigar_score(old.cigar):
            cigars.append(path.leg(done, start).cigar)
            cigars.append(new_cigar)
            done = end
    cigars.append(path.leg(done, len(ref) + len(query)).cigar)
    return join_cigars(cigars)
