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
from haploom.core.bases import COMPLEMENTS, excerpts
from haploom.core.kernels.jit import kernel
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import PHRED_OFFSET, Reads

_FAILED = PHRED_OFFSET + 2
_MIN_FRAGMENT = 25
# Mates agree on their fragment with one mismatch, and one more in so many bases.
_BASES_PER_MISMATCH = 8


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
    for read in range(0, len(lengths), 2):
        first, second = offsets[read], offsets[read + 1]
        for fragment in range(min(lengths[read], lengths[read + 1]), _MIN_FRAGMENT - 1, -1):
            at = mismatches = 0
            while at < fragment and mismatches <= 1 + at // _BASES_PER_MISMATCH:
                mismatches += bases[first + at] != COMPLEMENTS[bases[second + fragment - 1 - at]]
                at += 1
            if at == fragment:
                lengths[read] = lengths[read + 1] = fragment
                break
    return lengths
