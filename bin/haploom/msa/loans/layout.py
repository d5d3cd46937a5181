"""Where each base of an interval of a contig lies, by the haplotype's chains.

bases       A  C  G  T  T  A  C
chains      -  3  3  3  3  -  -      - is NOWHERE
positions   - 70 71  - 72  -  -      the first T is an insertion
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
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


class _OnChain(NamedTuple):
    """The part of an excerpt that lies in one chain."""

    chain: int
    in_excerpt: slice
    step: int  # -1 if the chain is reverse.
    edits: Edits
    ref_start: int
    ref_end: int
    in_spelled: slice  # Among the bases that the edits spell on that interval of the reference.


class Excerpt:
    """An interval of a contig. Most are turned down for their bases, and never need a layout."""

    def __init__(self, ref: Bases, haplotype: Chains, contig: int, start: int, end: int) -> None:
        self._haplotype = haplotype
        self.bases = np.full(end - start, N, np.uint8)
        table = haplotype.table
        chains = np.flatnonzero(table["contig"] == contig)
        chains = chains[(table["query_start"][chains] < end) & (table["query_end"][chains] > start)]
        self._parts = [self._on_chain(chain, start) for chain in chains.tolist()]
        for part in self._parts:
            spelled = part.edits.spell(ref, 0, len(part.edits), part.ref_start, part.ref_end)
            bases = spelled[part.in_spelled]
            self.bases[part.in_excerpt] = reverse_complement(bases) if part.step < 0 else bases
        for offset, bases in haplotype.unplaced_within(contig, start, end):
            self.bases[offset - start : offset - start + len(bases)] = bases

    @cached_property
    def layout(self) -> Layout:
        length = len(self.bases)
        layout = Layout(
            bases=self.bases,
            chains=np.full(length, NOWHERE),
            positions=np.full(length, NOWHERE),
            is_reverse=np.zeros(length, np.bool_),
            qualities=np.zeros(length, np.int64),
            reasons=np.full(length, SURE),
        )
        unsure = self._haplotype.unsure
        for chain, own, step, edits, ref_start, ref_end, wanted in self._parts:
            placement = Placement.of_edits(edits, ref_start, ref_end)
            positions = placement.position[wanted] + ref_start
            reasons = np.full(len(positions), SURE)
            for _, low, high, reason in unsure[unsure["row"] == chain].tolist():
                reasons[slice(*positions.searchsorted([low, high]))] = reason
            positions[placement.is_inserted[wanted]] = NOWHERE
            layout.chains[own] = chain
            layout.positions[own] = positions[::step]
            layout.is_reverse[own] = step < 0
            layout.qualities[own] = self._haplotype.table["quality"][chain]
            layout.reasons[own] = reasons[::step]
        return layout

    def _on_chain(self, chain: int, origin: int) -> _OnChain:
        record = self._haplotype.table[chain]
        query_start, query_end = int(record["query_start"]), int(record["query_end"])
        start, end = max(origin, query_start), min(origin + len(self.bases), query_end)
        first = query_end - end if record["reverse"] else start - query_start
        edits, ref_start, ref_end, before = self._haplotype.edits_around(
            chain, first, first + end - start
        )
        return _OnChain(
            chain=chain,
            in_excerpt=slice(start - origin, end - origin),
            step=-1 if record["reverse"] else 1,
            edits=edits,
            ref_start=ref_start,
            ref_end=ref_end,
            in_spelled=slice(first - before, first - before + end - start),
        )
