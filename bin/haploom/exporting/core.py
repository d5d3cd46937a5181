"""Exports the core alignment, for tree builders, and the SNP distances on its columns.

A column is a base of the reference. A genome *covers* it if a chain that is sure of its place
aligns an A, C, G or T to it, and no other such chain has something else. The *core* is the columns
that enough of the chosen genomes cover. If all must:

    reference   A C G T A C G       core   A C T G      distances   0 1 1
    a           A T - T A C G              A T T G                  1 0 2
    b           A C G T N - C              A C T C                  1 2 0

Only one genome is spelled at a time.
"""

import math
from collections.abc import Iterator

import numpy as np

from haploom.align.chains import SURE_QUALITY, Chains
from haploom.arrays import Bases, Flags, Ints, Text, ranges
from haploom.errors import bad_file
from haploom.exporting.selection import Selection
from haploom.formats.fasta import fasta_text
from haploom.formats.names import written
from haploom.results.folder import Folder
from haploom.results.reference_bases import reference_bases
from haploom.sequence.bases import N, as_bases

_GAP = ord("-")
_UNSEEN = 0
_IS_BASE = np.isin(np.arange(256), list(b"ACGT"))
# Counts in 32-bit floats are exact up to here.
_CELLS_AT_A_TIME = 1 << 24


def core_text(folder: Folder, chosen: Selection, share: float) -> Iterator[bytes | Text]:
    rows = _Rows(folder, chosen)
    is_core, _ = rows.core_columns(share)
    labels = (written(genome.label) for genome in chosen.genomes)
    yield from fasta_text(zip(labels, (row[is_core] for row in rows), strict=True))


def distances_text(folder: Folder, chosen: Selection, share: float) -> Iterator[bytes]:
    """Write a square table: the core columns at which two genomes have different bases."""
    rows = _Rows(folder, chosen)
    is_core, is_variable = rows.core_columns(share)
    columns = np.flatnonzero(is_core & is_variable)
    letters, has_core = zip(
        *((row[columns], _IS_BASE[row[is_core]].any()) for row in rows), strict=True
    )
    distances = _differences(np.array(letters)).astype(str)
    # A genome without any core column would otherwise look like a clone of all the others.
    distances[~np.outer(has_core, has_core)] = "NA"
    labels = [genome.label for genome in chosen.genomes]
    yield ("\t".join(["genome", *labels]) + "\n").encode()
    for label, own in zip(labels, distances.tolist(), strict=True):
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
        counts += shared(_IS_BASE[part]) - sum(shared(part == base) for base in b"ACGT")
    return counts


class _Rows:
    """Each chosen genome's letters at the columns of the region."""

    def __init__(self, folder: Folder, chosen: Selection) -> None:
        self._folder = folder
        self._chosen = chosen
        self._start, self._end = chosen.interval(folder)
        # As in the reference's store, one position lies between two sequences.
        letters = b"-".join(bases.data for bases in reference_bases(folder))
        self._reference = as_bases(letters[self._start : self._end])

    def __iter__(self) -> Iterator[Bases]:
        for genome in self._chosen.genomes:
            if genome.number is None:
                yield self._reference
            else:
                yield self._row(self._folder.chains(genome.number))

    def core_columns(self, share: float) -> tuple[Flags, Flags]:
        """Flag the core, and the columns at which a genome differs from the reference."""
        count = len(self._chosen.genomes)
        covering = np.zeros(len(self._reference), np.min_scalar_type(count))
        is_variable = np.zeros(len(self._reference), np.bool_)
        covered = []
        for row in self:
            is_base = _IS_BASE[row]
            covered.append(np.count_nonzero(is_base))
            covering += is_base
            is_variable |= is_base & (row != self._reference)
        is_core = covering >= max(1, math.ceil(round(share * count, 9)))
        if not is_core.any():
            least = self._chosen.genomes[np.argmin(covered)].label
            cause = (
                f"no column is covered by {share:.0%} of the genomes, and {least} has a base at "
                f"only {min(covered):,} of {len(covering):,}"
            )
            remedy = (
                "Leave genomes out with --samples, lower --core-share, or choose another region"
            )
            raise bad_file(self._folder.path, cause, remedy)
        return is_core, is_variable

    def _row(self, chains: Chains) -> Bases:
        row = np.full(len(self._reference), _UNSEEN, np.uint8)
        table = chains.table
        is_wanted = (table["start"] < self._end) & (table["end"] > self._start)
        for chain in np.flatnonzero(is_wanted & (chains.qualities >= SURE_QUALITY)).tolist():
            start = max(0, table["start"][chain] - self._start)
            end = min(len(row), table["end"][chain] - self._start)
            letters = self._letters_of_chain(chains, chain, start, end)
            earlier = row[start:end]
            row[start:end] = np.where((earlier == _UNSEEN) | (earlier == letters), letters, N)
        row[row == _UNSEEN] = _GAP
        return row

    def _letters_of_chain(self, chains: Chains, chain: int, start: int, end: int) -> Bases:
        letters = self._reference[start:end].copy()
        edits = chains.edits_of(chain).moved(-self._start - start)
        firsts, ends = edits.pos.clip(0, len(letters)), edits.end.clip(0, len(letters))
        letters[ranges(firsts, ends - firsts)] = _GAP
        is_substitution = (edits.ref_length == edits.alt_length) & (firsts < ends)
        letters[firsts[is_substitution]] = edits.bases[edits.offsets[:-1][is_substitution]]
        return letters
