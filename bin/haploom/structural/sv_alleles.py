"""Threads the alleles of one site of structural variation into the structural graph.

An allele here is a run of differences from the reference, in one row of the MSA. The MSA has
already aligned the alleles with each other, so two that share sequence have bases in the same
columns. Alleles are added one at a time. An allele's bases

- in columns that an earlier allele brought follow that one's sequence, even where they differ;
- in other columns become a *novel sequence*, if they are 50 or more in a row;
- are otherwise left out, as small variation.

With two insertions before position 8000, of which the second has 120 more bases in its middle:

    first     aaaaaaaa------aaaaaaaa      all 900 bases become the novel sequence A
    second    aaaaaaaabbbbbbaaaaaaaa      only the 120 become the novel sequence B

    links of the first     ref:8000 -> A:0                                 A:900 -> ref:8000
    links of the second    ref:8000 -> A:0   A:450 -> B:0   B:120 -> A:450   A:900 -> ref:8000

An allele is then known by its links. A link that skips fewer than 50 bases of one sequence is
dropped, and one that is within 50 bases of an earlier link is replaced by that link. So alleles
that differ only a little get the same links.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases, Ints, changes, true_runs
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.graph.columns import base_columns

# In place of the number of a novel sequence.
ON_REFERENCE = -1
# In place of the novel sequence of a column that has none yet.
_UNCLAIMED = -1
# An allele follows an earlier one's sequence only over at least this many bases.
_MIN_SHARED_LENGTH = MIN_SV_LENGTH // 2


class Point(NamedTuple):
    """The place before a base of the reference store or of a novel sequence."""

    # The novel sequence's number, or ON_REFERENCE.
    sequence: int
    position: int


class Link(NamedTuple):
    """An allele follows one sequence up to `leaving`, and goes on from `entering`."""

    leaving: Point
    entering: Point


@dataclass(frozen=True)
class NovelSequence:
    """Bases that neither the reference nor an earlier allele has, and the contig they are from."""

    haplotype: int
    contig: int
    # Where they start on the contig's forward strand.
    offset: int
    # `bases` run along the reference. This says that the contig has their reverse complement.
    reverse: bool
    bases: Bases


@dataclass
class Additions:
    """What the structural graph has besides the reference."""

    novel: list[NovelSequence] = field(default_factory=list)
    # Each link, and the number of the first haplotype to have it.
    links: dict[Link, int] = field(default_factory=dict)

    def extend(self, later: "Additions") -> None:
        """Take in what was found further along the reference, and number its sequences anew."""

        def renumbered(point: Point) -> Point:
            shift = 0 if point.sequence == ON_REFERENCE else len(self.novel)
            return Point(point.sequence + shift, point.position)

        for link, haplotype in later.links.items():
            self.links[Link._make(map(renumbered, link))] = haplotype
        self.novel += later.novel


class _Stretch(NamedTuple):
    """An interval of an allele's bases, and the interval of a novel sequence that stands for it."""

    start: int
    end: int
    novel_start: Point
    novel_end: Point


class Site:
    """The alleles of a site, and the novel base that stands for each of their columns so far."""

    def __init__(self, graph: Additions, alleles: list[Edits]) -> None:
        self._graph = graph
        self._alleles = alleles
        columns = [base_columns(allele) for allele in alleles]
        distinct_columns, numbers = np.unique(np.concatenate(columns), return_inverse=True)
        # For each allele the column of each base, with the site's columns numbered from 0.
        self._columns = np.split(numbers, np.cumsum([len(part) for part in columns])[:-1])
        # For each column a novel sequence, and a position on that.
        self._novel_sequences = np.full(len(distinct_columns), _UNCLAIMED)
        self._novel_positions = np.zeros(len(distinct_columns), np.int64)
        self._links: list[Link] = []

    def add(self, number: int, row: np.void, row_offset: int) -> tuple[Link, ...]:
        """Add an allele to the graph, and return its links.

        `row` is the MSA's row that has the allele, and `row_offset` its bases before the allele.
        """
        allele = self._alleles[number]
        columns = self._columns[number]
        stretches = self._shared_stretches(columns)
        for start, end in _long_intervals_outside(stretches, len(columns)):
            novel = _novel_sequence(row, row_offset + start, allele.bases[start:end])
            sequence = self._add_novel(novel, columns[start:end])
            stretches.append(_Stretch(start, end, Point(sequence, 0), Point(sequence, end - start)))
        return tuple(
            self._add_link(link, int(row["haplotype"]))
            for link in _links_between(allele, sorted(stretches))
            if _distance(link.leaving, link.entering) >= MIN_SV_LENGTH
        )

    def _shared_stretches(self, columns: Ints) -> list[_Stretch]:
        """Find the intervals of an allele that follow one novel sequence, but for small gaps."""
        claimed = np.flatnonzero(self._novel_sequences[columns] != _UNCLAIMED)
        if not len(claimed):
            return []
        sequences = self._novel_sequences[columns[claimed]]
        positions = self._novel_positions[columns[claimed]]
        starts_a_stretch = changes(sequences)
        starts_a_stretch[1:] |= np.diff(claimed) > MIN_SV_LENGTH  # The allele has more there.
        starts_a_stretch[1:] |= np.diff(positions) > MIN_SV_LENGTH  # The novel sequence has.
        firsts = np.flatnonzero(starts_a_stretch)
        lasts = np.append(firsts[1:], len(claimed)) - 1
        stretches = []
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            start, end = int(claimed[first]), int(claimed[last]) + 1
            if end - start >= _MIN_SHARED_LENGTH:
                sequence = int(sequences[first])
                novel_start = Point(sequence, int(positions[first]))
                novel_end = Point(sequence, int(positions[last]) + 1)
                stretches.append(_Stretch(start, end, novel_start, novel_end))
        return stretches

    def _add_novel(self, novel: NovelSequence, columns: Ints) -> int:
        """Add a novel sequence, let it claim those of its columns that are free, and number it."""
        sequence = len(self._graph.novel)
        self._graph.novel.append(novel)
        free = np.flatnonzero(self._novel_sequences[columns] == _UNCLAIMED)
        self._novel_sequences[columns[free]] = sequence
        self._novel_positions[columns[free]] = free
        return sequence

    def _add_link(self, link: Link, haplotype: int) -> Link:
        """Return an earlier link of the site that is nearly the same, or else add this one."""
        for earlier in self._links:
            shift = _distance(link.leaving, earlier.leaving)
            shift += _distance(link.entering, earlier.entering)
            if shift < MIN_SV_LENGTH:
                return earlier
        self._links.append(link)
        self._graph.links[link] = haplotype
        return link


def _long_intervals_outside(stretches: list[_Stretch], length: int) -> list[tuple[int, int]]:
    """Return the intervals of an allele that are in no stretch, and long enough to be novel."""
    is_outside = np.ones(length, np.bool_)
    for stretch in stretches:
        is_outside[stretch.start : stretch.end] = False
    intervals = np.column_stack(true_runs(is_outside)).tolist()
    return [(start, end) for start, end in intervals if end - start >= MIN_SV_LENGTH]


def _links_between(allele: Edits, stretches: list[_Stretch]) -> list[Link]:
    """Link the reference before an allele, its stretches in order, and the reference after it."""
    links = []
    leaving = Point(ON_REFERENCE, int(allele.pos[0]))
    for stretch in stretches:
        links.append(Link(leaving, stretch.novel_start))
        leaving = stretch.novel_end
    return [*links, Link(leaving, Point(ON_REFERENCE, int(allele.end[-1])))]


def _distance(first: Point, second: Point) -> int:
    """Count the bases between two points. On different sequences they are an SV's length apart."""
    if first.sequence != second.sequence:
        return MIN_SV_LENGTH
    return abs(first.position - second.position)


def _novel_sequence(row: np.void, row_offset: int, bases: Bases) -> NovelSequence:
    """Describe bases that start `row_offset` into a row, counted in the reference's direction."""
    if row["reverse"]:
        offset = row["query_end"] - row_offset - len(bases)
    else:
        offset = row["query_start"] + row_offset
    return NovelSequence(
        haplotype=int(row["haplotype"]),
        contig=int(row["contig"]),
        offset=int(offset),
        reverse=bool(row["reverse"]),
        bases=bases.copy(),  # A view would keep the whole shard's bases.
    )
