"""Single k-mers, packed into 64 bits.

A base has a two-bit code (A 0, C 1, G 2, T 3), and the first base of a k-mer is the highest. So
packed k-mers sort alphabetically. The lower of a k-mer and its reverse complement is *canonical*:

    k-mer                 GTA    10 11 00
    reverse complement    TAC    11 00 01    so GTA is the canonical one
"""

import numpy as np

from haploom.core.arrays import Hashes
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.core.kmer_hashes import LETTERS

NOT_FOUND = -1


@also_in_kernels
def complement(code: int) -> int:
    """The code of the complementary base."""
    return 3 - code


@also_in_kernels
def letter_at(kmer: np.uint64, k: int, index: int) -> np.uint8:
    """The letter of a k-mer's base at `index`, which counts from its first base."""
    letter: np.uint8 = LETTERS[(kmer >> np.uint64(2 * (k - 1 - index))) & np.uint64(3)]
    return letter


@kernel
def other_strand(kmer: np.uint64, k: int) -> np.uint64:
    """The reverse complement of a k-mer."""
    flipped = np.uint64(0)
    for _ in range(k):
        last_complemented = ~kmer & np.uint64(3)
        flipped = flipped << np.uint64(2) | last_complemented
        kmer = kmer >> np.uint64(2)
    return flipped


@kernel
def index_of(kmers: Hashes, kmer: np.uint64) -> int:
    """Find a k-mer in sorted k-mers by binary search. Returns its index, or NOT_FOUND."""
    low, high = 0, len(kmers)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if kmers[middle] < kmer else (low, middle)
    return low if low < len(kmers) and kmers[low] == kmer else NOT_FOUND
