"""The last step of aligning a read's bases, to a walk or to the linear reference."""

from typing import NamedTuple

from haploom.align.base.cigar import ON_QUERY, ON_REFERENCE, left_align, length_of, operation_of
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import kernel
from haploom.mapping.gap_filling import best_part

# An alignment gains this for reaching an end of the read. So it goes on to the end through a
# mismatch or two, and is clipped at more.
END_BONUS = 40


class Alignment(NamedTuple):
    query_start: int
    ref_start: int
    cigar: Ints


@kernel
def spanned_lengths(cigar: Ints) -> tuple[int, int]:
    """Count the bases of the query, and of the reference, that a CIGAR uses."""
    on_query = 0
    on_ref = 0
    for code in cigar:
        on_query += length_of(code) * ON_QUERY[operation_of(code)]
        on_ref += length_of(code) * ON_REFERENCE[operation_of(code)]
    return on_query, on_ref


@kernel
def trimmed(ref: Bases, query: Bases, alignment: Alignment, is_noisy: bool) -> Alignment:
    """Move an alignment's gaps to the left, and clip it to the part with the best score.

    `query` is the whole read. The result starts and ends with aligned bases, not with a gap. Its
    CIGAR is empty if no part scores above 0.
    """
    query_start, ref_start, cigar = alignment
    query_length, _ = spanned_lengths(cigar)
    start_bonus = END_BONUS if query_start == 0 else 0
    end_bonus = END_BONUS if query_start + query_length == len(query) else 0
    cigar = left_align(ref[ref_start:], query[query_start:], cigar)
    first, end = best_part(cigar, start_bonus, end_bonus, is_noisy)
    query_clipped, ref_clipped = spanned_lengths(cigar[:first])
    return Alignment(query_start + query_clipped, ref_start + ref_clipped, cigar[first:end])
