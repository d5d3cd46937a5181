"""An index of the reference's k-mers, which says where a k-mer of a contig occurs.

Each k-mer is hashed together with its reverse complement, so that both strands give one hash. Only
k-mers whose hash is a multiple of `sampling` are *sampled*. That depends on nothing but the k-mer,
so a contig and the reference sample the same ones.

The index is one sorted array of 64-bit *entries*, one for each sampled k-mer of the reference. An
entry is the k-mer's hash with the low bits replaced by its position. With 12 bits for positions:

    hash    9c41 07d2 5be3 a6f8
    entry   9c41 07d2 5be3 a2b7      the k-mer at position 0x2b7
    entry   9c41 07d2 5be3 ae10      a copy of it at 0xe10, on either strand

So the copies of a k-mer are neighbours, and one search finds them. Another k-mer may have the same
high bits. A hit therefore counts only after its bases were compared, which also tells its strand.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Flags, Hashes, Ints
from haploom.core.bases import matching_run
from haploom.core.bundle import read_bundle, write_bundle
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll, scramble
from haploom.core.typed_json import unparsed

# The columns of the table that `locate_kmer` fills, which has a row for each copy of a k-mer.
COPY_POSITION = 0
COPY_IS_REVERSE = 1
COPY_COLUMNS = 2

# The reference is sampled in blocks of so many bases, which threads can share.
_BLOCK_LENGTH = 1 << 20
# An index for one query keeps the k-mers whose code has the remainder of one of the query's.
_FILTER_SLOTS = 1 << 17
# Of the entries with the same high bits, only so many are looked at.
_MAX_ENTRIES_COMPARED = 200
# A search guesses so many times, and then looks among so many entries on each side of its guess.
_GUESSES = 3
_NEAR_GUESS = 16


@dataclass(frozen=True)
class _Meta:
    k: int
    sampling: int


class IndexedReference(NamedTuple):
    """An index together with the bases that it is of, in a form that kernels can take."""

    bases: Bases
    entries: Hashes
    k: int
    sampling: int
    position_bits: int


@dataclass(frozen=True)
class KmerIndex:
    k: int
    sampling: int  # A power of two. About one k-mer in so many is sampled.
    entries: Hashes

    @classmethod
    def build(
        cls,
        reference: Bases,
        sensitive: bool = False,
        threads: Executor | None = None,
        only_for: Bases | None = None,
    ) -> Self:
        """Index a reference, with a k and a sampling that suit its size.

        A `sensitive` index has shorter k-mers, and all of them. An index `only_for` one query
        leaves out most k-mers that the query lacks, and so is quicker to make.
        """
        k = _kmer_length(len(reference))
        sampling = _sampling(len(reference))
        if sensitive:
            k -= 2
            sampling = 1
        position_bits = np.uint64(_position_bits(reference))

        is_wanted = None
        if only_for is not None:
            is_wanted = np.zeros(_FILTER_SLOTS, np.bool_)
            _mark_sampled(only_for, k, sampling, is_wanted)

        def entries_of_block(start: int) -> Hashes:
            block = reference[start : start + _BLOCK_LENGTH + k - 1]
            if is_wanted is None:
                hashes, positions = all_sampled(block, k, sampling)
            else:
                hashes, positions = _wanted_sampled(block, k, sampling, is_wanted)
            low_bits = (positions + start).astype(np.uint64)
            return np.asarray(_high_bits(hashes, position_bits) | low_bits, np.uint64)

        map_blocks = threads.map if threads else map
        buffer = bytearray()
        for block_entries in map_blocks(entries_of_block, range(0, len(reference), _BLOCK_LENGTH)):
            buffer += block_entries.data
        entries = np.frombuffer(buffer, np.uint64)
        entries.sort()
        return cls(k, sampling, entries)

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        meta = bundle.meta_as(_Meta)
        return cls(meta.k, meta.sampling, bundle["entries"])

    def write(self, path: Path) -> None:
        write_bundle(path, unparsed(_Meta(self.k, self.sampling)), entries=self.entries)

    def with_bases(self, reference: Bases) -> IndexedReference:
        """Pair the index with the reference that it was built from."""
        position_bits = _position_bits(reference)
        return IndexedReference(reference, self.entries, self.k, self.sampling, position_bits)


def _kmer_length(reference_length: int) -> int:
    """Choose an odd k that makes chance hits rare, and is no longer, for divergent genomes."""
    # With this k, there are about as many different k-mers as the reference has bases.
    break_even = (reference_length.bit_length() + 1) // 2
    k = max(15, break_even + 7)
    return k if k % 2 else k + 1


def _sampling(reference_length: int) -> int:
    if reference_length < 1 << 20:
        return 2
    if reference_length < 1 << 28:
        return 8
    return 16


def _position_bits(reference: Bases) -> int:
    return len(reference).bit_length()


@also_in_kernels
def _high_bits(hash_or_entry: Any, position_bits: np.uint64) -> Any:
    """Clear the bits that an entry uses for its position, in one value or an array of them."""
    return hash_or_entry >> position_bits << position_bits


@also_in_kernels
def _position_of(entry: np.uint64, position_bits: np.uint64) -> np.int64:
    return np.int64(entry ^ _high_bits(entry, position_bits))


@borrowing_kernel
def _mark_sampled(bases: Bases, k: int, sampling: int, is_wanted: Flags) -> None:
    forward, backward = np.uint64(0), np.uint64(0)
    for base in bases:
        forward, backward = roll(forward, backward, CODES[base], k)
        code = min(forward, backward)
        is_sampled = not scramble(code + np.uint64(1)) & np.uint64(sampling - 1)
        is_wanted[code % np.uint64(_FILTER_SLOTS)] |= is_sampled


def _wanted_sampled(bases: Bases, k: int, sampling: int, is_wanted: Flags) -> tuple[Hashes, Ints]:
    """Do what `all_sampled` does, but hash only the k-mers that `_mark_sampled` has let pass."""
    codes = np.empty(len(bases), np.uint64)
    positions = np.empty(len(bases), np.int64)
    count = _write_wanted(bases, k, sampling, is_wanted, codes, positions)
    return codes[:count], positions[:count]


@borrowing_kernel
def _write_wanted(
    bases: Bases, k: int, sampling: int, is_wanted: Flags, hashes: Hashes, positions: Ints
) -> int:
    forward, backward = np.uint64(0), np.uint64(0)
    known_bases = passed = count = 0
    for position in range(len(bases)):
        code = CODES[bases[position]]
        known_bases = 0 if code == NO_BASE else known_bases + 1
        forward, backward = roll(forward, backward, code, k)
        lower = min(forward, backward)
        hashes[passed], positions[passed] = lower, position - k + 1
        passed += (known_bases >= k) & is_wanted[lower % np.uint64(_FILTER_SLOTS)]
    for index in range(passed):
        hashes[count], positions[count] = scramble(hashes[index] + np.uint64(1)), positions[index]
        count += not hashes[count] & np.uint64(sampling - 1)
    return count


def all_sampled(bases: Bases, k: int, sampling: int) -> tuple[Hashes, Ints]:
    """Return the hashes and the positions of all sampled k-mers of a sequence."""
    hashes = np.empty(len(bases), np.uint64)
    positions = np.empty(len(bases), np.int64)
    count = sample_kmers(bases, k, sampling, hashes, positions)
    return hashes[:count], positions[:count]


@borrowing_kernel
def sample_kmers(bases: Bases, k: int, sampling: int, hashes: Hashes, positions: Ints) -> int:
    """Write the hash and the start of each sampled k-mer to two arrays, and return their number.

    The arrays have one length, and it stops when they are full. No k-mer with an N is sampled.
    """
    forward = np.uint64(0)
    backward = np.uint64(0)
    known_bases = 0  # Since the last N.
    count = 0
    for position in range(len(bases)):
        code = CODES[bases[position]]
        known_bases = 0 if code == NO_BASE else known_bases + 1
        forward, backward = roll(forward, backward, code, k)
        # To avoid a branch, every k-mer is written, and the next overwrites it unless it counts.
        hashes[count] = scramble(min(forward, backward) + np.uint64(1))
        positions[count] = position - k + 1
        is_sampled = not hashes[count] & np.uint64(sampling - 1)
        count += (known_bases >= k) & is_sampled
        if count == len(hashes):
            break
    return count


@borrowing_kernel
def common_prefix_length(first: Bases, second: Bases) -> int:
    """Both arrays must be contiguous."""
    return matching_run(first, 0, second, 0, min(len(first), len(second)))


@inline_kernel
def _first_from(entries: Hashes, wanted: np.uint64) -> int:
    """Return the index of the first entry that is `wanted` or larger.

    A binary search would wait for memory at nearly every step. But hashes are spread evenly, so an
    entry's value tells about how far from it the wanted one lies. Only repeats upset that.
    """
    if not len(entries):
        return 0
    entries_per_value = len(entries) / 2.0**64
    guess = min(int(float(wanted) * entries_per_value), len(entries) - 1)
    for _ in range(_GUESSES - 1):
        guess += int((float(wanted) - float(entries[guess])) * entries_per_value)
        guess = max(0, min(guess, len(entries) - 1))

    reach = _NEAR_GUESS
    while True:
        start, end = max(0, guess - reach), min(len(entries), guess + reach)
        starts_early_enough = start == 0 or entries[start] < wanted
        if starts_early_enough and (end == len(entries) or entries[end] >= wanted):
            return start + int(np.searchsorted(entries[start:end], wanted))
        reach *= _NEAR_GUESS


@borrowing_kernel
def locate_kmer(
    reference: IndexedReference, kmer_hash: np.uint64, kmer: Bases, flipped: Bases, copies: Ints
) -> int:
    """Write where the reference has a sampled k-mer to `copies`, and return the number of rows.

    `flipped` is the k-mer's reverse complement, and a copy is reverse if the reference has that.
    `copies` has the shape (n, COPY_COLUMNS), and takes the first n copies along the reference.
    """
    position_bits = np.uint64(reference.position_bits)
    wanted = _high_bits(kmer_hash, position_bits)
    first = _first_from(reference.entries, wanted)
    count = 0
    for entry in reference.entries[first : first + _MAX_ENTRIES_COMPARED]:
        if _high_bits(entry, position_bits) != wanted or count == len(copies):
            break
        position = _position_of(entry, position_bits)
        is_forward = common_prefix_length(reference.bases[position:], kmer) == len(kmer)
        if is_forward or common_prefix_length(reference.bases[position:], flipped) == len(kmer):
            copies[count, COPY_POSITION] = position
            copies[count, COPY_IS_REVERSE] = not is_forward
            count += 1
    return count
