"""Which allele of a site is each one's nearest relative.

Each allele is summed up as a *sketch*: every k-mer adds 1 to, or takes 1 from, one of a few hundred
counters, as its hash says. The k-mers that two alleles share cancel, so the squared distance of two
sketches is about the number of k-mers in which they differ.

The alleles are then put in order as by Prim's algorithm, starting from the reference: next comes
the one that is nearest to any before it.

    reference --- a -- b           order      a     b    c
                  '------ c        relative   none  a    a
"""

from collections.abc import Sequence

import numpy as np

from haploom.arrays import Bases, Ints
from haploom.formats.texts import Texts
from haploom.jit import kernel
from haploom.sequence.kmers import CODES, scramble

NO_RELATIVE = -1
_KMER_LENGTH = 11
_COUNTERS = 256
_FAR = 1 << 60


def relatives_in_order(ref: bytes, alleles: Sequence[bytes], ranks: Ints) -> list[list[int]]:
    """Return each allele's index, with that of the nearest allele before it, in their order.

    One that is nearer to the reference has NO_RELATIVE.
    Of equally near ones the first comes first. None comes before one with a lower rank.
    """
    texts = Texts.of([*alleles, ref])
    pairs: list[list[int]] = _in_order(_sketches(texts.data, texts.offsets), ranks).tolist()
    return pairs


@kernel
def _sketches(bases: Bases, offsets: Ints) -> Ints:
    sketches = np.zeros((len(offsets) - 1, _COUNTERS), np.int64)
    mask = np.uint64((1 << 3 * _KMER_LENGTH) - 1)
    for index in range(len(sketches)):
        kmer = np.uint64(0)
        for base in bases[offsets[index] : offsets[index + 1]]:
            kmer = (kmer << np.uint64(3) | np.uint64(CODES[base] + 1)) & mask
            bits = np.int64(scramble(kmer) >> np.uint64(32))
            sketches[index, (bits >> 1) % _COUNTERS] += 2 * (bits & 1) - 1
    return sketches


@kernel
def _in_order(sketches: Ints, ranks: Ints) -> Ints:
    """The last sketch is the reference's."""
    count = len(ranks)
    order = np.empty((count, 2), np.int64)
    is_done = np.zeros(count, np.bool_)
    # Each allele's distance to the nearest of all that are done, and to the nearest allele.
    to_any = np.full(count, _FAR, np.int64)
    to_allele = np.full(count, _FAR, np.int64)
    relatives = np.full(count, NO_RELATIVE, np.int64)
    latest = count
    for step in range(count):
        nearest = NO_RELATIVE
        for allele in range(count):
            if is_done[allele]:
                continue
            distance = 0
            for counter in range(_COUNTERS):
                distance += (sketches[allele, counter] - sketches[latest, counter]) ** 2
            to_any[allele] = min(to_any[allele], distance)
            if latest < count and distance < to_allele[allele]:
                to_allele[allele] = distance
                relatives[allele] = latest
            if nearest == NO_RELATIVE or (ranks[allele], to_any[allele]) < (
                ranks[nearest],
                to_any[nearest],
            ):
                nearest = allele
        order[step, 0] = nearest
        is_nearer = to_allele[nearest] <= to_any[nearest]
        order[step, 1] = relatives[nearest] if is_nearer else NO_RELATIVE
        is_done[nearest] = True
        latest = nearest
    return order
