"""How far the end of a contig lies in a repeat of the reference.

Assemblies break at repeats, and the last bases of a contig are then a consensus of reads from all
copies. So their differences from the reference say little, however sure their place is.

    contig    ....unique....|==repeat==     k-mers are looked up from this end inwards,
    k-mers       1   1  1     3  3   3      until a few have had only one copy
"""

import numpy as np

from haploom.align.index import COPY_COLUMNS, IndexedReference, locate_kmer, sample_kmers
from haploom.arrays import Bases
from haploom.jit import kernel
from haploom.sequence.bases import reverse_complement

# So many unique k-mers in a row, none overlapping another, end the repeat.
_ENOUGH_UNIQUE_KMERS = 3
_FIRST_REACH = 512


def depth_in_repeat(reference: IndexedReference, bases: Bases, at_start: bool) -> int:
    """Count the bases at one end of a sequence that are of a repeat."""
    reach = _FIRST_REACH
    while True:
        inwards = bases[:reach].copy() if at_start else reverse_complement(bases[-reach:])
        depth, has_ended = _depth(reference, inwards, reverse_complement(inwards))
        if has_ended or reach >= len(bases):
            return depth
        reach *= 8


@kernel
def _depth(reference: IndexedReference, forward: Bases, backward: Bases) -> tuple[int, bool]:
    """Return where the last repeated k-mer ends, and whether enough unique ones came after it."""
    k = reference.k
    hashes = np.empty(len(forward), np.uint64)
    positions = np.empty(len(forward), np.int64)
    copies = np.empty((2, COPY_COLUMNS), np.int64)  # Two show that a k-mer is not unique.
    depth = 0
    unique = 0
    unique_end = 0
    for index in range(sample_kmers(forward, k, reference.sampling, hashes, positions)):
        position = positions[index]
        flipped = backward[len(forward) - position - k :][:k]
        count = locate_kmer(reference, hashes[index], forward[position:][:k], flipped, copies)
        if count > 1:
            depth = position + k
            unique = 0
        elif count == 1 and position >= unique_end:
            unique += 1
            unique_end = position + k
            if unique == _ENOUGH_UNIQUE_KMERS:
                return depth, True
    return depth, False
