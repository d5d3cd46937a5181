"""Where each base of an interval of a contig lies, by the haplotype's chains.

bases       A  C  G  T  T  A  C
chains      -  3  3  3  3  -  -      - is NOWHERE
positions   - 70 71  - 72  -  -      the first T is an insertion
"""

from typing import NamedTuple, Self

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import N, reverse_complement
from haploom.msa.base_positions import Placement

NOWHERE = -1
SURE = -1


class Layout(NamedTuple):
    """Each array has an item for each base."""

    bases: Bases
    chains: Ints
    positions: Ints
    is_reverse: Flags
    qualities: Ints
    # Why the base is unsure, or SURE.
    reasons: Ints

    @classmethod
    def of(cls, ref: Bases, haplotype: Chains, contig: int, start: int, end: int) -> Self:
        length = end - start
        layout = cls(
            bases=np.full(length, N, np.uint8),
            chains=np.full(length, NOWHERE),
            positions=np.full(length, NOWHERE),
            is_reverse=np.zeros(length, np.bool_),
            qualities=np.zeros(length, np.int64),
            reasons=np.full(length, SURE),
        )
        table = haplotype.table
        overlaps = (table["query_start"] < end) & (table["query_end"] > start)
        for chain in np.flatnonzero(overlaps & (table["contig"] == contig)).tolist():
            layout._enter_chain(ref, haplotype, chain, start)
        for offset, bases in haplotype.unplaced_within(contig, start, end):
            layout.bases[offset - start : offset - start + len(bases)] = bases
        return layout

    def part(self, start: int, end: int) -> "Layout":
        return Layout._make(column[start:end] for column in self)

    def turned(self) -> "Layout":
        """Return the layout of the reverse complement."""
        backwards = Layout._make(column[::-1] for column in self)
        return backwards._replace(
            bases=reverse_complement(self.bases), is_reverse=~backwards.is_reverse
        )

    def matches(self, ref: Bases) -> Flags:
        """Flag the bases that lie on an equal base of the reference."""
        complements = reverse_complement(self.bases)[::-1]
        along_reference = np.where(self.is_reverse, complements, self.bases)
        found: Flags = (self.positions != NOWHERE) & (ref[self.positions] == along_reference)
        return found

    def _enter_chain(self, ref: Bases, haplotype: Chains, chain: int, origin: int) -> None:
        record = haplotype.table[chain]
        query_start, query_end, reverse = record[["query_start", "query_end", "reverse"]].tolist()
        start, end = max(origin, query_start), min(origin + len(self.bases), query_end)
        first = query_end - end if reverse else start - query_start
        edits, ref_start, ref_end, before = haplotype.edits_around(
            chain, first, first + end - start
        )
        wanted = slice(first - before, first - before + end - start)
        bases = edits.spell(ref, 0, len(edits), ref_start, ref_end)[wanted]
        placement = Placement.of_edits(edits, ref_start, ref_end)
        positions = placement.position[wanted] + ref_start
        reasons = np.full(len(positions), SURE)
        for _, low, high, reason in haplotype.unsure[haplotype.unsure["row"] == chain].tolist():
            reasons[slice(*positions.searchsorted([low, high]))] = reason
        positions[placement.is_inserted[wanted]] = NOWHERE

        own, step = slice(start - origin, end - origin), -1 if reverse else 1
        self.bases[own] = reverse_complement(bases) if reverse else bases
        self.chains[own] = chain
        self.positions[own] = positions[::step]
        self.is_reverse[own] = reverse
        self.qualities[own] = record["quality"]
        self.reasons[own] = reasons[::step]
