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
one such event to the next. And sources that are alike in the site are moved as one *group*, so the
work follows the distinct sequences and not the contigs.

A contig here is, more exactly, a *stretch*: a part of a row that a VCF can describe
(known_spans.py).
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import POS, REF_LENGTH, ROW, SLOT, Edits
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


@dataclass(eq=False)
class _Group:
    """Sources that have the same edits in the site, the same exit, and the same sequences in R."""

    example: int
    size: int
    exit: int | None  # None if they go on beyond the site.
    sequences: set[bytes]


def site_haplotypes(
    ref: Bases, stretches: Stretches, carriers: Ints, start: int, end: int, cap: Cap
) -> set[bytes]:
    """Return what R spells over a site, with the insertions at both its ends.

    `carriers` are the stretches with edits there. Raises `EntryRefusedError` if the cap turns a
    stretch away.
    """
    if not cap.counts_all:
        affordable = _MAX_RECOMBINANT_BASES // (end - start + 1)
        cap = Cap(min(cap.limit, affordable), counts_all=False)
    plain_count, present, events = _stretches_at(stretches, carriers, start, end)
    haplotypes = _Haplotypes(ref, stretches, carriers, start, end, cap)
    haplotypes.begin(plain_count, present)
    for point, at_point in groupby(sorted(events), key=lambda event: event.point):
        haplotypes.extend_to(point)
        moving = [event.stretch for event in at_point]
        if point.side == _ENTRY:
            haplotypes.enter(moving)
        else:
            haplotypes.exit(moving)
    haplotypes.extend_to(_Point(end, _ENTRY))
    return haplotypes.sequences()


def _stretches_at(
    stretches: Stretches, carriers: Ints, start: int, end: int
) -> tuple[int, list[int], list[_Event]]:
    """Sort out the stretches that touch a site.

    Returns how many are *plain*: they span it without an edit. Then come the others that run into
    it from the left, and the events in it.
    """
    starts, ends = stretches.starts, stretches.ends
    touches_site = (starts <= end) & (ends > start) & (ends > starts)
    is_plain = (starts < start) & (ends > end)
    is_plain[carriers] = False
    present = []
    events = []
    for stretch in np.flatnonzero(touches_site & ~is_plain).tolist():
        if starts[stretch] < start or stretch in stretches.resumed:
            present.append(stretch)
        else:
            events.append(_Event(_Point(int(starts[stretch]), _ENTRY), stretch))
        if ends[stretch] <= end:
            events.append(_Event(_Point(int(ends[stretch]), _EXIT), stretch))
    return int(np.count_nonzero(is_plain)), present, events


class _Haplotypes:
    """The set R, as it moves through one site."""

    def __init__(
        self, ref: Bases, stretches: Stretches, carriers: Ints, start: int, end: int, cap: Cap
    ) -> None:
        self._ref = ref
        self._stretches = stretches
        self._cap = cap
        self._start, self._end = start, end
        self._reached = _Point(start, _EXIT)
        self._edits_in_site = _edits_as_keys(stretches.edits, carriers, start, end)
        self._reference = _Group(_REFERENCE, 1, None, {b""})
        self._groups = [self._reference]
        self._group_of: dict[int, _Group] = {}

    def begin(self, plain_count: int, present: list[int]) -> None:
        """Add the stretches that run into the site. The plain ones copy the reference's bases."""
        if plain_count:
            self._groups.append(_Group(_REFERENCE, plain_count, None, {b""}))
        self._add(present, {b""})

    def sequences(self) -> set[bytes]:
        return set().union(*(group.sequences for group in self._groups))

    def extend_to(self, point: _Point) -> None:
        """Let every haplotype copy its source up to a point."""
        if point == self._reached:
            return
        sources = np.array([group.example for group in self._groups])
        spelled = _spell(self._ref, self._stretches.edits, sources, self._reached, point)
        for group, added in zip(self._groups, spelled, strict=True):
            group.sequences = {sequence + added for sequence in group.sequences}
        self._reached = point

    def enter(self, entering: list[int]) -> None:
        """Let every sequence go on with each new stretch, or only the reference's if R is full."""
        sequences = self.sequences()
        count = self._count()
        admitted = 0
        while admitted < len(entering) and count < self._cap.limit:
            count += self._weight(sequences)
            admitted += 1
        if admitted < len(entering) and self._cap.counts_all:
            raise EntryRefusedError(entering[admitted])
        ref_so_far = self._ref[self._start : self._reached.position]
        self._add(entering[:admitted], sequences)
        self._add(entering[admitted:], {ref_so_far.tobytes()})

    def exit(self, exiting: list[int]) -> None:
        """Hand their sequences to the sources that go on, or only to the reference if R is full."""
        going_on = [group for group in self._groups if group.exit != self._reached.position]
        count = self._count()
        handed = set()
        for group in map(self._group_of.pop, exiting):
            is_full = count >= self._cap.limit
            count -= self._weight(group.sequences)
            if (group, is_full) in handed:
                continue
            handed.add((group, is_full))
            for heir in [self._reference] if is_full else going_on:
                count += heir.size * len(group.sequences - heir.sequences)
                heir.sequences |= group.sequences
        self._groups = going_on

    def _add(self, stretches: list[int], sequences: set[bytes]) -> None:
        alike = defaultdict(list)
        for stretch in stretches:
            end = self._stretches.ends.item(stretch)
            exit = end if end <= self._end else None
            alike[exit, self._edits_in_site.get(stretch)].append(stretch)
        for (exit, _), members in alike.items():
            self._groups.append(_Group(members[0], len(members), exit, set(sequences)))
            self._group_of |= dict.fromkeys(members, self._groups[-1])

    def _count(self) -> int:
        """Count the haplotypes, as the cap does."""
        return sum(group.size * self._weight(group.sequences) for group in self._groups)

    def _weight(self, sequences: set[bytes]) -> int:
        """Count those of one source."""
        return len(sequences) - (not self._cap.counts_all)


def _edits_as_keys(
    edits: Edits, carriers: Ints, start: int, end: int
) -> dict[int, tuple[bytes, bytes]]:
    """Give each carrier a key, which is equal for those with the same edits in the interval."""
    spans = np.column_stack([carriers, *edits.between(carriers, start, end)])
    return {
        carrier: (
            edits.table[first:last, POS:SLOT].tobytes(),
            edits.slice(first, last).bases.tobytes(),
        )
        for carrier, first, last in spans.tolist()
    }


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
