"""The reference's sampled k-mers, and the exact matches that they seed.

The index is one sorted array. Each entry holds a position in its low bits and as much of the
k-mer's hash as fits above them; a hit counts only after the bases themselves were compared.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from haploom.arrays import Bases, Hashes, Ints
from haploom.formats.bundle import read_bundle, write_bundle
from haploom.jit import kernel
from haploom.sequence.kmers import CODES, NO_BASE, scramble

REF, QUERY, LENGTH, REVERSE = range(4)
_BLOCK = 1 << 22
# Entries with one hash prefix beyond which a k-mer is not worth looking at.
_MAX_CANDIDATES = 200


@dataclass(frozen=True)
class KmerIndex:
    k: int
    sampling: int
    entries: Hashes

    @classmethod
    def build(cls, reference: Bases) -> Self:
        size = len(reference)
        # Long enough that chance hits are rare, and no longer, for divergent genomes.
        k = max(15, (size.bit_length() + 1) // 2 + 7) | 1
        sampling = 2 if size < 1 << 20 else 8 if size < 1 << 28 else 16
        entries, count = np.empty(size // sampling + _BLOCK, np.uint64), 0
        for start in range(0, size, _BLOCK):
            hashes, positions = _sample(reference[start : start + _BLOCK + k - 1], k, sampling)
            if count + len(hashes) > len(entries):
                entries.resize(len(entries) * 5 // 4 + _BLOCK, refcheck=False)
            shift = np.uint64(size.bit_length())
            block = hashes >> shift << shift | (positions + start).astype(np.uint64)
            entries[count : count + len(block)] = block
            count += len(block)
        entries[:count].sort()
        return cls(k, sampling, entries[:count])

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        return cls(bundle.meta["k"], bundle.meta["sampling"], bundle["entries"])

    def write(self, path: Path) -> None:
        write_bundle(path, {"k": self.k, "sampling": self.sampling}, entries=self.entries)

    def anchors(self, reference: Bases, forward: Bases, backward: Bases, max_copies: int) -> Ints:
        """Maximal exact matches through k-mers that the reference holds `max_copies` times at most.

        `backward` is the reverse complement of `forward`. A match is a row of REF, QUERY (on its
        own strand), LENGTH and REVERSE. K-mers inside a match are not looked up.
        """
        bits = len(reference).bit_length()
        return _anchors(
            reference, forward, backward, self.entries, self.k, self.sampling, bits, max_copies
        )


@kernel
def _next_sampled(bases: Bases, start: int, k: int, sampling: int) -> tuple[int, np.uint64]:
    """The position and hash of the first sampled k-mer from `start` on, or -1."""
    mask, top = (np.uint64(1) << np.uint64(2 * k)) - np.uint64(1), np.uint64(2 * k - 2)
    forward, backward, known = np.uint64(0), np.uint64(0), 0
    for position in range(start, len(bases)):
        code = CODES[bases[position]]
        known = 0 if code == NO_BASE else known + 1
        forward = (forward << np.uint64(2) | code & np.uint64(3)) & mask
        backward = backward >> np.uint64(2) | (~code & np.uint64(3)) << top
        if known >= k:
            digest = scramble(min(forward, backward) + np.uint64(1))
            if not digest & np.uint64(sampling - 1):
                return position - k + 1, digest
    return -1, np.uint64(0)


@kernel
def _sample(bases: Bases, k: int, sampling: int) -> tuple[Hashes, Ints]:
    hashes, positions = np.empty(len(bases), np.uint64), np.empty(len(bases), np.int64)
    count = 0
    position, digest = _next_sampled(bases, 0, k, sampling)
    while position >= 0:
        hashes[count], positions[count] = digest, position
        count += 1
        position, digest = _next_sampled(bases, position + 1, k, sampling)
    return hashes[:count], positions[:count]


@kernel
def _common_length(first: Bases, second: Bases) -> int:
    limit = min(len(first), len(second))
    for index in range(limit):
        if first[index] != second[index]:
            return index
    return limit


@kernel
def _anchors(
    reference: Bases,
    forward: Bases,
    backward: Bases,
    entries: Hashes,
    k: int,
    sampling: int,
    position_bits: int,
    max_copies: int,
) -> Ints:
    found = np.empty((len(forward), 4), np.int64)
    count, size, shift = 0, len(forward), np.uint64(position_bits)
    position, digest = _next_sampled(forward, 0, k, sampling)
    while position >= 0:
        prefix = digest >> shift
        first = last = np.searchsorted(entries, prefix << shift)
        while last < min(len(entries), first + _MAX_CANDIDATES) and entries[last] >> shift == prefix:
            last += 1
        copies, longest = 0, 0
        for entry in entries[first : last if last - first < _MAX_CANDIDATES else first]:
            r = np.int64(entry ^ prefix << shift)
            reverse = _common_length(reference[r : r + k], forward[position:]) < k
            query, q = (backward, size - position - k) if reverse else (forward, position)
            if _common_length(reference[r : r + k], query[q:]) < k:
                continue
            copies += 1
            if copies > max_copies:
                break
            length = _common_length(reference[r:], query[q:])
            while r and q and reference[r - 1] == query[q - 1]:
                r, q, length = r - 1, q - 1, length + 1
            if length > longest:
                longest = length
                found[count, REF], found[count, QUERY] = r, q
                found[count, LENGTH], found[count, REVERSE] = length, reverse
        resume = position + 1
        if 0 < copies <= max_copies:
            start = found[count, QUERY]
            resume = (size - start if found[count, REVERSE] else start + longest) - k + 1
            count += 1
        position, digest = _next_sampled(forward, resume, k, sampling)
    return found[:count].copy()
