"""Exports the SNP distances in the core, and how many of its columns each pair was compared on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Flags, Ints, covered_length, distinct, true_runs
from haploom.exporting.core_alignment import IS_BASE, Core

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
        is_variable = core.is_variable[core.is_core]
        letters = []
        covers = []
        for row in core.rows():
            letters.append(row[is_variable])
            covers.append(true_runs(IS_BASE[row]))
        return cls(_differences(np.array(letters)), _shared_columns(covers))

    def table_text(self, labels: list[str]) -> Iterator[bytes]:
        """Two genomes without a column in common have NA, as they would look like clones."""
        return _square_text(labels, np.where(self.compared, self.differences.astype(str), "NA"))

    def compared_text(self, labels: list[str]) -> Iterator[bytes]:
        return _square_text(labels, self.compared.astype(str))


def _square_text(labels: list[str], cells: NDArray[np.str_]) -> Iterator[bytes]:
    yield ("\t".join(["genome", *labels]) + "\n").encode()
    for label, own in zip(labels, cells.tolist(), strict=True):
        yield ("\t".join([label, *own]) + "\n").encode()


def _differences(alignment: Bases) -> Ints:
    """For every two rows: the columns where both have a base, less those where it is the same."""

    def shared(flags: Flags) -> Ints:
        ones = flags.astype(np.float32)
        return (ones @ ones.T).astype(np.int64)

    counts = np.zeros((len(alignment), len(alignment)), np.int64)
    step = _CELLS_AT_A_TIME // len(alignment)
    for first in range(0, alignment.shape[1], step):
        part = alignment[:, first : first + step]
        counts += shared(IS_BASE[part]) - sum(shared(part == base) for base in b"ACGT")
    return counts


def _shared_columns(covers: list[tuple[Ints, Ints]]) -> Ints:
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
