"""Taking from reads what genotyping cannot use.

    qualities   I I I H F # # #    Illumina marks a failed end with the quality 2. It is cut off.
    qualities   ! ! ! ! ! ! ! !    One low value all along is a placeholder. The read has none.

A fragment may be shorter than its reads. Each mate then runs on into an adapter, which is cut off:

    first mate             ACGGTCA agatcgg
    second mate    ccgatct ACGGTCA             turned round
"""

from dataclasses import replace

import numpy as np

from haploom.core.arrays import Bases, Ints, Text, offsets_of
from haploom.core.bases import excerpts, flip
from haploom.core.kernels.instructions import set_bits, word_at
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import PHRED_OFFSET, Reads

_FAILED = PHRED_OFFSET + 2
_MIN_FRAGMENT = 25
# Mates agree on their fragment with one mismatch, and one more in so many bases.
_BASES_PER_MISMATCH = 8
_LOW_SEVEN_BITS = np.uint64(0x7F7F_7F7F_7F7F_7F7F)


def cleaned(reads: Reads) -> Reads:
    """Also drop the names."""
    bases, qualities = reads.bases, reads.qualities
    usable = _usable_lengths(qualities.data, qualities.offsets)
    if usable.any():
        # Beside reads that have qualities, one that is marked all along has failed as a whole.
        is_marked = (usable == 0) & (qualities.lengths > 0)
        is_marked[is_marked] = qualities.data[qualities.offsets[:-1][is_marked]] == _FAILED
        usable[is_marked] = 1
    lengths = np.where(usable > 0, usable, bases.lengths)
    if reads.paired:
        lengths = np.minimum(lengths, _without_adapters(bases.data, bases.offsets))
    return replace(
        reads,
        names=Reads.unnamed(bases).names,
        bases=_shortened(bases, lengths),
        qualities=_shortened(qualities, np.minimum(usable, lengths)),
    )


def _shortened(texts: Texts, lengths: Ints) -> Texts:
    return Texts(excerpts(texts.data, texts.offsets[:-1], lengths), offsets_of(lengths))


@kernel
def _usable_lengths(qualities: Text, offsets: Ints) -> Ints:
    """Measure each read's qualities without a failed end."""
    lengths = np.zeros(len(offsets) - 1, np.int64)
    for read in range(len(lengths)):
        start, end = offsets[read], offsets[read + 1]
        while end > start and qualities[end - 1] <= _FAILED:
            end -= 1
        lengths[read] = end - start
    return lengths


@kernel
def _without_adapters(bases: Bases, offsets: Ints) -> Ints:
    """Measure each read up to the end of the longest fragment on which both mates agree."""
    lengths = offsets[1:] - offsets[:-1]
    flipped = np.empty(lengths.max() if len(lengths) else 0, np.uint8)
    for read in range(0, len(lengths), 2):
        shorter = min(lengths[read], lengths[read + 1])
        flip(bases[offsets[read + 1] :][:shorter], flipped)
        fragment = _shared_fragment(bases[offsets[read] :][:shorter], flipped[:shorter])
        if fragment:
            lengths[read] = lengths[read + 1] = fragment
    return lengths


@borrowing_kernel
def _shared_fragment(first: Bases, flipped_second: Bases) -> int:
    """Find the longest start of one read that is the end of the other, or return 0."""
    for fragment in range(len(first), _MIN_FRAGMENT - 1, -1):
        shift = len(first) - fragment
        if _unequal_bytes(word_at(first, 0), word_at(flipped_second, shift)) > 2:
            continue  # The loop below would stop within these bases.
        at = mismatches = 0
        while at < fragment and mismatches <= 1 + at // _BASES_PER_MISMATCH:
            mismatches += first[at] != flipped_second[shift + at]
            at += 1
        if at == fragment:
            return fragment
    return 0


@inline_kernel
def _unequal_bytes(word: np.uint64, other: np.uint64) -> int:
    """Count them by a carry into each byte's top bit, which no letter has set."""
    return set_bits(((word ^ other) + _LOW_SEVEN_BITS) & ~_LOW_SEVEN_BITS)
