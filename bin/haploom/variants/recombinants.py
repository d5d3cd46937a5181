"""The alleles of a site of the Universal VCF at which contigs begin or end.

The problem. A contig that begins ("enters") or ends ("exits") inside a site spells only a part of
an allele. The NovoGraph paper completes that part with every sequence that could go with it.

The idea. The site is walked from left to right with the paper's set R of *haplotypes*. Each is the
sequence spelled so far, together with the *source* from which it copies the next bases: a contig
or the reference. R starts with an empty sequence for each source that runs into the site.

- Where a contig enters, every sequence in R may go on with it.
- Where a contig exits, its sequences may go on with every source that is left.

    reference   G A C G T        before the entry, R has   A (reference), T (contig 1)
    contig 1    G T T T T        the entry adds            A (contig 2), T (contig 2)
    contig 2        C C T        at the end, R spells      ACG, TTT, ACC, TCC
    site          -----

R can double with each entry, so it has a cap, the paper's U1. The paper extends R column by column.
But between two entries or exits every haplotype only copies its source, so here R is extended from
one such event to the next.

A contig here is, more exactly, a *stretch*: a part of a row that a VCF can describe
(known_spans.py).
"""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import POS, REF_LENGTH, ROW, Edits
from haploom.core.arrays import Bases, Ints
from haploom.variants.known_spans import Stretches

# A source is the number of a stretch, or this.
_REFERENCE = -1
# Two bases of the reference may have columns of inserted bases between them. A contig exits before
# those columns, right after its last base, and enters after them, right before its first.
_EXIT, _ENTRY = range(2)
# The most bases that the recombinants of one site may have together, unless `Cap.counts_all`.
_MAX_RECOMBINANT_BASES = 2_000_000


@dataclass(frozen=True)
class Cap:
    """The paper's U1: once R has `limit` haplotypes, it is full and no recombinants are added.

    With `counts_all`, as in the paper, every haplotype counts, and a full R turns contigs away.
    Otherwise the first haplotype of each source does not count, and every contig may enter.
    """

    limit: int
    counts_all: bool


class EntryRefusedError(Exception):
    """R was full when this stretch was to enter."""

    def __init__(self, stretch: int) -> None:
        self.stretch = stretch


class _Point(NamedTuple):
    """A place between two columns of the MSA, somewhere before the reference base `position`."""

    position: int
    side: int  # _EXIT or _ENTRY.


class _Event(NamedTuple):
    """A stretch enters or exits, as the side of the point says."""

    point: _Point
    stretch: int


def site_haplotypes(ref: Bases, stretches: Stretches, start: int, end: int, cap: Cap) -> set[bytes]:
    """Return what R spells over a site, with the insertions at both its ends.

    Raises `EntryRefusedError` if the cap turns a stretch away.
    """
    present, events = _stretches_at(stretches, start, end)
    if not cap.counts_all:
        affordable = _MAX_RECOMBINANT_BASES // (end - start + 1)
        cap = Cap(min(cap.limit, affordable), counts_all=False)
    haplotypes = _Haplotypes(ref, stretches, present, _Point(start, _EXIT), cap)
    for point, at_point in groupby(sorted(events), key=lambda event: event.point):
        haplotypes.extend_to(point)
        moving = [event.stretch for event in at_point]
        for stretch in moving:
            if point.side == _ENTRY:
                haplotypes.enter(stretch)
            else:
                haplotypes.exit(stretch, all_exiting=moving)
    haplotypes.extend_to(_Point(end, _ENTRY))
    return haplotypes.sequences()


def _stretches_at(stretches: Stretches, start: int, end: int) -> tuple[list[int], list[_Event]]:
    """Return the stretches that run into a site from the left, and the events in the site."""
    starts, ends = stretches.starts, stretches.ends
    touches_site = (starts <= end) & (ends > start) & (ends > starts)
    present = []
    events = []
    for stretch in np.flatnonzero(touches_site).tolist():
        if starts[stretch] < start or stretch in stretches.resumed:
            present.append(stretch)
        else:
            events.append(_Event(_Point(int(starts[stretch]), _ENTRY), stretch))
        if ends[stretch] <= end:
            events.append(_Event(_Point(int(ends[stretch]), _EXIT), stretch))
    return present, events


class _Haplotypes:
    """The set R, as it moves through one site."""

    def __init__(
        self, ref: Bases, stretches: Stretches, present: list[int], start: _Point, cap: Cap
    ) -> None:
        self._ref = ref
        self._stretches = stretches
        self._cap = cap
        self._start = start
        self._reached = start
        self._by_source = {source: {b""} for source in [_REFERENCE, *present]}

    def sequences(self) -> set[bytes]:
        return set().union(*self._by_source.values())

    def extend_to(self, point: _Point) -> None:
        """Let every haplotype copy its source up to a point."""
        if point == self._reached:
            return
        sources = list(self._by_source)
        spelled = _spell(self._ref, self._stretches.edits, np.array(sources), self._reached, point)
        for source, added in zip(sources, spelled, strict=True):
            self._by_source[source] = {sequence + added for sequence in self._by_source[source]}
        self._reached = point

    def enter(self, stretch: int) -> None:
        """Let every sequence go on with a new stretch, or only the reference's if R is full."""
        if not self._is_full():
            self._by_source[stretch] = self.sequences()
        elif self._cap.counts_all:
            raise EntryRefusedError(stretch)
        else:
            ref_so_far = self._ref[self._start.position : self._reached.position]
            self._by_source[stretch] = {ref_so_far.tobytes()}

    def exit(self, stretch: int, all_exiting: list[int]) -> None:
        """Hand a stretch's sequences to the sources that go on, or only the reference if R is full.

        `all_exiting` are all the stretches that exit at this point.
        """
        is_full = self._is_full()
        orphans = self._by_source.pop(stretch)
        for source, sequences in self._by_source.items():
            if source == _REFERENCE or not (is_full or source in all_exiting):
                sequences.update(orphans)

    def _is_full(self) -> bool:
        count = sum(map(len, self._by_source.values()))
        if not self._cap.counts_all:
            count -= len(self._by_source)
        return count >= self._cap.limit


def _spell(ref: Bases, edits: Edits, sources: Ints, since: _Point, until: _Point) -> list[bytes]:
    """Return the bases that each source has between two points. No edit is of the reference."""
    start, end = since.position, until.position
    # The insertions at a point's position lie after an exit, and before an entry.
    before_start, after_start = edits.between(sources, start, start)
    before_end, after_end = edits.between(sources, end, end)
    firsts = after_start if since.side == _ENTRY else before_start
    lasts = before_end if until.side == _EXIT else after_end

    # A deletion may reach in from the left.
    starts = np.full(len(sources), start)
    has_previous = np.flatnonzero(before_start > 0)
    previous = edits.table[before_start[has_previous] - 1]
    is_own = previous[:, ROW] == sources[has_previous]
    previous_ends = previous[:, POS] + previous[:, REF_LENGTH]
    starts[has_previous[is_own]] = previous_ends[is_own].clip(start, end)

    ref_text = ref[start:end].tobytes()
    return [
        edits.spell(ref, first, last, own_start, end).tobytes()
        if first < last
        else ref_text[own_start - start :]
        for first, last, own_start in np.column_stack([firsts, lasts, starts]).tolist()
    ]
