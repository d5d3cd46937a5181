"""When two k-mers of reads count as the same k-mer of the genome.

A plain de Bruijn graph joins k-mers with equal bases. So it splits at every sequencing error, and
merges the copies of a repeat. AlignGraph (Bao, Jiang and Girke 2014) gives a k-mer its positions
and its mate too, and joins two if six constraints hold:

                                    of the k-mer     of the k-mer at its offset in the mate
    mismatches between the bases    (1) < DELTA      (2) < DELTA
    distance on the contigs         (3) < EPSILON    (5) < EPSILON + 2 D
    distance on the guide           (4) < EPSILON    (6) < EPSILON + 2 D

The guide is a related genome, and D is how much the fragments' length varies. So a k-mer at 1,000
joins one with two wrong bases at 1,003, but not its exact copy at 9,000.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import also_in_kernels, inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll

K = 31
# The paper's default limits.
DELTA = 5
EPSILON = 25
# In place of bases or a position that is not known.
NONE = -1
_LOW_BIT_OF_EACH_BASE = 0x1555555555555555


class Kmer(NamedTuple):
    """The paper's k-mer. All but `bases` and `on_axis` may be NONE, which agrees with anything."""

    bases: int  # Two bits a base, with the first base highest.
    on_contig: int  # In coordinates that are close only within one strand of one contig.
    on_axis: (
        int  # The axis is the guide, with room for the contigs that it lacks (`guide_axis.py`).
    )
    mate_bases: int
    mate_on_contig: int
    mate_on_axis: int


@also_in_kernels
def mate_limit(variability: int) -> int:
    """The distance below which the positions of two mates agree."""
    return EPSILON + 2 * variability


@also_in_kernels
def middle_base(bases: int) -> int:
    """The two-bit code of the base in the middle of a k-mer."""
    return (bases >> 2 * (K // 2)) & 3


@kernel
def can_join(first: Kmer, second: Kmer, variability: int) -> bool:
    """Test the constraints (1) to (6), in this order.

    Fragments vary, so two mates' bases can be expected to agree only if they lie at one position.
    """
    are_mates_comparable = (
        first.mate_on_axis == second.mate_on_axis
        and first.mate_bases != NONE
        and second.mate_bases != NONE
    )
    return (
        mismatches(first.bases, second.bases) < DELTA
        and (not are_mates_comparable or mismatches(first.mate_bases, second.mate_bases) < DELTA)
        and _are_near(first.on_contig, second.on_contig, EPSILON)
        and abs(first.on_axis - second.on_axis) < EPSILON
        and _are_near(first.mate_on_contig, second.mate_on_contig, mate_limit(variability))
        and _are_near(first.mate_on_axis, second.mate_on_axis, mate_limit(variability))
    )


@inline_kernel
def mismatches(first: int, second: int) -> int:
    """Count the bases in which two packed k-mers differ, but no further than DELTA."""
    differing_bits = first ^ second
    differing_bases = (differing_bits | differing_bits >> 1) & _LOW_BIT_OF_EACH_BASE
    count = 0
    while differing_bases and count < DELTA:
        differing_bases &= differing_bases - 1  # Clears the lowest bit that is set.
        count += 1
    return count


@inline_kernel
def _are_near(first: int, second: int, limit: int) -> bool:
    return first == NONE or second == NONE or abs(first - second) < limit


@kernel
def kmers_of(bases: Bases, reverse: int) -> Ints:
    """Pack the k-mers of a sequence in order, or those of its reverse complement if `reverse`.

    Returns one number for each offset at which K bases fit. It is NONE if they hold an N.
    """
    kmers = np.empty(max(0, len(bases) - K + 1), np.int64)
    forward = backward = np.uint64(0)
    since_n = 0
    for at in range(len(bases)):
        code = CODES[bases[at]]
        forward, backward = roll(forward, backward, code, K)
        since_n = 0 if code == NO_BASE else since_n + 1
        if at >= K - 1:
            offset = len(bases) - 1 - at if reverse else at - (K - 1)
            kmer = np.int64(backward if reverse else forward)
            kmers[offset] = kmer if since_n >= K else NONE
    return kmers
