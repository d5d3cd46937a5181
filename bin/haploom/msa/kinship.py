"""Which allele of a site is each one's nearest relative.

Each allele is summed up as a *sketch*: every k-mer adds 1 to, or takes 1 from, one of a few hundred
counters, as its hash says. The k-mers that two alleles share cancel, so the squared distance of two
sketches is about the number of k-mers in which they differ.

The alleles are then put in order as by Prim's algorithm, starting from the reference: next comes
the one that is nearest to any before it.

    reference --- a -- b           order      a     b    c
                  '------ c        relative   none  a    a
"""

from collections.abc import Iterator, Sequence

import numpy as np

from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import CODES, scramble
from haploom.core.texts import Texts

# A longer allele may be a tandem repeat, whose k-mers do not say which of its units are lost. So
# its two nearest alleles are named, for an alignment to choose from.
_LONG_ALLELE = 200
_NONE = -1
_KMER_LENGTH = 11
_COUNTERS = 256
_FAR = 1 << 60


def relatives_in_order(
    ref: bytes, alleles: Sequence[bytes], ranks: Ints
) -> Iterator[tuple[int, list[int]]]:
    """Yield each allele's index in their order, with those of its nearest alleles before it.

    Of equally near ones the first comes first. None comes before one with a lower rank.
    """
    texts = Texts.of([*alleles, ref])
    order = _in_order(_sketches(texts.data, texts.offsets), ranks)
    for allele, nearest, second, is_nearer_to_reference in order.tolist():
        if len(alleles[allele]) >= _LONG_ALLELE:
            yield allele, [own for own in (nearest, second) if own != _NONE]
        else:
            yield allele, [] if is_nearer_to_reference else [nearest]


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
    """Return a row for each allele: it, the nearest two before it, and if the reference is nearer.

    The last sketch is the reference's.
    """
    count = len(ranks)
    order = np.empty((count, 4), np.int64)
    is_done = np.zeros(count, np.bool_)
    # Each allele's distance to the nearest of all that are done, and to the nearest two alleles.
    to_any = np.full(count, _FAR, np.int64)
    to_alleles = np.full((count, 2), _FAR, np.int64)
    relatives = np.full((count, 2), _NONE, np.int64)
    latest = count
    for step in range(count):
        nearest = _NONE
        for allele in range(count):
            if is_done[allele]:
                continue
            distance = 0
            for counter in range(_COUNTERS):
                distance += (sketches[allele, counter] - sketches[latest, counter]) ** 2
            to_any[allele] = min(to_any[allele], distance)
            if latest < count and distance < to_alleles[allele, 0]:
                to_alleles[allele, 1], to_alleles[allele, 0] = to_alleles[allele, 0], distance
                relatives[allele, 1], relatives[allele, 0] = relatives[allele, 0], latest
            elif latest < count and distance < to_alleles[allele, 1]:
                to_alleles[allele, 1] = distance
                relatives[allele, 1] = latest
            priority = ranks[allele], to_any[allele]
            if nearest == _NONE or priority < (ranks[nearest], to_any[nearest]):
                nearest = allele
        order[step, 0] = nearest
        order[step, 1], order[step, 2] = relatives[nearest, 0], relatives[nearest, 1]
        order[step, 3] = to_any[nearest] < to_alleles[nearest, 0]
        is_done[nearest] = True
        latest = nearest
    return order
