"""Finding the exact matches between the probes and a subcontig.

A *seed* is a k-mer of a probe. A short gene has one at every base, and a long one at every few
bases, its *stride*. Every k-mer of a genome is looked up. Nearly all of them are in no probe, and a
table of bits that fits the processor's cache says so at once.

    probe       A C G T T G C A T G      seeds at 0, 3 and 6, with k = 4 and a stride of 3
    subcontig   A C G T T G C C T G      the seeds at 0 and 3 match

Only the first seed of a match gives an *anchor*, which here is the one at 0.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Hashes, Ints, offsets_of, ranges
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE
from haploom.core.texts import Texts

# The columns of a table of anchors.
PROBE, ON_PROBE, ON_CONTIG = range(3)

# A copy at the lowest identity is expected to have so many seeds,
_SEEDS_PER_COPY = 20
# and a short exon or a piece at a contig's end has several even at this stride.
_MAX_STRIDE = 8
# The table has 2 to the power of this bits for each seed.
_SPARE_BITS = 4
# A seed is left out if the reference has it so many times as often as the gene's rarer seeds.
_REPEAT_FACTOR = 20
_BLOCK_LENGTH = 1 << 16
# Multiplying by an odd number spreads k-mers over the high bits, and gives no two the same hash.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class GeneSeeds(NamedTuple):
    k: int
    bases: Bases  # The probes, end to end.
    offsets: Ints
    strides: Ints  # For each probe.
    # These three have an item for each seed, in the order of the hashes.
    hashes: Hashes
    probes: NDArray[np.int32]
    positions: NDArray[np.int32]
    # A hash's highest `bits` choose its bit in `is_present`. Fewer choose its item of `firsts`.
    bits: int
    is_present: Bases
    firsts: Ints

    @classmethod
    def of(cls, probes: Texts, min_identity: float) -> Self:
        k = 15 if min_identity >= 0.85 else 13
        matching_kmers = probes.lengths * min_identity**k
        strides = np.clip(matching_kmers // _SEEDS_PER_COPY, 1, _MAX_STRIDE).astype(np.int64)
        counts = np.maximum(probes.lengths - k + strides, 0) // strides
        owners = np.repeat(np.arange(len(probes), dtype=np.int32), counts)
        positions = ranges(np.zeros_like(counts), counts) * strides[owners]
        hashes = _hashes_at(probes.data, probes.offsets[owners] + positions, k)
        order = np.argsort(hashes, kind="stable")
        order = order[hashes[order] > 0]
        seeds = hashes[order], owners[order], positions[order].astype(np.int32)
        return cls(k, probes.data, probes.offsets, strides, *seeds, *_lookup_tables(seeds[0]))

    def without_repeats(self, reference: Bases) -> Self:
        """Leave out the seeds in a gene's Alu elements and the like, which would match everywhere.

        The alignments still run through those. A gene that is itself a repeat keeps its seeds.
        """
        counts = _count_seeds(self, reference)
        genes = self.probes // 2
        order = np.lexsort((counts, genes))
        offsets = offsets_of(np.bincount(genes, minlength=len(self.strides) // 2))
        lower_quartiles = offsets[:-1] + np.diff(offsets) // 4
        usual = counts[order[lower_quartiles[genes]]]
        is_kept = counts <= _REPEAT_FACTOR * np.maximum(usual, 1)
        seeds = self.hashes[is_kept], self.probes[is_kept], self.positions[is_kept]
        return type(self)(*self[:4], *seeds, *_lookup_tables(seeds[0]))

    def anchors(self, subcontig: Bases) -> Ints:
        """Return the table of anchors, by probe and then along the subcontig."""
        anchors = _find_anchors(self, subcontig)
        return anchors[np.argsort(anchors[:, PROBE], kind="stable")]


def _lookup_tables(hashes: Hashes) -> tuple[int, Bases, Ints]:
    bits = max(16, len(hashes).bit_length() + _SPARE_BITS)
    slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
    is_present = np.zeros(1 << bits, np.bool_)
    is_present[slots] = True
    buckets = np.bincount(slots >> _SPARE_BITS, minlength=1 << (bits - _SPARE_BITS))
    return bits, np.packbits(is_present, bitorder="little"), offsets_of(buckets)


@also_in_kernels
def _hash_of(code: np.uint64) -> np.uint64:
    """No k-mer has the hash 0."""
    return (code + np.uint64(1)) * _MULTIPLIER


@kernel
def _hashes_at(bases: Bases, starts: Ints, k: int) -> Hashes:
    """Hash the k-mer at each start. One that has an N gets 0."""
    hashes = np.empty(len(starts), np.uint64)
    for index, start in enumerate(starts):
        code = np.uint64(0)
        is_known = True
        for position in range(start, start + k):
            is_known &= CODES[bases[position]] != NO_BASE
            code = code << np.uint64(2) | CODES[bases[position]]
        hashes[index] = _hash_of(code) if is_known else np.uint64(0)
    return hashes


@borrowing_kernel
def _screen(seeds: GeneSeeds, block: Bases, hashes: Hashes, starts: Ints) -> int:
    """Write the hash and the start of each k-mer that may be a seed, and return their number."""
    k, is_present = seeds.k, seeds.is_present
    mask = (np.uint64(1) << np.uint64(2 * k)) - np.uint64(1)
    shift = np.uint64(64 - seeds.bits)
    code = np.uint64(0)
    known_bases = 0  # Since the last N.
    count = 0
    for position in range(len(block)):
        base = CODES[block[position]]
        known_bases = 0 if base == NO_BASE else known_bases + 1
        code = (code << np.uint64(2) | base) & mask
        slot = _hash_of(code) >> shift
        # To avoid a branch, every k-mer is written, and the next overwrites it unless it counts.
        hashes[count] = _hash_of(code)
        starts[count] = position - k + 1
        bit = int(is_present[slot >> np.uint64(3)] >> (slot & np.uint64(7)) & np.uint64(1))
        count += bit & (known_bases >= k)
    return count


@borrowing_kernel
def _look_up(seeds: GeneSeeds, hashes: Hashes, firsts: Ints, ends: Ints) -> int:
    """Write the range of the seeds that have each hash, and return the ranges' total length."""
    shift = np.uint64(64 - seeds.bits + _SPARE_BITS)
    # In a loop of their own, these reads wait for the memory side by side.
    for index in range(len(hashes)):
        bucket = np.int64(hashes[index] >> shift)
        firsts[index], ends[index] = seeds.firsts[bucket], seeds.firsts[bucket + 1]
    total = 0
    for index in range(len(hashes)):
        first, end = firsts[index], ends[index]
        while first < end and seeds.hashes[first] != hashes[index]:
            first += 1
        while first < end and seeds.hashes[end - 1] != hashes[index]:
            end -= 1
        firsts[index], ends[index] = first, end
        total += end - first
    return total


@kernel
def _matching_seeds(seeds: GeneSeeds, bases: Bases, start: int) -> tuple[Ints, Ints, Ints, int]:
    """Return the starts of a block's k-mers, the ranges of their seeds, and how many those are."""
    block = bases[start : start + _BLOCK_LENGTH + seeds.k - 1]
    hashes = np.empty(len(block), np.uint64)
    starts = np.empty(len(block), np.int64)
    count = _screen(seeds, block, hashes, starts)
    firsts, ends = np.empty(count, np.int64), np.empty(count, np.int64)
    total = _look_up(seeds, hashes[:count], firsts, ends)
    return starts[:count] + start, firsts, ends, total


@kernel
def _count_seeds(seeds: GeneSeeds, bases: Bases) -> Ints:
    """Count how often a sequence has each seed."""
    changes = np.zeros(len(seeds.hashes) + 1, np.int64)
    for start in range(0, len(bases), _BLOCK_LENGTH):
        _, firsts, ends, _ = _matching_seeds(seeds, bases, start)
        for index in range(len(firsts)):
            changes[firsts[index]] += 1
            changes[ends[index]] -= 1
    return np.cumsum(changes)[:-1]


@kernel
def _find_anchors(seeds: GeneSeeds, bases: Bases) -> Ints:
    anchors = np.empty((0, 3), np.int64)
    count = 0
    for start in range(0, len(bases), _BLOCK_LENGTH):
        starts, firsts, ends, total = _matching_seeds(seeds, bases, start)
        if count + total > len(anchors):
            anchors = np.concatenate((anchors[:count], np.empty((count + total, 3), np.int64)))
        count = _write_anchors(seeds, bases, starts, firsts, ends, anchors, count)
    return anchors[:count]


@borrowing_kernel
def _write_anchors(
    seeds: GeneSeeds, bases: Bases, starts: Ints, firsts: Ints, ends: Ints, anchors: Ints, at: int
) -> int:
    """Append to the first `at` anchors, and return their new number."""
    for index in range(len(starts)):
        on_contig = starts[index]
        for seed in range(firsts[index], ends[index]):
            probe, on_probe = seeds.probes[seed], seeds.positions[seed]
            stride = seeds.strides[probe]
            in_bases = seeds.offsets[probe] + on_probe
            room = min(stride, on_probe, on_contig)
            before = 0
            while (
                before < room
                and seeds.bases[in_bases - before - 1] == bases[on_contig - before - 1]
            ):
                before += 1
            # The seed before this one may have been left out, so a long match has a few anchors.
            if before < stride or on_probe // stride % _SEEDS_PER_COPY == 0:
                anchors[at, PROBE] = probe
                anchors[at, ON_PROBE] = on_probe
                anchors[at, ON_CONTIG] = on_contig
                at += 1
    return at
