"""Stringing a draft's contigs, their joins and their extensions together.

Each end of a contig has at most one join, so the joins tie the contigs into lines and circles.
Each of these becomes one output contig. It is spelled by entering a contig at one end, leaving it
at the other, and crossing the join there. A contig that is entered at its tail is reversed.
Here the tail of a is joined to the tail of b:

    extension    a, head to tail    join    b, tail to head    extension
    .........    --------------->   ....    <---------------   .........

Only the two outer ends of a line get their extensions, and a circle gets none.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import reverse_complement
from haploom.core.store import SequenceStore
from haploom.extension.contig_ends import HEAD, contig_of, end_of, other_end, side_of
from haploom.extension.extensions_tsv import EXTENSION, INPUT, JOIN, NO_VALUE, LayoutPart
from haploom.extension.joins import Join
from haploom.extension.walking import Extension


class OutputContig(NamedTuple):
    name: str
    bases: Bases
    parts: list[LayoutPart]


def lay_out(
    contigs: SequenceStore, extensions: dict[int, Extension], joins: Sequence[Join]
) -> Iterator[OutputContig]:
    """Spell the output contigs. Every input contig is whole in one of them.

    Each has the name, the strand and the place in the file of its input contig that comes first
    in the draft.
    """
    join_at = {end: join for join in joins for end in join.ends}
    used: set[int] = set()
    for contig, name in enumerate(contigs.names):
        if contig in used:
            continue
        entries = _entries(contig, join_at)
        used.update(contig_of(entry) for entry in entries)

        output = _Speller(name)
        # A circle is opened at one of its joins, whose bases go to the far end.
        is_circle = entries[0] in join_at
        if not is_circle:
            output.add_extension(extensions.get(entries[0]), reverse=True)
        for entry in entries:
            output.add_input(contigs, entry)
            exit_end = other_end(entry)
            if exit_end in join_at:
                output.add_join(join_at[exit_end], exit_end)
            else:
                output.add_extension(extensions.get(exit_end), reverse=False)
        yield output.finish()


def _entries(contig: int, join_at: dict[int, Join]) -> list[int]:
    """The ends at which the contigs of a line or circle are entered, in order.

    `contig` is one of them, and is entered at its head. In a circle it comes last.
    """
    entries = [end_of(contig, HEAD)]
    while entries[-1] in join_at:
        earlier_exit = join_at[entries[-1]].partner(entries[-1])
        if contig_of(earlier_exit) == contig:
            return entries[::-1]
        entries.append(other_end(earlier_exit))
    entries.reverse()
    while (exit_end := other_end(entries[-1])) in join_at:
        entries.append(join_at[exit_end].partner(exit_end))
    return entries


class _Speller:
    """Collects the bases and the parts of one output contig, from left to right."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._stretches: list[Bases] = []
        self._parts: list[LayoutPart] = []
        self._length = 0
        self._overlap = 0  # How many bases of the next input contig are spelled already.

    def add_extension(self, extension: Extension | None, reverse: bool) -> None:
        if extension is None or extension.safe_length == 0:
            return
        start = self._length
        bases = extension.bases[: extension.safe_length]
        self._append(reverse_complement(bases) if reverse else bases)
        reads = int(extension.reads[: extension.safe_length].min())
        self._parts.append(LayoutPart(self._name, start, self._length, EXTENSION, reads=reads))

    def add_input(self, contigs: SequenceStore, entry: int) -> None:
        contig = contig_of(entry)
        bases = contigs.sequence(contig)
        is_forward = side_of(entry) == HEAD
        start = self._length - self._overlap
        self._append((bases if is_forward else reverse_complement(bases))[self._overlap :])
        source = contigs.names[contig]
        strand = "+" if is_forward else "-"
        self._parts.append(LayoutPart(self._name, start, self._length, INPUT, source, strand))

    def add_join(self, join: Join, from_end: int) -> None:
        self._overlap = max(0, -join.gap)
        start = self._length - self._overlap
        self._append(join.fill if from_end == join.ends[0] else reverse_complement(join.fill))
        part = LayoutPart(
            self._name,
            start,
            self._length,
            JOIN,
            reads=join.reads if join.gap > 0 else NO_VALUE,
            pairs=join.pairs,
            evidence=join.evidence,
        )
        self._parts.append(part)

    def finish(self) -> OutputContig:
        return OutputContig(self._name, np.concatenate(self._stretches), self._parts)

    def _append(self, bases: Bases) -> None:
        self._stretches.append(bases)
        self._length += len(bases)
