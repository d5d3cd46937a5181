"""Reads the graph of structural variation, that of 50 bases and more, off the MSA.

The result is the kind of graph that minigraph makes (Li, Feng and Chu 2020): the reference, to
which one haplotype after another adds only the long sequences and links that are not there yet.
But nothing is aligned again here, as the MSA already says which bases correspond.

A *run* is a series of one row's differences from the reference with no match between them. For
each shard of the MSA:

1. The runs that are structural variants are picked out.
2. Those that overlap or touch on the reference make a *site*.
3. A site's runs are added to the graph in the order of the haplotypes, and each is described by
   the links that it takes (`sv_alleles.py`).
4. The haplotypes that span the site are grouped by their links. If there is an allele other than
   the reference's, the site is reported as a *bubble*.

    haplotype 0    deletes 1000-1300                  allele 1
    haplotype 1    deletes 1010-1300                  allele 1, as its link is nearly the same
    haplotype 2    inserts 400 bases before 1200      allele 2
    haplotype 3    deletes 1100-1120                  allele 0, the reference's

These make one bubble, from 1000 to 1300. In a tandem array, other links may still spell the same
allele, which `tandem_arrays.py` sees to.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases, Ints, merge_intervals, offsets_of
from haploom.core.bases import assembly_gaps
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.shard_msa import ShardMsa
from haploom.structural.sv_alleles import Additions, Link, Site


@dataclass(frozen=True)
class Bubble:
    """An interval of the reference store, and the alleles that haplotypes have for it."""

    start: int
    end: int
    # The first is the reference's. Each other is spelled as its first carrier has it.
    alleles: list[Bases]
    # For each allele, the numbers of the haplotypes that have it.
    carriers: list[list[int]]


class _SiteRuns(NamedTuple):
    """A site's interval of the reference, and the indexes of its runs in the order of the rows."""

    start: int
    end: int
    runs: list[int]


class Structure(Additions):
    """The structural graph, which grows as it is given the shards in the reference's order."""

    def add(self, ref: Bases, msa: ShardMsa) -> Iterator[Bubble]:
        """Add the next shard to the graph, and yield its bubbles. They must all be consumed."""
        first_edits = np.flatnonzero(msa.edits.starts_a_run())
        runs = msa.edits.merged(first_edits)
        # Run i is made of the edits from `edit_offsets[i]` up to `edit_offsets[i + 1]`.
        edit_offsets = np.append(first_edits, len(msa.edits))
        row_offsets = _offsets_in_rows(msa, runs)
        structural = _structural_runs(ref, msa.edits, runs, edit_offsets)

        for start, end, members in _sites(runs, structural):
            alleles = [msa.edits.slice(edit_offsets[run], edit_offsets[run + 1]) for run in members]
            site = Site(self, alleles)
            links_of_row: dict[int, tuple[Link, ...]] = defaultdict(tuple)
            for number, run in enumerate(members):
                row = int(runs.row[run])
                links_of_row[row] += site.add(number, msa.rows[row], row_offsets[run])
            bubble = _bubble(ref, msa, start, end, links_of_row)
            if len(bubble.alleles) > 1:
                yield bubble


def _offsets_in_rows(msa: ShardMsa, runs: Edits) -> Ints:
    """Return how far into its row each run starts."""
    rows = msa.rows
    # The bases inserted less those deleted by all earlier runs, of whichever row.
    gained = offsets_of(runs.alt_length - runs.ref_length)
    gained_before_row = gained[np.searchsorted(runs.row, np.arange(len(rows)))]
    shifts = rows["bases_before"] - np.maximum(rows["start"], msa.start) - gained_before_row
    offsets: Ints = runs.pos + gained[:-1] + shifts[runs.row]
    return offsets


def _structural_runs(ref: Bases, edits: Edits, runs: Edits, edit_offsets: Ints) -> Ints:
    """Return the indexes of the runs that are structural variants.

    Such a run has 50 or more inserted and deleted bases, and is that long on the reference or on
    the contig. One that replaces an assembly gap of the reference is no variant.
    """
    gap_bases_before = offsets_of(np.abs(edits.alt_length - edits.ref_length))
    gap_bases = np.diff(gap_bases_before[edit_offsets])
    longer_side = np.maximum(runs.ref_length, runs.alt_length)
    large = np.flatnonzero((gap_bases >= MIN_SV_LENGTH) & (longer_side >= MIN_SV_LENGTH))
    intervals = zip(runs.pos[large].tolist(), runs.end[large].tolist(), strict=True)
    replaces_gap = [_has_assembly_gap(ref[start:end]) for start, end in intervals]
    return np.delete(large, np.flatnonzero(replaces_gap))


def _has_assembly_gap(bases: Bases) -> bool:
    gap_starts, _ = assembly_gaps(bases)
    return len(gap_starts) > 0


def _sites(runs: Edits, chosen: Ints) -> list[_SiteRuns]:
    """Group those of the chosen runs that overlap or touch, in the reference's order."""
    starts, ends = merge_intervals(runs.pos[chosen], runs.end[chosen])
    sites = [_SiteRuns(start, end, []) for start, end in np.column_stack([starts, ends]).tolist()]
    site_numbers = np.searchsorted(starts, runs.pos[chosen], "right") - 1
    for run, number in zip(chosen.tolist(), site_numbers.tolist(), strict=True):
        sites[number].runs.append(run)
    return sites


def _bubble(
    ref: Bases, msa: ShardMsa, start: int, end: int, links_of_row: Mapping[int, tuple[Link, ...]]
) -> Bubble:
    return grouped_alleles(ref, msa, start, end, lambda _, row: links_of_row.get(row, ()))


def grouped_alleles(
    ref: Bases,
    msa: ShardMsa,
    start: int,
    end: int,
    variants_of: Callable[[int, int], tuple[Hashable, ...]],
) -> Bubble:
    """Group the haplotypes that span an interval by their variants. The reference has none.

    `variants_of` is given a haplotype's number and its row.
    """
    alleles = [ref[start:end]]
    carriers: dict[tuple[Hashable, ...], list[int]] = {(): []}
    for haplotype, row in _best_spanning_rows(msa, start, end):
        variants = variants_of(haplotype, row)
        if variants not in carriers:
            alleles.append(msa.spell(ref, row, start, end))
            carriers[variants] = []
        carriers[variants].append(haplotype)
    return Bubble(start, end, alleles, list(carriers.values()))


def _best_spanning_rows(msa: ShardMsa, start: int, end: int) -> list[tuple[int, int]]:
    """Return each haplotype that spans an interval, in order, with its best row that does.

    The best row has the highest score. Of equal ones it is the first.
    """
    rows = msa.rows
    spanning = np.flatnonzero((rows["start"] < start) & (rows["end"] > end))
    worst_first = spanning[np.lexsort((-spanning, rows["score"][spanning]))]
    # A haplotype's last entry is the one that stays.
    best = dict(zip(rows["haplotype"][worst_first].tolist(), worst_first.tolist(), strict=True))
    return sorted(best.items())
