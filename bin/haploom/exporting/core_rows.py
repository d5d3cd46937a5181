"""A genome's row of the core alignment, held as intervals and SNPs.

A genome *covers* a column if one of its chains has an A, C, G or T there and is sure of that
(align/chains/unsure.py), and no other sure chain has something else.

    position    0 1 2 3 4 5 6 7       covered    0-3, 4-5, 7-8
    reference   A C G T A C G T       occupied   0-3, 4-6, 7-8
    row         A T G - A N - T       SNPs       T at 1

So the cost of a row follows the genome's differences from the reference, and not its length.
Positions are those of the reference's store.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.align.chains.unsure import as_union, on_row_axis
from haploom.core.arrays import Bases, Flags, Ints, changes, find_sorted, ranges, true_runs
from haploom.core.bases import GAP, N
from haploom.core.covers import (
    NOTHING,
    Cover,
    depth_at,
    in_any,
    in_both,
    in_first_only,
    is_covered,
)

_LETTERS = 256
_IS_BASE = np.isin(np.arange(_LETTERS), list(b"ACGT"))


class Row(NamedTuple):
    covered: Cover
    # Where it has a letter, which is N if it does not cover the column. Elsewhere it has a gap.
    occupied: Cover
    # The covered columns at which it differs from the reference, and its bases there.
    snps: Ints
    snp_bases: Bases

    @classmethod
    def of_reference(cls, sequences: Iterable[Iterable[bytes]]) -> Self:
        """Each sequence is given as its letters, in chunks."""
        covered = []
        occupied = []
        position = 0
        for chunks in sequences:
            start = position
            for chunk in chunks:
                starts, ends = true_runs(np.frombuffer(chunk.translate(_IS_BASE.tobytes()), bool))
                covered.append((position + starts, position + ends))
                position += len(chunk)
            occupied.append((np.array([start]), np.array([position])))
            position += 1  # The store has a separator here.
        return cls(in_any(*covered), in_any(*occupied), NOTHING[0], np.zeros(0, np.uint8))

    @classmethod
    def of_haplotype(cls, chains: Chains, reference: "Row") -> Self:
        # Until they are laid over each other, the chains stand apart on the row axis.
        table = chains.table
        numbers, edits = chains.region(0, table["end"].max(initial=0))
        spans = on_row_axis(numbers, table["start"]), on_row_axis(numbers, table["end"])
        unsure_rows, unsure_starts, unsure_ends = as_union(chains.unsure)
        unsure = on_row_axis(unsure_rows, unsure_starts), on_row_axis(unsure_rows, unsure_ends)
        sure = in_first_only(spans, unsure)
        places = on_row_axis(edits.row, edits.pos)
        is_deletion = (edits.ref_length > 0) & (edits.ref_length != edits.alt_length)
        deletions = in_any((places[is_deletion], (places + edits.ref_length)[is_deletion]))
        is_snp = (edits.ref_length == edits.alt_length) & is_covered(sure, places)

        spelled = _laid_over(in_first_only(sure, deletions))
        deleted = in_any(_laid_over(in_both(sure, deletions)))
        snps, bases = edits.pos[is_snp], edits.bases[edits.offsets[:-1][is_snp]]
        agreed, agreed_bases = _agreed(snps, bases, spelled)
        disputed = snps[find_sorted(agreed, snps) < 0]

        known = in_any(reference.covered, (agreed, agreed + 1))
        lost = in_any(deleted, (disputed, disputed + 1))
        covered = in_first_only(in_both(in_any(spelled), known), lost)
        occupied = in_any(spelled, in_first_only(in_any(_laid_over(spans)), deleted))
        is_kept = is_covered(covered, agreed)
        return cls(covered, occupied, agreed[is_kept], agreed_bases[is_kept])

    def within(self, columns: Cover) -> "Row":
        is_kept = is_covered(columns, self.snps)
        covers = in_both(self.covered, columns), in_both(self.occupied, columns)
        return Row(*covers, self.snps[is_kept], self.snp_bases[is_kept])

    def letters(self, reference: Bases, start: int) -> Bases:
        """Spell the row over the bases of the reference that begin at `start`, and hold it all."""
        letters = np.where(flags_of(self.covered, start, len(reference)), reference, np.uint8(GAP))
        starts, ends = in_first_only(self.occupied, self.covered)
        letters[ranges(starts - start, ends - starts)] = N
        letters[self.snps - start] = self.snp_bases
        return letters


def flags_of(cover: Cover, start: int, length: int) -> Flags:
    """Flag the covered positions of an interval that holds the whole cover."""
    bounds = np.concatenate([[start], np.column_stack(cover).ravel(), [start + length]])
    return np.repeat(np.arange(len(bounds) - 1) % 2 == 1, np.diff(bounds))


def _laid_over(on_rows: Cover) -> tuple[Ints, Ints]:
    """Return the same intervals on the reference, where those of two chains may overlap."""
    row_length = on_row_axis(np.array(1), np.array(0))
    return on_rows[0] % row_length, on_rows[1] % row_length


def _agreed(snps: Ints, bases: Bases, spelled: tuple[Ints, Ints]) -> tuple[Ints, Bases]:
    """Return, each once and in order, the SNPs to a base that every chain at their place has."""
    alleles = np.sort(_allele_keys(snps, bases))
    firsts = np.flatnonzero(changes(alleles))
    votes = np.diff(firsts, append=len(alleles))
    positions, letters = np.divmod(alleles[firsts], _LETTERS)
    is_agreed = (votes == depth_at(spelled, positions)) & _IS_BASE[letters]
    return positions[is_agreed], letters[is_agreed].astype(np.uint8)


def _allele_keys(snps: Ints, bases: Bases) -> Ints:
    """Number each SNP so that equal ones are equal, and that they sort by their position."""
    keys: Ints = _LETTERS * snps + bases
    return keys
