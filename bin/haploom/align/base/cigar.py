"""CIGARs as arrays of integers, and the basic ways to build and change them.

A CIGAR describes the columns of an alignment as runs of one operation: match (=), mismatch (X),
insertion (I, bases that only the query has) or deletion (D, bases that only the reference has).
Each run is stored as one integer, its *code*: four times its length, plus its operation.

    reference   A C G T - - A C G
    query       A C C T G G A - G

    run         2=  1X  1=  2I  1=  1D  1=
    operation    0   1   0   2   0   3   0
    code         8   5   4  10   4   7   4

Unlike SAM's M, MATCH always means equal bases, and the operations have other numbers than in BAM.
`encode` and the functions that read a code take one code or an array, in Python or in a kernel.

Kernels build a CIGAR in a buffer `out`, of which the first `at` codes are in use. The `push`
functions append to it and return the new `at`. The caller sees to it that there is room.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from haploom.core.arrays import Bases, IntOrInts, Ints, changes
from haploom.core.bases import matching_run
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel

MATCH = 0
MISMATCH = 1
INSERTION = 2
DELETION = 3
# By operation: how many bases of the reference, and of the query, one column holds.
ON_REFERENCE = np.array([1, 1, 0, 1])
ON_QUERY = np.array([1, 1, 1, 0])
# A gap of this length is not moved left by more than the next number, as it is of a tandem copy,
# and was put where it leaves one whole (`align/chains/straightening.py`).
LONG_COPY = 1000
_MAX_SHIFT_OF_COPY = 100
# SAM's M, =, X, I and D. The first three become MATCH until their bases have been compared.
_SAM_OPERATIONS = {0: MATCH, 7: MATCH, 8: MATCH, 1: INSERTION, 2: DELETION}


@also_in_kernels
def encode(operation: Any, length: IntOrInts) -> IntOrInts:
    """Return the code of a run of `length` columns of one operation."""
    code: IntOrInts = length << 2 | operation
    return code


@also_in_kernels
def operation_of(code: IntOrInts) -> IntOrInts:
    return code & 3


@also_in_kernels
def length_of(code: IntOrInts) -> IntOrInts:
    return code >> 2


@also_in_kernels
def is_gap(code: IntOrInts) -> Any:
    """Whether a run is an insertion or a deletion. An array of codes gives an array of flags."""
    return operation_of(code) >= INSERTION


@also_in_kernels
def _lengthened(code: int, columns: int) -> int:
    """Return the code of a run that has so many more columns, or fewer if that is negative."""
    return code + (columns << 2)


def join_cigars(cigars: Sequence[Ints]) -> Ints:
    """Concatenate CIGARs, drop empty runs, and merge neighbouring runs of one operation."""
    cigar = np.concatenate(cigars)
    cigar = cigar[length_of(cigar) > 0]
    if not len(cigar):
        return cigar
    operations = operation_of(cigar)
    run_starts = np.flatnonzero(changes(operations))
    lengths: Ints = np.add.reduceat(length_of(cigar), run_starts)
    return encode(operations[run_starts], lengths)


def exact_match(length: int) -> Ints:
    return np.array([encode(MATCH, length)], np.int64)


def gapless(ref: Bases, query: Bases) -> Ints:
    """Align two sequences of one length base against base."""
    return _mark_mismatches(ref, query, exact_match(len(query)))


def unaligned(ref_length: int, query_length: int) -> Ints:
    """Return the CIGAR that inserts the whole query and then deletes the whole reference."""
    cigar = np.array([encode(INSERTION, query_length), encode(DELETION, ref_length)], np.int64)
    return cigar[length_of(cigar) > 0]


def from_sam(ref: Bases, query: Bases, operations: Sequence[tuple[int, int]]) -> Ints:
    """Convert pairs of a SAM operation and its length. Clips are left out.

    `ref` and `query` begin at the first aligned base.
    """
    codes = [
        encode(_SAM_OPERATIONS[operation], length)
        for operation, length in operations
        if operation in _SAM_OPERATIONS
    ]
    return _mark_mismatches(ref, query, np.array(codes, np.int64))


@borrowing_kernel
def push(out: Ints, at: int, operation: int, length: int) -> int:
    """Append a run unless it is empty. If the last run has its operation, that one grows."""
    if length == 0:
        return at
    if at and operation_of(out[at - 1]) == operation:
        out[at - 1] = _lengthened(out[at - 1], length)
        return at
    out[at] = encode(operation, length)
    return at + 1


@borrowing_kernel
def push_columns(out: Ints, at: int, ref: Bases, query: Bases) -> int:
    """Append the matches and mismatches of two sequences of one length, base against base."""
    done = 0
    while done < len(ref):
        matches = matching_run(ref, done, query, done, len(ref) - done)
        at = push(out, at, MATCH, matches)
        at = push(out, at, MISMATCH, min(1, len(ref) - done - matches))
        done += matches + 1
    return at


@kernel
def count_matches_and_differences(cigar: Ints) -> tuple[int, int]:
    """Count the matching bases, and the differences: mismatched bases, and gaps of any length."""
    matches = 0
    differences = 0
    for code in cigar:
        if operation_of(code) == MATCH:
            matches += length_of(code)
        elif operation_of(code) == MISMATCH:
            differences += length_of(code)
        else:
            differences += 1
    return matches, differences


@kernel
def _mark_mismatches(ref: Bases, query: Bases, cigar: Ints) -> Ints:
    """Split each MATCH run, which so far means only "aligned", into matches and mismatches."""
    out = np.empty(len(cigar) + len(query), np.int64)
    at = 0
    ref_at = 0
    query_at = 0
    for code in cigar:
        operation = operation_of(code)
        length = length_of(code)
        if operation == MATCH:
            ref_run = ref[ref_at : ref_at + length]
            query_run = query[query_at : query_at + length]
            at = push_columns(out, at, ref_run, query_run)
        else:
            at = push(out, at, operation, length)
        ref_at += length * ON_REFERENCE[operation]
        query_at += length * ON_QUERY[operation]
    return out[:at].copy()


@kernel
def partners(cigar: Ints, query_length: int) -> Ints:
    """Return, for each query base, the reference position that it is aligned to.

    A base that is inserted before position p gets `~p`, which is -p - 1 and so negative. For the
    alignment at the top of this module, the result is 0 1 2 3 ~4 ~4 4 6.
    """
    partner = np.empty(query_length, np.int64)
    ref_at = 0
    query_at = 0
    for code in cigar:
        operation = operation_of(code)
        query_bases = length_of(code) * ON_QUERY[operation]
        for index in range(query_bases):
            partner[query_at + index] = ~ref_at if operation == INSERTION else ref_at + index
        ref_at += length_of(code) * ON_REFERENCE[operation]
        query_at += query_bases
    return partner


@kernel
def from_partners(ref: Bases, query: Bases, partner: Ints) -> Ints:
    """Return the CIGAR of a global alignment from the array that `partners` gives for it."""
    out = np.empty(2 * len(query) + 1, np.int64)
    at = 0
    ref_at = 0
    for query_at in range(len(query)):
        is_inserted = partner[query_at] < 0
        position = ~partner[query_at] if is_inserted else partner[query_at]
        at = push(out, at, DELETION, position - ref_at)
        ref_at = position
        if is_inserted:
            at = push(out, at, INSERTION, 1)
        else:
            at = push(out, at, MATCH if ref[ref_at] == query[query_at] else MISMATCH, 1)
            ref_at += 1
    at = push(out, at, DELETION, len(ref) - ref_at)
    return out[:at].copy()


@kernel
def left_align(ref: Bases, query: Bases, cigar: Ints) -> Ints:
    """Return the CIGAR with each gap moved to the left, as far as the repeat that it lies in goes.

        reference   G T C A A A T              G T C A A A T
        query       G T C A A - T    becomes   G T C - A A T

    A match always stays between a gap and the difference before it. A gap that directly follows a
    mismatch even moves a base to the right, if it can, to gain that match. An insertion that
    touches a deletion stays where it is, and comes first. The sequences begin where the CIGAR does.
    """
    out = np.empty(3 * len(cigar), np.int64)
    at = 0
    ref_at = 0
    query_at = 0
    index = 0
    moved_right = 0  # 1 if the last gap did, so that the match after it is a base shorter.
    while index < len(cigar):
        if not is_gap(cigar[index]):
            length = length_of(cigar[index]) - moved_right
            at = push(out, at, operation_of(cigar[index]), length)
            ref_at += length
            query_at += length
            moved_right = 0
            index += 1
            continue

        inserted = 0
        deleted = 0
        while index < len(cigar) and is_gap(cigar[index]):
            inserted += length_of(cigar[index]) * ON_QUERY[operation_of(cigar[index])]
            deleted += length_of(cigar[index]) * ON_REFERENCE[operation_of(cigar[index])]
            index += 1

        # The gap holds bases[start:end]. It can pass a base that equals the one at its far end.
        bases = query if inserted else ref
        start = query_at if inserted else ref_at
        end = start + inserted + deleted
        moved_left = 0
        if at and not (inserted and deleted):
            if operation_of(out[at - 1]) == MATCH:
                room = length_of(out[at - 1]) - 1
                while (
                    moved_left < room
                    and bases[start - moved_left - 1] == bases[end - moved_left - 1]
                ):
                    moved_left += 1
                if inserted + deleted >= LONG_COPY and moved_left > _MAX_SHIFT_OF_COPY:
                    moved_left = 0
                out[at - 1] = _lengthened(out[at - 1], -moved_left)
            elif index < len(cigar) and operation_of(cigar[index]) == MATCH:
                can_move = length_of(cigar[index]) > 1 and bases[start] == bases[end]
                moved_right = 1 if can_move else 0
        at = push(out, at, MATCH, moved_right)
        at = push(out, at, INSERTION, inserted)
        at = push(out, at, DELETION, deleted)
        at = push(out, at, MATCH, moved_left)
        ref_at += deleted + moved_right
        query_at += inserted + moved_right
    return out[:at].copy()


@borrowing_kernel
def push_all(out: Ints, at: int, cigar: Ints) -> int:
    """Append a CIGAR to the first `at` codes of `out`, and return their new number."""
    for code in cigar:
        at = push(out, at, operation_of(code), length_of(code))
    return at
