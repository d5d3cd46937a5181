"""VCF records as arrays, and their genotypes."""

from dataclasses import dataclass

import numpy as np

from haploom.arrays import Bases, Hashes, Ints, changes, offsets_of
from haploom.jit import kernel
from haploom.sequence.bases import excerpts
from haploom.sequence.kmers import hash_bases
from haploom.variants.runs import Stretches

MISSING = -1


@dataclass(frozen=True)
class Alleles:
    """Sequences end to end."""

    bases: Bases
    offsets: Ints

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, chosen: Ints) -> "Alleles":
        lengths = self.lengths[chosen]
        return Alleles(excerpts(self.bases, self.offsets[chosen], lengths), offsets_of(lengths))

    def distinct(self, *keys: Ints) -> tuple[Ints, Ints]:
        """One allele for each distinct key and sequence, sorted; and each allele's place in those.

        Within a key, shorter alleles come first, and short ones are in alphabetical order.
        """
        columns = (*keys, self.lengths, *_fingerprints(self.bases, self.offsets))
        order = np.lexsort(columns[::-1])
        is_new = changes(*(column[order] for column in columns))
        places = np.empty(len(order), np.int64)
        places[order] = np.cumsum(is_new) - 1
        return order[is_new], places


@dataclass(frozen=True)
class Records:
    """Sorted by start. Record i has the ALT alleles from `first_alts[i]` to `first_alts[i + 1]`."""

    starts: Ints
    ends: Ints
    first_alts: Ints
    alts: Alleles
    genotypes: Ints


@dataclass(frozen=True)
class Calls:
    """Where stretches have anything but the reference allele."""

    stretches: Ints
    records: Ints
    alleles: Ints


def genotypes(
    stretches: Stretches, starts: Ints, reaches: Ints, calls: Calls, haplotypes: int
) -> Ints:
    """A row for each record and a column for each haplotype. Later calls overrule earlier ones.

    A stretch speaks for a record only if it runs from the record's start to its reach.
    """
    order = np.argsort(calls.stretches, kind="stable")
    bounds = np.searchsorted(calls.stretches[order], np.arange(len(stretches.starts) + 1))
    table = np.full((len(starts), haplotypes), MISSING, np.int64)
    spans = np.column_stack([stretches.starts, stretches.ends, stretches.haplotypes])
    worst_first = np.argsort(stretches.ranks, kind="stable")
    _fill(
        table,
        starts,
        reaches,
        spans,
        worst_first,
        bounds,
        calls.records[order],
        calls.alleles[order],
    )
    return table


@kernel
def _fill(
    table: Ints,
    starts: Ints,
    reaches: Ints,
    spans: Ints,
    order: Ints,
    bounds: Ints,
    records: Ints,
    alleles: Ints,
) -> None:
    for stretch in order:
        start, end, haplotype = spans[stretch]
        for record in range(np.searchsorted(starts, start), np.searchsorted(starts, end)):
            if reaches[record] <= end:
                table[record, haplotype] = 0
        for call in range(bounds[stretch], bounds[stretch + 1]):
            if start <= starts[records[call]] and reaches[records[call]] <= end:
                table[records[call], haplotype] = alleles[call]


@kernel
def _fingerprints(bases: Bases, offsets: Ints) -> tuple[Hashes, Hashes]:
    heads, hashes = np.zeros(len(offsets) - 1, np.uint64), np.zeros(len(offsets) - 1, np.uint64)
    for index in range(len(heads)):
        allele = bases[offsets[index] : offsets[index + 1]]
        for base in allele[:8]:
            heads[index] = heads[index] << np.uint64(8) | np.uint64(base)
        hashes[index] = hash_bases(allele)
    return heads, hashes
