"""Assembling contigs greedily from counted k-mers.

The most common k-mer that no contig has yet is the *seed* of the next one. The contig grows a base
at a time, first to the right and then to the left, always by the most common k-mer that overlaps
its end and is still unused. So it goes through a branch, where a unitig would stop. With 3-mers:

    counts     AAC 9, ACC 7, ACT 1, CCA 6
    contig     AAC, then AACC (as ACC beats ACT), then AACCA

K-mers are packed and canonical (`packed.py`): each stands for both of its strands.
"""

import numpy as np

from haploom.core.arrays import Bases, Flags, Hashes, Ints
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import LETTERS, roll
from haploom.core.texts import Texts
from haploom.kmers.counts import Counts, KmerCounts
from haploom.kmers.packed import NOT_FOUND, complement, index_of, letter_at, other_strand


def greedy_contigs(counts: KmerCounts, fewest: int, shortest: int) -> Texts:
    """Assemble the contigs of `shortest` bases or more.

    A seed must have been seen `fewest` times or more, but a contig may grow by any k-mer.
    """
    most_common_first = np.argsort(-counts.counts.astype(np.int64), kind="stable")
    seeds = most_common_first[: np.count_nonzero(counts.counts >= fewest)]
    return Texts(*_contigs(counts.kmers, counts.counts, counts.k, seeds, shortest))


@kernel
def _contigs(
    kmers: Hashes, counts: Counts, k: int, seeds: Ints, shortest: int
) -> tuple[Bases, Ints]:
    """Grow a contig from each seed that is still unused. A seed is an index into `kmers`.

    Returns the contigs' letters end to end, and their offsets. The k-mers of a contig that is too
    short stay used.
    """
    is_used = np.zeros(len(kmers), np.bool_)
    letters = []
    offsets = [0]
    for seed in seeds:
        if is_used[seed]:
            continue
        is_used[seed] = True
        forward = kmers[seed]
        backward = other_strand(forward, k)
        after = _grow(kmers, counts, is_used, k, forward, backward)
        # Growing to the left is growing the other strand to the right.
        before = _grow(kmers, counts, is_used, k, backward, forward)
        if len(before) + k + len(after) >= shortest:
            for code in before[::-1]:
                letters.append(LETTERS[complement(code)])
            for index in range(k):
                letters.append(letter_at(forward, k, index))
            for code in after:
                letters.append(LETTERS[code])
            offsets.append(len(letters))
    return np.array(letters), np.array(offsets)


@kernel
def _grow(
    kmers: Hashes, counts: Counts, is_used: Flags, k: int, forward: np.uint64, backward: np.uint64
) -> list[int]:
    """Go on from the k-mer `forward`, whose reverse complement is `backward`, as far as possible.

    Returns the two-bit codes of the added bases, and marks their k-mers in `is_used`.
    """
    codes = []
    while True:
        best = NOT_FOUND
        best_code = 0
        for code in range(len(LETTERS)):
            next_forward, next_backward = roll(forward, backward, np.uint64(code), k)
            index = index_of(kmers, min(next_forward, next_backward))
            if index == NOT_FOUND or is_used[index]:
                continue
            if best == NOT_FOUND or counts[index] > counts[best]:
                best = index
                best_code = code
        if best == NOT_FOUND:
            break
        is_used[best] = True
        codes.append(best_code)
        forward, backward = roll(forward, backward, np.uint64(best_code), k)
    return codes
