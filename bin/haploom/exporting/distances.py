"""The SNP distances in the core, and how many of its columns each pair was compared on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, covered_length, distinct, ranges
from haploom.core.covers import Cover, in_first_only, is_covered, size_of
from haploom.exporting.core_alignment import Core
from haploom.exporting.core_rows import Row, allele_keys, allele_positions

# Counts in 32-bit floats are exact up to here.
_CELLS_AT_A_TIME = 1 << 24


class Distances(NamedTuple):
    """Two square tables, with a row and a column for each genome."""

    # The core columns at which two genomes have different bases.
    differences: Ints
    # Those at which both have a base.
    compared: Ints

    @classmethod
    def of(cls, core: Core) -> "Distances":
        return cls.between(core.rows, core.columns)

    @classmethod
    def between(cls, rows: Sequence[Row], columns: Cover) -> "Distances":
        missing = [in_first_only(columns, row.covered) for row in rows]
        both_missing = _shared_columns(missing)
        each_missing = both_missing.diagonal()
        compared = size_of(columns) - each_missing[:, None] - each_missing + both_missing
        return cls(_differences(rows, columns, missing), compared)

    def table_text(self, labels: list[str]) -> Iterator[bytes]:
        """Two genomes without a column in common have NA, as they would look like clones."""
        return _square_text(labels, np.where(self.compared, self.differences.astype(str), "NA"))

    def compared_text(self, labels: list[str]) -> Iterator[bytes]:
        return _square_text(labels, self.compared.astype(str))


def _square_text(labels: list[str], cells: NDArray[np.str_]) -> Iterator[bytes]:
    yield ("\t".join(["genome", *labels]) + "\n").encode()
    for label, own in zip(labels, cells.tolist(), strict=True):
        yield ("\t".join([label, *own]) + "\n").encode()


def _differences(rows: Sequence[Row], columns: Cover, missing: Sequence[Cover]) -> Ints:
    """For every two rows: the SNPs of either where the other has a base, less those they share.

    A column where both have a SNP is counted from both sides. So it is taken off once, and once
    more if their bases are the same.
    """
    alleles = [allele_keys(row.snps, row.snp_bases)[is_covered(columns, row.snps)] for row in rows]
    all_alleles = distinct(*alleles)
    all_sites = distinct(allele_positions(all_alleles))
    counts = np.zeros((len(rows), len(rows)), np.int64)
    step = _CELLS_AT_A_TIME // (4 * len(rows))
    for first in range(0, len(all_sites), step):
        sites = all_sites[first : first + step]
        bounds = allele_keys(np.array([sites[0], sites[-1] + 1]), np.zeros(2, np.uint8))
        known = all_alleles[slice(*all_alleles.searchsorted(bounds))]
        has_allele = np.zeros((len(rows), len(known)), np.bool_)
        has_snp, lacks_base = np.zeros((2, len(rows), len(sites)), np.bool_)
        for number, (own, (starts, ends)) in enumerate(zip(alleles, missing, strict=True)):
            here = own[slice(*own.searchsorted(bounds))]
            has_allele[number, known.searchsorted(here)] = True
            has_snp[number, sites.searchsorted(allele_positions(here))] = True
            near = slice(ends.searchsorted(sites[0]), starts.searchsorted(sites[-1], "right"))
            firsts, lasts = sites.searchsorted([starts[near], ends[near]])
            lacks_base[number, ranges(firsts, lasts - firsts)] = True
        one_sided = has_snp.sum(axis=1)[:, None] - _in_common(has_snp, lacks_base)
        counts += one_sided + one_sided.T
        counts -= _in_common(has_snp, has_snp) + _in_common(has_allele, has_allele)
    return counts


def _in_common(first: Flags, second: Flags) -> Ints:
    """Count the flags that each row of one table shares with each row of another."""
    is_telling = first.any(axis=0) & second.any(axis=0)
    left = first[:, is_telling].astype(np.float32)
    # The product of a table with itself takes half the time.
    right = left if second is first else second[:, is_telling].astype(np.float32)
    return (left @ right.T).astype(np.int64)


def _shared_columns(covers: Sequence[Cover]) -> Ints:
    """Count, for every two genomes, the columns that lie in the intervals of both."""
    bounds = distinct(*(own for cover in covers for own in cover))
    counts = np.zeros((len(covers), len(covers)))
    step = _CELLS_AT_A_TIME // len(covers)
    for first in range(0, len(bounds) - 1, step):
        # Between two of these, a genome has all columns or none.
        part = bounds[first : first + step + 1]
        lengths = np.array([covered_length(cover, part[:-1], part[1:]) for cover in covers], float)
        counts += lengths @ (lengths > 0).T
    return counts.astype(np.int64)
