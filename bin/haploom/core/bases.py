"""Sequences as arrays of the ASCII letters ACGTN."""

from collections.abc import Sequence

import numpy as np

from haploom.core.arrays import Bases, Ints, merge_intervals, true_runs
from haploom.core.kernels.instructions import WORD_BYTES, trailing_zeros, word_at
from haploom.core.kernels.jit import borrowing_kernel, kernel

N = ord("N")
_A, _C, _G, _T = b"ACGT"
# In a row of an alignment, a column in which the row has no base.
GAP = ord("-")
# A run of N this long is an assembly gap, as in GenBank. A shorter one is a few unknown bases.
MIN_GAP_RUN = 10

_COMPLEMENT_TABLE = bytes.maketrans(b"ACGT", b"TGCA")
# The complement of each byte, for kernels. All but A, C, G and T stay as they are.
COMPLEMENTS = np.frombuffer(_COMPLEMENT_TABLE, np.uint8)
# A chromosome is searched for N this many bases at a time, to keep the temporary arrays small.
_SEARCH_BLOCK = 1 << 24


def as_bases(text: bytes | str) -> Bases:
    """Copy text to a writable array. For read-only ones numba would compile every kernel again."""
    return np.frombuffer(bytearray(text.encode() if isinstance(text, str) else text), np.uint8)


def as_text(bases: Bases) -> str:
    return bases.tobytes().decode()


@kernel
def excerpts(bases: Bases, starts: Ints, lengths: Ints) -> Bases:
    """Concatenate `bases[start : start + length]` for each start and its length."""
    out = np.empty(lengths.sum(), np.uint8)
    filled = 0
    for index in range(len(starts)):
        start, length = starts[index], lengths[index]
        filled += copy_bytes(bases[start : start + length], out[filled:])
    return out


@borrowing_kernel
def copy_bytes(source: Bases, target: Bases) -> int:
    """Copy to the start of `target`, and return how many. The compiler vectorises this form."""
    for index in range(len(source)):
        target[index] = source[index]
    return len(source)


@borrowing_kernel
def flip(source: Bases, target: Bases) -> None:
    """Write the reverse complement to the start of `target`. With no table, it is vectorised."""
    for index in range(len(source)):
        base = source[len(source) - 1 - index]
        is_weak = (base == _A) | (base == _T)
        is_strong = (base == _C) | (base == _G)
        target[index] = base ^ (is_weak * (_A ^ _T)) ^ (is_strong * (_C ^ _G))


@borrowing_kernel
def matching_run(
    first: Bases, first_start: int, second: Bases, second_start: int, most: int
) -> int:
    """Count the equal bases of two contiguous arrays, up to a mismatch or `most`, eight at once."""
    count = 0
    while count + WORD_BYTES <= most:
        differing = word_at(first, first_start + count) ^ word_at(second, second_start + count)
        if differing:
            return count + trailing_zeros(differing) // 8
        count += WORD_BYTES
    while count < most and first[first_start + count] == second[second_start + count]:
        count += 1
    return count


def reverse_complement(bases: Bases) -> Bases:
    flipped = np.empty(len(bases), np.uint8)
    flip(np.require(bases, np.uint8, ("C", "W")), flipped)
    return flipped


def reverse_complement_bytes(letters: bytes) -> bytes:
    return letters.translate(_COMPLEMENT_TABLE)[::-1]


def oriented_excerpts(bases: Bases, starts: Ints, lengths: Ints, reverse: Ints) -> Bases:
    """Concatenate excerpts, of which those with `reverse` set are reverse-complemented."""
    both_strands = np.append(bases, reverse_complement(bases))
    mirrored_starts = len(both_strands) - starts - lengths
    return excerpts(both_strands, np.where(reverse, mirrored_starts, starts), lengths)


def assembly_gaps(bases: Bases) -> tuple[Ints, Ints]:
    """Return the starts and the ends of the runs of `MIN_GAP_RUN` or more N."""
    runs = [np.zeros((2, 0), np.int64)]  # For each block, a row of starts and a row of ends.
    for offset in range(0, len(bases), _SEARCH_BLOCK):
        is_unknown = bases[offset : offset + _SEARCH_BLOCK] == N
        if is_unknown.any():
            runs.append(np.array(true_runs(is_unknown)) + offset)
    # Merging joins the parts of a run that crosses from one block to the next.
    starts, ends = merge_intervals(*np.concatenate(runs, axis=1))
    is_long = ends - starts >= MIN_GAP_RUN
    return starts[is_long], ends[is_long]


def gapless_spans(bases: Bases) -> list[tuple[int, int]]:
    """Return the start and end of each stretch that assembly gaps leave of a sequence."""
    gap_starts, gap_ends = assembly_gaps(bases)
    starts = [0, *gap_ends.tolist()]
    ends = [*gap_starts.tolist(), len(bases)]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def first_difference(first: Bases, second: Bases) -> int | None:
    """Return the first position at which two sequences differ or only one goes on, or None."""
    shared = min(len(first), len(second))
    differs = first[:shared] != second[:shared]
    if differs.any():
        return int(differs.argmax())
    return None if len(first) == len(second) else shared


def shared_start(alleles: Sequence[bytes]) -> int:
    """Count the first bases that all alleles have in common."""
    # What the alphabetically first and last allele share, all those between them share too.
    first, last = min(alleles), max(alleles)
    for index, (base, other) in enumerate(zip(first, last, strict=False)):
        if base != other:
            return index
    return min(map(len, alleles))
