"""Taking from reads what genotyping cannot use.

qualities   I I I H F # # #    Illumina marks a failed end with the quality 2. It is cut off.
qualities   ! ! ! ! ! ! ! !    PacBio writes 0 for unknown. The read is taken to have none.
"""

from dataclasses import replace

import numpy as np

from haploom.arrays import Ints, Text, offsets_of
from haploom.formats.reads import PHRED_OFFSET, Reads
from haploom.formats.texts import Texts
from haploom.jit import kernel
from haploom.sequence.bases import excerpts

_FAILED = PHRED_OFFSET + 2


def cleaned(reads: Reads) -> Reads:
    """Also drop the names."""
    qualities = reads.qualities
    usable = _usable_lengths(qualities.data, qualities.offsets)
    # A read that has no usable quality keeps all its bases.
    lengths = np.where(usable > 0, usable, reads.bases.lengths)
    return replace(
        reads,
        names=Reads.unnamed(reads.bases).names,
        bases=_shortened(reads.bases, lengths),
        qualities=_shortened(qualities, usable),
    )


def _shortened(texts: Texts, lengths: Ints) -> Texts:
    return Texts(excerpts(texts.data, texts.offsets[:-1], lengths), offsets_of(lengths))


@kernel
def _usable_lengths(qualities: Text, offsets: Ints) -> Ints:
    """Measure each read's qualities without a failed end. They are 0 long if all are unknown."""
    lengths = np.zeros(len(offsets) - 1, np.int64)
    for read in range(len(lengths)):
        start, end = offsets[read], offsets[read + 1]
        has_failed_base = False
        while end > start and qualities[end - 1] <= _FAILED:
            has_failed_base |= qualities[end - 1] > PHRED_OFFSET
            end -= 1
        # A read that failed as a whole keeps one base, so that it does not pass for unknown.
        lengths[read] = max(end - start, has_failed_base)
    return lengths
