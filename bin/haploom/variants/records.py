"""VCF records as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haploom.core.arrays import Bases, Hashes, Ints, changes
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import hash_bases
from haploom.core.texts import Texts
from haploom.variants.genotypes import Genotypes

# As many letters as fit into one 64-bit number.
_PREFIX_LENGTH = 8
_BITS_PER_LETTER = 8
_GENOTYPES_IN_A_BATCH = 1 << 21


@dataclass(frozen=True)
class Records:
    """Records in the order of their starts.

    The REF allele of record i is the reference from `starts[i]` to `ends[i]`. Its ALT alleles are
    those of `alts` from `first_alts[i]` to `first_alts[i + 1]`.
    """

    starts: Ints
    ends: Ints
    first_alts: Ints
    alts: Texts
    genotypes: Genotypes

    def batches(self) -> Iterator["Records"]:
        """Yield the records in runs whose table of genotypes is small, however many haplotypes."""
        count = len(self.starts)
        step = max(1, _GENOTYPES_IN_A_BATCH // self.genotypes.haplotype_count)
        if count <= step:
            yield self
            return
        for first in range(0, count, step):
            batch = slice(first, first + step)
            is_chosen = np.zeros(count, np.bool_)
            is_chosen[batch] = True
            first_alts = self.first_alts[first : first + step + 1]
            yield Records(
                starts=self.starts[batch],
                ends=self.ends[batch],
                first_alts=first_alts - first_alts[0],
                alts=self.alts.take(np.arange(first_alts[0], first_alts[-1])),
                genotypes=self.genotypes.take(is_chosen),
            )


def distinct_alleles(alleles: Texts, *keys: Ints) -> tuple[Ints, Ints]:
    """Group the alleles that have the same sequence and the same value in each of `keys`.

    Returns the index of one allele of each group, and the number of each allele's group. Groups
    are sorted by the keys, then by length, and then alphabetically by their first eight bases.

        key 7 7 3 7,  alleles GT A C GT   ->   one of each group 2 1 0,  groups 2 1 0 2
    """
    prefixes, hashes = _fingerprints(alleles.data, alleles.offsets)
    sort_keys = (*keys, alleles.lengths, prefixes, hashes)
    order = np.lexsort(sort_keys[::-1])  # It takes the most significant key last.
    starts_group = changes(*(key[order] for key in sort_keys))
    group_of_allele = np.empty(len(order), np.int64)
    group_of_allele[order] = np.cumsum(starts_group) - 1
    return order[starts_group], group_of_allele


@kernel
def _fingerprints(bases: Bases, offsets: Ints) -> tuple[Hashes, Hashes]:
    """Return two numbers for each allele: its first letters, a byte each, and a hash of it all.

    Allele i is `bases[offsets[i] : offsets[i + 1]]`.
    """
    count = len(offsets) - 1
    prefixes = np.zeros(count, np.uint64)
    hashes = np.zeros(count, np.uint64)
    for index in range(count):
        allele = bases[offsets[index] : offsets[index + 1]]
        for letter in allele[:_PREFIX_LENGTH]:
            prefixes[index] = prefixes[index] << np.uint64(_BITS_PER_LETTER) | np.uint64(letter)
        hashes[index] = hash_bases(allele)
    return prefixes, hashes
