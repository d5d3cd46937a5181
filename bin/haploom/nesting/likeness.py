"""Whether two long alleles are versions of one insertion."""

from functools import cached_property

import numpy as np

from haploom.core.arrays import Hashes, Ints, changes
from haploom.core.bases import as_bases
from haploom.core.kmer_hashes import kmer_codes

_K = 11
# Alike alleles share this much of the longer one's k-mers, as two that differ by 4% do.
_MIN_SHARED_KMERS = 0.6
# They lie within so many bases of each other, or within this share of their length.
_MAX_SHIFT, _MAX_SHIFT_SHARE = 50, 0.05
# An allele with fewer distinct k-mers is several units of a repeat, and its length is the variant.
_MIN_DISTINCT_SHARE = 0.6
_MAX_LENGTH_CHANGE_OF_REPEAT = 0.02


class LongAllele:
    """`start` is where its record begins on the reference."""

    def __init__(self, start: int, bases: str) -> None:
        self.start = start
        self.bases = bases
        self.reach = max(_MAX_SHIFT, int(_MAX_SHIFT_SHARE * len(bases)))

    @cached_property
    def _kmers(self) -> tuple[Hashes, Ints]:
        """The distinct ones, and how often it has each."""
        codes = np.sort(kmer_codes(as_bases(self.bases), _K))
        firsts = np.flatnonzero(changes(codes))
        return codes[firsts], np.diff(firsts, append=len(codes))

    def likeness(self, other: "LongAllele") -> float:
        """Return the share of the k-mers that both have, or 0 if they are not alike."""
        shorter, longer = sorted([len(self.bases), len(other.bases)])
        is_near = abs(self.start - other.start) <= min(self.reach, other.reach)
        if not is_near or shorter < _MIN_SHARED_KMERS * longer:
            return 0
        (codes, counts), (other_codes, other_counts) = self._kmers, other._kmers
        is_repeat = max(len(codes), len(other_codes)) < _MIN_DISTINCT_SHARE * longer
        if is_repeat and longer - shorter > _MAX_LENGTH_CHANGE_OF_REPEAT * longer:
            return 0
        _, own, others = np.intersect1d(codes, other_codes, assume_unique=True, return_indices=True)
        share = float(np.minimum(counts[own], other_counts[others]).sum() / (longer - _K + 1))
        return share if share >= _MIN_SHARED_KMERS else 0
