"""The paper's set R of haplotypes, through a site at which contigs enter or exit.

Between two such events every haplotype only copies its source, so R is extended a stretch at a
time and not column by column.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from haploom.arrays import Bases
from haploom.variants.runs import Stretches

_REFERENCE = -1
_EXIT, _ENTRY = 0, 1
# Of the recombinants of one site, whatever U1 allows.
_MAX_RECOMBINANT_BASES = 2_000_000


@dataclass(frozen=True)
class Cap:
    """U1. With `all`, it counts every haplotype and turns contigs away, as in the paper."""

    limit: int
    all: bool


class EntryRefusedError(Exception):
    """U1 was reached when this stretch was to enter."""

    def __init__(self, stretch: int) -> None:
        self.stretch = stretch


def site_haplotypes(ref: Bases, stretches: Stretches, start: int, end: int, cap: Cap) -> set[bytes]:
    """What R spells from the column after `start - 1` to the one before `end`."""
    starts, ends = stretches.starts, stretches.ends
    current, events = {_REFERENCE: {b""}}, []
    for stretch in np.flatnonzero((starts <= end) & (ends > np.maximum(starts, start))).tolist():
        if starts[stretch] < start or stretch in stretches.resumed:
            current[stretch] = {b""}
        else:
            events.append((int(starts[stretch]), _ENTRY, stretch))
        if ends[stretch] <= end:
            events.append((int(ends[stretch]), _EXIT, stretch))
    plain, done = b"", (start, _EXIT)
    limit = cap.limit if cap.all else min(cap.limit, _MAX_RECOMBINANT_BASES // (end - start + 1))

    def is_full() -> bool:
        size = sum(map(len, current.values()))
        return (size if cap.all else size - len(current)) >= limit

    def extend_to(point: tuple[int, int]) -> None:
        nonlocal plain, done
        for source, sequences in current.items():
            added = _spell(ref, stretches, source, done, point)
            current[source] = {sequence + added for sequence in sequences}
        plain, done = plain + ref[done[0] : point[0]].tobytes(), point

    for point, group in groupby(sorted(events), key=lambda event: event[:2]):
        extend_to(point)
        moving = [stretch for _, _, stretch in group]
        for stretch in moving:
            full = is_full()
            if point[1] == _EXIT:
                leaving = current.pop(stretch)
                for source, sequences in current.items():
                    if source == _REFERENCE or not (full or source in moving):
                        sequences |= leaving
            elif full and cap.all:
                raise EntryRefusedError(stretch)
            else:
                current[stretch] = {plain} if full else set().union(*current.values())
    extend_to((end, _ENTRY))
    return set().union(*current.values())


def _spell(
    ref: Bases, stretches: Stretches, source: int, since: tuple[int, int], until: tuple[int, int]
) -> bytes:
    """A contig exits before the insertion block at its end, and enters after that at its start."""
    (start, _), (end, _) = since, until
    if source == _REFERENCE or since == until:
        return ref[start:end].tobytes()
    edits = stretches.edits
    (first,), (last,) = edits.between(np.array([source]), start, end)
    own = edits.slice(first, last)
    at_start, at_end = (int(np.sum((own.pos == at) & (own.ref_length == 0))) for at in (start, end))
    if first and edits.row[first - 1] == source:  # A deletion may reach in from the left.
        start = min(end, max(start, int(edits.pos[first - 1] + edits.ref_length[first - 1])))
    first += at_start if since[1] == _ENTRY else 0
    last -= at_end if until[1] == _EXIT else 0
    return edits.spell(ref, first, last, start, end).tobytes()
