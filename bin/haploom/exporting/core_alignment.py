"""The core alignment, for tree builders and for SNP distances.

A column is one of the MSA that has a base of the reference. A genome *covers* it if one of its rows
has an A, C, G or T there and is sure of that (align/chains/unsure.py), and no other sure row has
something else. The *core* is the columns that enough of the chosen genomes cover. If all must:

    reference   A C G T A C G       core   A C T G      distances   0 1 1
    a           A T - T A C G              A T T G                  1 0 2
    b           A C G T N - C              A C T C                  1 2 0

The rows come from the settled chains (msa/settling.py). Only one genome is spelled at a time.
"""

import math
from collections.abc import Iterator

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Bases, Flags, Ints, Text, ranges
from haploom.core.bases import N, as_bases
from haploom.core.errors import bad_file, some_of
from haploom.exporting.selection import Selection
from haploom.formats.genomes.fasta import fasta_text
from haploom.results.folder import Folder
from haploom.results.genomes import tree_names
from haploom.results.reference_bases import reference_bases

IS_BASE = np.isin(np.arange(256), list(b"ACGT"))
_GAP = ord("-")
_UNSEEN = 0
# The core is small if it has less than this share of the columns that a typical genome covers.
_SMALL_CORE = 0.8
# The first of these values of --core-share is suggested that gives the core this share of them.
_SHARES_TO_SUGGEST = (0.99, 0.95, 0.9, 0.8, 0.75, 0.6, 0.5)
_MENDED_CORE = 0.95


class Core:
    """The flags have an item for each base of the chosen region."""

    def __init__(
        self, folder: Folder, chosen: Selection, share: float, mask: tuple[Ints, Ints] | None
    ) -> None:
        """`mask` has the starts and ends of intervals of the reference's store to leave out."""
        self.labels = [genome.label for genome in chosen.genomes]
        self.names = list(map(tree_names(folder).__getitem__, chosen.genomes))
        self._folder = folder
        self._chosen = chosen
        self._start, self._end = chosen.interval(folder)
        # As in the reference's store, one position lies between two sequences.
        letters = b"-".join(bases.data for bases in reference_bases(folder))
        self._reference = as_bases(letters[self._start : self._end])

        is_wanted = self._reference != _GAP
        for start, end in zip(*mask, strict=True) if mask else ():
            is_wanted[max(0, start - self._start) : max(0, end - self._start)] = False
        if not is_wanted.any():
            raise bad_file(folder.path, "--mask leaves no column", "Mask less, or widen --region")
        self.is_variable: Flags = np.zeros(len(is_wanted), np.bool_)
        # How many genomes cover each column, and how many columns each genome covers.
        self._covering = np.zeros(len(is_wanted), np.min_scalar_type(len(self.labels)))
        covered = []
        for row in self._whole_rows():
            is_base = IS_BASE[row] & is_wanted
            covered.append(np.count_nonzero(is_base))
            self._covering += is_base
            self.is_variable |= is_base & (row != self._reference)
        self._covered = np.array(covered)
        self.is_core = self._columns_for(share)
        if not self.is_core.any():
            cause = (
                f"no column is covered by {share:.0%} of the genomes, and "
                f"{self.labels[np.argmin(covered)]} has a base at only {min(covered):,} of "
                f"{is_wanted.sum():,}"
            )
            remedy = (
                "Leave genomes out with --samples, lower --core-share, or choose another region"
            )
            raise bad_file(folder.path, cause, remedy)

    def rows(self) -> Iterator[Bases]:
        """Yield each genome's letters at the core's columns."""
        return (row[self.is_core] for row in self._whole_rows())

    def fasta_text(self) -> Iterator[bytes | Text]:
        return fasta_text(zip(self.names, self.rows(), strict=True))

    def warnings(self) -> Iterator[str]:
        if self._folder.format_version < 3:
            yield (
                f"{self._folder.path} is of an earlier format, in which each genome was aligned "
                "alone. Close genomes may seem to differ by false SNPs. Build it again."
            )
        size = np.count_nonzero(self.is_core)
        typical = int(np.median(self._covered))
        if size >= _SMALL_CORE * typical:
            return
        # Those that cover less than a typical genome, the worst first.
        worst = np.argsort(self._covered, kind="stable")[: max(1, (self._covered < typical).sum())]
        named = [f"{self.labels[own]} ({self._covered[own]:,})" for own in worst.tolist()]
        for share in _SHARES_TO_SUGGEST:
            if (mended := np.count_nonzero(self._columns_for(share))) >= _MENDED_CORE * typical:
                break
        yield (
            f"the core has only {size:,} columns, while a typical genome covers {typical:,}. So "
            "differences between the genomes are missed. The fewest are covered by "
            f"{some_of(named)}. Leave such genomes out with --samples, or give --core-share "
            f"{share}, which keeps {mended:,} columns."
        )

    def _columns_for(self, share: float) -> Flags:
        return self._covering >= max(1, math.ceil(round(share * len(self.labels), 9)))

    def _whole_rows(self) -> Iterator[Bases]:
        for genome in self._chosen.genomes:
            if genome.number is None:
                yield self._reference
            else:
                yield self._row(self._folder.chains(genome.number))

    def _row(self, chains: Chains) -> Bases:
        """A genome has N where it is unsure or its rows disagree, and a gap where it has none."""
        row = np.full(len(self._reference), _UNSEEN, np.uint8)
        is_unsure = np.zeros(len(row), np.bool_)
        table = chains.table
        is_wanted = (table["start"] < self._end) & (table["end"] > self._start)
        for chain in np.flatnonzero(is_wanted).tolist():
            start = max(0, table["start"][chain] - self._start)
            end = min(len(row), table["end"][chain] - self._start)
            letters = self._letters_of_chain(chains, chain, start, end)
            is_unsure[start:end] |= letters == _UNSEEN
            earlier = row[start:end]
            is_conflict = (earlier != letters) & (earlier != _UNSEEN) & (letters != _UNSEEN)
            row[start:end] = np.where(is_conflict, N, np.maximum(earlier, letters))
        row[is_unsure & (row == _UNSEEN)] = N
        row[row == _UNSEEN] = _GAP
        return row

    def _letters_of_chain(self, chains: Chains, chain: int, start: int, end: int) -> Bases:
        letters = self._reference[start:end].copy()
        origin = self._start + start
        edits = chains.edits_of(chain).moved(-origin)
        firsts, ends = edits.pos.clip(0, len(letters)), edits.end.clip(0, len(letters))
        letters[ranges(firsts, ends - firsts)] = _GAP
        is_substitution = (edits.ref_length == edits.alt_length) & (firsts < ends)
        letters[firsts[is_substitution]] = edits.bases[edits.offsets[:-1][is_substitution]]
        for _, first, last, _ in chains.unsure[chains.unsure["row"] == chain].tolist():
            letters[max(0, first - origin) : max(0, last - origin)] = _UNSEEN
        return letters
