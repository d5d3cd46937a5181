"""Telling, without aligning them, which short reads cannot be from the graph's own loci.

If a graph is of one locus, nearly all of a sample's reads are from elsewhere. Those from another
copy of a repeat have many k-mers that the graph has, and are the costliest of all reads to align.
But their k-mers are scattered over many copies, and their mates have none.

So a read or a pair is aligned only if it passes one of two tests:

- Many of its rare k-mers lie near each other in the graph. A divergent allele passes this one.
- The graph has most k-mers of each read, however common. A read from a repeat passes this one.
"""

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.kernels.jit import kernel
from haploom.formats.reads.read_batches import MAX_SHORT_READ_LENGTH, Reads
from haploom.mapping.graph_anchors import copies_of, look_up, rare_positions
from haploom.mapping.seed_table import SAMPLING, Seeds
from haploom.mapping.strands import Strands, other_position

_MAX_RARE_COPIES = 4
# Positions count the bases of all alleles, so this is well above a fragment's length.
_NEAR = 4000
# Both are shares of the sampled k-mers. A fifth is left where one base in ten differs.
_MIN_SHARE_NEAR = 0.15
_MIN_SHARE_PRESENT = 0.5
# A share of the reads of a batch.
_FEW_FAILURES = 0.1
# The sample has one fragment in so many, and counts if it has so many reads.
_SAMPLED, _MIN_SAMPLE = 16, 400


def worth_aligning(strands: Strands, seeds: Seeds, reads: Reads) -> Flags:
    """Flag the reads that pass. If few fail, those may be of a divergent allele, so all pass."""
    # A sample of the fragments mostly shows that.
    size = 2 if reads.paired else 1
    sample = reads.bases.take(np.flatnonzero(np.arange(len(reads)) // size % _SAMPLED == 0))
    if len(sample) >= _MIN_SAMPLE:
        passes = may_be_on_target(strands, seeds, sample.data, sample.offsets, reads.paired)
        if np.sum(~passes) <= _FEW_FAILURES / 2 * len(sample):
            return np.ones(len(reads), np.bool_)
    passes = may_be_on_target(strands, seeds, reads.bases.data, reads.bases.offsets, reads.paired)
    return passes | (np.sum(~passes) <= _FEW_FAILURES * len(reads))


@kernel
def may_be_on_target(
    strands: Strands, seeds: Seeds, bases: Bases, offsets: Ints, paired: bool
) -> Flags:
    """Flag the reads that are to be aligned. Mates get the same flag, and long reads all pass."""
    is_wanted = np.zeros(len(offsets) - 1, np.bool_)
    size = 2 if paired else 1
    for first in range(0, len(is_wanted), size):
        positions = np.zeros(0, np.int64)
        expected = 0.0
        are_present = True
        for read in range(first, first + size):
            query = bases[offsets[read] : offsets[read + 1]]
            if len(query) > MAX_SHORT_READ_LENGTH:
                continue
            kmers = look_up(seeds, query)
            sampled = (len(query) - seeds.k + 1) / SAMPLING
            expected += sampled
            are_present &= _count_present(kmers) >= _MIN_SHARE_PRESENT * sampled
            rare = rare_positions(strands, seeds, kmers, _MAX_RARE_COPIES)
            if read > first:  # Mates lie on opposite strands.
                for index in range(len(rare)):
                    rare[index] = other_position(strands, rare[index])
            positions = np.concatenate((positions, rare))
        passes = are_present or _most_near(positions) >= _MIN_SHARE_NEAR * expected
        is_wanted[first : first + size] = passes
    return is_wanted


@kernel
def _count_present(kmers: Ints) -> int:
    count = 0
    for index in range(len(kmers)):
        count += copies_of(kmers, index) > 0
    return count


@kernel
def _most_near(positions: Ints) -> int:
    """Return the most positions that lie near one of them."""
    most = 0
    for position in positions:
        near = 0
        for other in positions:
            near += abs(other - position) < _NEAR
        most = max(most, near)
    return most
