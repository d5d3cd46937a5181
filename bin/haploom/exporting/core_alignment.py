"""The core alignment, for tree builders and for SNP distances.

A column is one of the MSA that has a base of the reference. The *core* is the columns that enough
of the chosen genomes cover (`core_rows.py`). If all must:

    reference   A C G T A C G       core   A C T G      distances   0 1 1
    a           A T - T A C G              A T T G                  1 0 2
    b           A C G T N - C              A C T C                  1 2 0

The rows come from the settled chains (msa/settling.py). Only one genome is spelled at a time.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.bases import as_bases
from haploom.core.covers import NOTHING, Cover, depths, in_any, in_first_only, one_interval, size_of
from haploom.core.errors import bad_file, some_of
from haploom.exporting.core_rows import Row, flags_of
from haploom.exporting.selection import Selection
from haploom.formats.genomes.fasta import fasta_text
from haploom.results.folder import Folder
from haploom.results.genomes import tree_names
from haploom.results.reference_bases import reference_bases, reference_letters

# The core is small if it has less than this share of the columns that a typical genome covers.
_SMALL_CORE = 0.8
# The first of these values of --core-share is suggested that gives the core this share of them.
_SHARES_TO_SUGGEST = (0.99, 0.95, 0.9, 0.8, 0.75, 0.6, 0.5)
_MENDED_CORE = 0.95


class Coverage:
    """How many genomes cover each column, and how many columns each genome covers."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._bounds, self._depths = depths(row.covered for row in rows)
        self.by_genome = np.array([size_of(row.covered) for row in rows])
        self.typical = int(np.median(self.by_genome))

    def core(self, share: float) -> Cover:
        """Return the columns that this share of the genomes cover."""
        is_core = self._depths >= max(1, math.ceil(round(share * len(self.by_genome), 9)))
        return in_any((self._bounds[:-1][is_core], self._bounds[1:][is_core]))

    def is_small(self, core: Cover) -> bool:
        return size_of(core) < _SMALL_CORE * self.typical

    def mending_share(self) -> float:
        """Return the highest share that mends a small core, or else the lowest that is tried."""
        for share in _SHARES_TO_SUGGEST:
            if size_of(self.core(share)) >= _MENDED_CORE * self.typical:
                break
        return share


class Core:
    """The core of a finished build's chosen genomes and region."""

    def __init__(
        self, folder: Folder, chosen: Selection, share: float, mask: tuple[Ints, Ints] | None
    ) -> None:
        """`mask` has the starts and ends of intervals of the reference's store to leave out."""
        self.labels = [genome.label for genome in chosen.genomes]
        self.names = list(map(tree_names(folder).__getitem__, chosen.genomes))
        self._folder = folder
        self._interval = chosen.interval(folder)
        reference = Row.of_reference([letters] for letters in reference_letters(folder))
        in_region = reference.within(one_interval(*self._interval)).occupied
        wanted = in_first_only(in_region, in_any(mask or NOTHING))
        if not size_of(wanted):
            raise bad_file(folder.path, "--mask leaves no column", "Mask less, or widen --region")

        self.rows = []
        for _, _, number, _ in chosen.genomes:
            row = (
                reference if number is None else Row.of_haplotype(folder.chains(number), reference)
            )
            self.rows.append(row.within(wanted))
        self._coverage = Coverage(self.rows)
        self.columns = self._coverage.core(share)
        if not size_of(self.columns):
            covered = self._coverage.by_genome
            cause = (
                f"no column is covered by {share:.0%} of the genomes, and "
                f"{self.labels[np.argmin(covered)]} has a base at only {covered.min():,} of "
                f"{size_of(wanted):,}"
            )
            remedy = (
                "Leave genomes out with --samples, lower --core-share, or choose another region"
            )
            raise bad_file(folder.path, cause, remedy)

    def fasta_text(self) -> Iterator[bytes | Text]:
        start, end = self._interval
        # As in the reference's store, one position lies between two sequences.
        letters = b"-".join(bases.data for bases in reference_bases(self._folder))
        reference = as_bases(letters[start:end])
        is_core = flags_of(self.columns, start, len(reference))
        spelled = (row.letters(reference, start)[is_core] for row in self.rows)
        return fasta_text(zip(self.names, spelled, strict=True))

    def warnings(self) -> Iterator[str]:
        if self._folder.format_version < 3:
            yield (
                f"{self._folder.path} is of an earlier format, in which each genome was aligned "
                "alone. Close genomes may seem to differ by false SNPs. Build it again."
            )
        coverage = self._coverage
        if not coverage.is_small(self.columns):
            return
        covered, typical = coverage.by_genome, coverage.typical
        # Those that cover less than a typical genome, the worst first.
        worst = np.argsort(covered, kind="stable")[: max(1, (covered < typical).sum())]
        named = [f"{self.labels[own]} ({covered[own]:,})" for own in worst.tolist()]
        share = coverage.mending_share()
        yield (
            f"the core has only {size_of(self.columns):,} columns, while a typical genome covers "
            f"{typical:,}. So differences between the genomes are missed. The fewest are covered "
            f"by {some_of(named)}. Leave such genomes out with --samples, or give --core-share "
            f"{share}, which keeps {size_of(coverage.core(share)):,} columns."
        )
