"""K-mers as numbers, their hashes, and how many of them two sequences share.

A base has a two-bit *code*: A 0, C 1, G 2, T 3, so its complement has both bits flipped. The code
of a k-mer is those of its bases in one 64-bit number, the first base highest. So k is at most 31,
and the next k-mer of a sequence comes from the last by a shift, which is called rolling:

                   forward           its reverse complement
    k = 3          ACG  00 01 10     CGT  01 10 11
    rolled by T    CGT  01 10 11     ACG  00 01 10

Constants in kernels are wrapped in `np.uint64`, as numba does not keep arithmetic unsigned if one
side is a signed integer.
"""

import numpy as np

from haploom.core.arrays import Bases, Hashes
from haploom.core.kernels.jit import inline_kernel, kernel

# What `CODES` has for N, and for any other byte that is not A, C, G or T.
NO_BASE = 4
# The two-bit code of each letter.
CODES = np.full(256, NO_BASE, np.uint64)
CODES[list(b"ACGT")] = range(4)
# The letter of each two-bit code.
LETTERS = np.frombuffer(bytearray(b"ACGT"), np.uint8)

_BITS_PER_BASE = np.uint64(2)
_BASE_MASK = np.uint64(3)


@kernel
def scramble(code: np.uint64) -> np.uint64:
    """Hash a number with the finaliser of SplitMix64. No two numbers have the same hash."""
    code = (code ^ (code >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    code = (code ^ (code >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return code ^ (code >> np.uint64(31))


@kernel
def scramble_all(codes: Hashes) -> Hashes:
    return np.array([scramble(code) for code in codes])


@inline_kernel
def roll(
    forward: np.uint64, backward: np.uint64, code: np.uint64, k: int
) -> tuple[np.uint64, np.uint64]:
    """Move a k-mer and its reverse complement on by the base with this code, and return both.

    `NO_BASE` is rolled in as A, so the caller must itself skip the k-mers that hold one.
    """
    kmer_mask = (np.uint64(1) << np.uint64(2 * k)) - np.uint64(1)
    complement_as_first = (~code & _BASE_MASK) << np.uint64(2 * k - 2)
    next_forward = (forward << _BITS_PER_BASE | code & _BASE_MASK) & kmer_mask
    next_backward = backward >> _BITS_PER_BASE | complement_as_first
    return next_forward, next_backward


@kernel
def hash_bases(bases: Bases) -> np.uint64:
    """Hash a whole sequence, of any length."""
    digest = np.uint64(len(bases))
    for base in bases:
        digest = scramble(digest + np.uint64(base))
    return digest


@kernel
def kmer_codes(bases: Bases, k: int) -> Hashes:
    """Return the codes of the forward strand's k-mers in order, less those that hold an N."""
    codes = np.empty(len(bases), np.uint64)
    count = 0
    forward = np.uint64(0)
    bases_since_n = 0
    for base in bases:
        bases_since_n = 0 if CODES[base] == NO_BASE else bases_since_n + 1
        forward, _ = roll(forward, np.uint64(0), CODES[base], k)
        if bases_since_n >= k:
            codes[count] = forward
            count += 1
    return codes[:count]


def kmer_matches(first: Bases, second: Bases, k: int) -> tuple[float, int]:
    """Compare the k-mers of two sequences, on their forward strands.

    Return the share of `first`'s k-mers that `second` holds, and the number of matching pairs. A
    k-mer that is twice in `first` and three times in `second` makes six pairs.
    """
    first_codes = np.sort(kmer_codes(first, k))
    second_codes = np.sort(kmer_codes(second, k))
    shared, pairs = _count_matches(first_codes, second_codes)
    return shared / max(1, len(first_codes)), pairs


@kernel
def _count_matches(first: Hashes, second: Hashes) -> tuple[int, int]:
    """Count the items of `first` that `second` holds, and the equal pairs. Both are sorted."""
    shared = 0
    pairs = 0
    start = end = 0  # Of the run in `second` that equals the current code.
    for code in first:
        while start < len(second) and second[start] < code:
            start += 1
        while end < len(second) and second[end] <= code:
            end += 1
        shared += end > start  # Added without a branch.
        pairs += end - start
    return shared, pairs
