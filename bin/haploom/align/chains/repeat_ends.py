"""How far the end of a contig lies in a repeat of the reference.

Assemblies break at repeats, and the last bases of a contig are then a consensus of reads from all
copies. So their differences from the reference say little, however sure their place is.

    contig    ....unique....|==repeat==     k-mers are looked up from this end inwards,
    k-mers       1   1  1     3  3   3      until a few have had only one copy

A repeat that the reference has only once shows in the draft itself: the assembler breaks on both
sides of it, and leaves a *scrap*, which is a short contig among far longer ones.
"""

import numpy as np

from haploom.align.local.kmer_index import COPY_COLUMNS, IndexedReference, locate_kmer, sample_kmers
from haploom.align.place.places import Place
from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import reverse_complement
from haploom.core.kernels.jit import kernel
from haploom.core.lengths import n50

# So many unique k-mers in a row, none overlapping another, end the repeat.
_ENOUGH_UNIQUE_KMERS = 3
_FIRST_REACH = 512
# Divergent bases have so many differences too many, and end once the excess has fallen by so many.
_MIN_EXCESS = 2
_MAX_FALL = 5
# Beyond what the pairs of a library span, they are rather a divergent allele of the locus.
_MAX_DIVERGENT_LENGTH = 2000
# A scrap is no longer than an insertion sequence, and than this share of its assembly's N50.
_MAX_SCRAP_LENGTH = 2000
_MAX_SCRAP_SHARE = 0.1


def are_scraps(lengths: Ints) -> Flags:
    """Flag the scraps among an assembly's contigs."""
    return lengths <= min(_MAX_SCRAP_LENGTH, _MAX_SCRAP_SHARE * n50(lengths))


def depth_in_repeat(reference: IndexedReference, bases: Bases, at_start: bool) -> int:
    """Count the bases at one end of a sequence that are of a repeat."""
    reach = _FIRST_REACH
    while True:
        inwards = bases[:reach].copy() if at_start else reverse_complement(bases[-reach:])
        depth, has_ended = _depth(reference, inwards, reverse_complement(inwards))
        if has_ended or reach >= len(bases):
            return depth
        reach *= 8


def past_divergent(place: Place, position: int, step: int, divergence: float) -> int:
    """Go inwards from an end's repeat, over bases that have more than this divergence.

    They may be the flank of another copy. `step` is 1 at the contig's start, and -1 at its end.
    """
    edge = max(step * position, min(step * place.start, step * place.end))
    # Each run of matches but the first begins after a difference.
    after_differences = np.sort(step * place.bounds_of_differences)[2::2]
    distances = after_differences[after_differences > edge] - edge
    distances = distances[distances <= _MAX_DIVERGENT_LENGTH]
    excess = np.arange(1, len(distances) + 1) - divergence * distances
    has_fallen = excess < np.maximum.accumulate(np.maximum(excess, 0)) - _MAX_FALL
    excess = excess[~np.logical_or.accumulate(has_fallen)]
    if excess.max(initial=0) < _MIN_EXCESS:
        return position
    return step * int(edge + distances[np.argmax(excess)])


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
