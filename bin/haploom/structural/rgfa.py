"""Writes sv.rgfa.gz: the structural graph in the rGFA format of minigraph (Li, Feng and Chu 2020).

The graph is given as whole sequences, the reference's and the novel ones, and links between points
on them. GFA can link only the ends of segments, so each sequence is cut at every point that a link
or an inversion uses. For a deletion of 100-400 and an insertion before 700:

    reference   s1 0-100    s2 100-400    s3 400-700    s4 700-end
    novel       s5
    links       s1-s2, s2-s3, s3-s4 along the reference;  s1-s3;  s3-s5, s5-s4

A segment's tags say where it is from. Its rank, like a link's, is 0 for the reference, and else
counts the haplotype that first had it from 1. A novel segment is written as its contig has it, so
one from a reversed contig is passed in reverse by its links.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import reverse_complement
from haploom.core.names import written, written_haplotype
from haploom.core.steps import opposite, step_of
from haploom.core.store import SequenceStore
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.gfa.elements import Origin
from haploom.formats.gfa.line_writer import (
    around_sequence,
    link_line,
    named_steps,
    rgfa_link_tags,
    rgfa_segment_tags,
)
from haploom.graph.joining import Owner
from haploom.structural.rearrangements import Breakend
from haploom.structural.sv_alleles import ON_REFERENCE, Additions, Link, NovelSequence, Point

_REFERENCE_RANK = 0


def write_rgfa(
    path: Path,
    reference: SequenceStore,
    additions: Additions,
    inversions: Mapping[tuple[Breakend, Breakend], int],
    haplotypes: Sequence[Owner],
) -> dict[str, int]:
    """Write the file, and return its numbers of segments, links and bases.

    `inversions` has the two ends of each junction, and the number of the first haplotype with it.
    """
    cuts = _cuts(reference, additions.links, inversions)
    with BgzfWriter(path) as out:
        writer = _Writer(out)
        writer.write_reference(reference, cuts[ON_REFERENCE])
        by_haplotype = sorted(enumerate(additions.novel), key=lambda item: item[1].haplotype)
        for number, novel in by_haplotype:
            writer.write_novel(number, novel, haplotypes[novel.haplotype], cuts[number])
        for link, haplotype in additions.links.items():
            writer.add_link(link, _rank(haplotype))
        for (first, second), haplotype in inversions.items():
            writer.add_junction(first, second, _rank(haplotype))
        writer.write_links()
    return writer.figures()


def _rank(haplotype: int) -> int:
    return haplotype + 1


def _cuts(
    reference: SequenceStore, links: Iterable[Link], inversions: Iterable[tuple[Breakend, Breakend]]
) -> dict[int, set[int]]:
    """Return the positions at which to cut, by the novel sequence's number or ON_REFERENCE."""
    cuts: dict[int, set[int]] = defaultdict(set)
    cuts[ON_REFERENCE].update(reference.starts.tolist())
    cuts[ON_REFERENCE].update((reference.starts + reference.lengths).tolist())
    cuts[ON_REFERENCE].update(end.position for ends in inversions for end in ends)
    for link in links:
        for point in link:
            cuts[point.sequence].add(point.position)
    return cuts


class _Writer:
    """Writes segments as they come, and collects the links between them to write last."""

    def __init__(self, out: BgzfWriter) -> None:
        self._out = out
        self._names: list[bytes] = []
        self._base_count = 0
        # The steps that start and that end at each cut, in the reference's direction.
        self._step_from: dict[Point, int] = {}
        self._step_to: dict[Point, int] = {}
        # By the two steps of each link. A link keeps the first rank that it is given.
        self._ranks: dict[tuple[int, int], int] = {}

    def write_reference(self, reference: SequenceStore, cuts: set[int]) -> None:
        for start, end in pairwise(sorted(cuts)):
            sequence_start, sequence_end = reference.bounds_at(start)
            if start >= sequence_end:  # The separator between two sequences.
                continue
            name = reference.names[reference.starts.searchsorted(sequence_start)]
            origin = Origin(name.encode(), start - sequence_start, _REFERENCE_RANK)
            bases = reference.bases[start:end]
            self._write_segment(Point(ON_REFERENCE, start), bases, origin, reverse=False)

    def write_novel(self, number: int, novel: NovelSequence, owner: Owner, cuts: set[int]) -> None:
        contig = written(owner.contig_names[novel.contig])
        name = f"{written_haplotype(owner.haplotype.name)}#{contig}".encode()
        length = len(novel.bases)
        for start, end in pairwise(sorted(cuts | {0, length})):
            offset = novel.offset + (length - end if novel.reverse else start)
            origin = Origin(name, offset, _rank(novel.haplotype))
            self._write_segment(Point(number, start), novel.bases[start:end], origin, novel.reverse)

    def _write_segment(self, start: Point, bases: Bases, origin: Origin, reverse: bool) -> None:
        """Write a segment, and link it to the one before it on its sequence."""
        segment = len(self._names) + 1
        name = b"s%d" % segment
        self._names.append(name)
        self._base_count += len(bases)

        step = step_of(segment, reverse)
        self._step_from[start] = step
        self._step_to[Point(start.sequence, start.position + len(bases))] = step
        if start in self._step_to:
            self._ranks[self._step_to[start], step] = origin.rank

        tags = rgfa_segment_tags(len(bases), origin)
        before, after = around_sequence(name, len(bases), tags, version=1)
        self._out.write(before)
        self._out.write(reverse_complement(bases) if reverse else bases)
        self._out.write(after)

    def add_link(self, link: Link, rank: int) -> None:
        self._ranks.setdefault((self._step_to[link.leaving], self._step_from[link.entering]), rank)

    def add_junction(self, first: Breakend, second: Breakend, rank: int) -> None:
        """Add the link that arrives at one breakend and goes away from the other."""
        steps = self._step_towards(first), opposite(self._step_towards(second))
        self._ranks.setdefault(steps, rank)

    def _step_towards(self, breakend: Breakend) -> int:
        """Return the step that arrives at a breakend, over the bases that the contig has."""
        point = Point(ON_REFERENCE, breakend.position)
        return self._step_to[point] if breakend.left else opposite(self._step_from[point])

    def write_links(self) -> None:
        """Write the links in the order of their segments, with - before +."""
        links = sorted(self._ranks, key=lambda link: tuple(map(opposite, link)))
        sources, targets = np.array(links, np.int64).reshape(-1, 2).T
        for link, source, target in zip(
            links, named_steps(self._names, sources), named_steps(self._names, targets), strict=True
        ):
            self._out.write(link_line(source, target, tags=rgfa_link_tags(self._ranks[link])))

    def figures(self) -> dict[str, int]:
        return {"segments": len(self._names), "links": len(self._ranks), "bases": self._base_count}
