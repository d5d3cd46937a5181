"""Occurrences: where the pool has a sample of the pieces' k-mers, in slices that can be sorted.

Work on an occurrence takes ten times the memory that is needed to keep it. So the k-mers are dealt
into *slices* by their hash, and one slice is worked on at a time. All occurrences of a k-mer are in
one slice, so the number of slices cannot change the result.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import Bases, Flags, Ints, changes, offsets_of
from haploom.sharing.pieces import Pieces

# Long enough to be unique in a human genome by chance, and short enough for 10% divergence.
K = 25
# A k-mer is named by the pool position of its middle base, which is the same on both strands.
FLANK = K // 2
_SAMPLING = 8
# A slice has the k-mers of so many bases, until there are so many slices that a byte numbers them.
_SLICE_BASES = 1 << 19
_MAX_SLICES = 256
_BLOCK_LENGTH = 1 << 22
# Most of the reference's k-mers are ruled out by a table with so many slots for each wanted k-mer.
_SLOTS_PER_KMER = 16


class Occurrences(NamedTuple):
    kmers: Ints  # Hashes.
    positions: Ints

    @classmethod
    def joined(cls, parts: list["Occurrences"]) -> "Occurrences":
        nothing = np.zeros(0, np.int64)
        kmers = np.concatenate([nothing, *(part.kmers for part in parts)])
        return cls(kmers, np.concatenate([nothing, *(part.positions for part in parts)]))

    def chosen(self, which: Ints | Flags) -> "Occurrences":
        return Occurrences(self.kmers[which], self.positions[which])

    def by_kmer(self) -> "Occurrences":
        return self.chosen(np.argsort(self.kmers, kind="stable"))


def slice_count(pieces: Pieces) -> int:
    return min(_MAX_SLICES, 1 + len(pieces.others) // _SLICE_BASES)


def dealt(numbers: Ints, count: int) -> list[Ints]:
    """Return for each slice the indexes of the items that have its number, in their order."""
    order = np.argsort(numbers.astype(np.uint8), kind="stable")
    return np.split(order, offsets_of(np.bincount(numbers, minlength=count))[1:-1])


def sliced_occurrences(pieces: Pieces) -> list[list[Occurrences]]:
    """Return each slice as a list of parts, in the order of the pool.

    The reference's parts also have a few k-mers that no piece has.
    """
    count = slice_count(pieces)
    on_reference: list[list[Occurrences]] = [[] for _ in range(count)]
    in_pieces: list[list[Occurrences]] = [[] for _ in range(count)]

    def deal(block: Occurrences, slices: list[list[Occurrences]]) -> None:
        # The lowest bits of a sampled hash are 0.
        for parts, own in zip(slices, dealt(block.kmers // _SAMPLING % count, count), strict=True):
            parts.append(block.chosen(own))

    slot_count = _SLOTS_PER_KMER * len(pieces.others) // _SAMPLING | 1
    is_slot_wanted = np.zeros(slot_count, np.bool_)
    for start in _blocks(pieces.others):
        block = _sampled(pieces.others, start, origin=len(pieces.reference))
        is_slot_wanted[block.kmers % slot_count] = True
        deal(block, in_pieces)
    for start in _blocks(pieces.reference) if len(pieces.others) else ():
        block = _sampled(pieces.reference, start, origin=0)
        block = block.chosen(is_slot_wanted[block.kmers % slot_count]).by_kmer()
        # Two copies prove a repeat, and a satellite may have millions.
        is_first = changes(block.kmers)
        deal(block.chosen(is_first | np.roll(is_first, 1)), on_reference)
    return [first + second for first, second in zip(on_reference, in_pieces, strict=True)]


def _blocks(bases: Bases) -> range:
    return range(0, len(bases), _BLOCK_LENGTH)


def _sampled(bases: Bases, start: int, origin: int) -> Occurrences:
    """Sample the block that begins at `start`. `origin` is the pool position of `bases`."""
    hashes, starts = all_sampled(bases[start : start + _BLOCK_LENGTH + K - 1], K, _SAMPLING)
    return Occurrences(hashes.astype(np.int64), starts + origin + start + FLANK)
