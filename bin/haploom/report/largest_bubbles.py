"""Finds a build's largest bubbles, and the part of sv.rgfa.gz that the report draws for each.

A bubble is a site of structural variation, and a line of bubbles.bed. Its part of the graph is
found by following links from the reference segment before the site until they reach the reference
after it.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from haploom.core.steps import is_reverse, segment_index
from haploom.formats.gfa.elements import STEPS, Origin
from haploom.formats.gfa.general_parser import parse_outline
from haploom.results.folder import SV_GRAPH, Folder

_MAX_DRAWN_SEGMENTS = 80


class Segment(NamedTuple):
    length: int
    # The sequence that it is from, and where it starts on that.
    source: str
    offset: int
    on_reference: bool

    @property
    def end(self) -> int:
        return self.offset + self.length


@dataclass(frozen=True)
class LargeBubble:
    chrom: str
    start: int
    end: int
    repeat_class: str
    # Each allele's length and number of carriers. The reference's allele is first.
    lengths: list[int]
    carriers: list[int]
    # By name, in an order in which every link goes forwards, with a flank at each end.
    # Both are empty if the segments are too many to draw, or have no such order.
    segments: dict[str, Segment]
    links: list[tuple[str, str]]


class _BedLine(NamedTuple):
    """The columns of bubbles.bed, without the last, which has the alleles' sequences."""

    chrom: str
    start: str
    end: str
    allele_count: str
    repeat_class: str
    lengths: str
    carriers: str

    @classmethod
    def parse(cls, line: str) -> "_BedLine":
        return cls._make(line.split("\t", len(cls._fields))[: len(cls._fields)])

    def allele_lengths(self) -> list[int]:
        return list(map(int, self.lengths.split(",")))

    def carrier_counts(self) -> list[int]:
        return [0 if names == "." else names.count(",") + 1 for names in self.carriers.split(";")]


class _Outline(NamedTuple):
    """The rGFA without its sequences and inversions. Its links then all run with the reference."""

    segments: dict[str, Segment]
    successors: defaultdict[str, list[str]]


def largest_bubbles(folder: Folder, count: int) -> list[LargeBubble]:
    """Return up to `count` bubbles, that with the longest allele first."""
    with folder.file("bubbles.bed").open(encoding="utf-8") as file:
        lines = (_BedLine.parse(line) for line in file if not line.startswith("#"))
        largest = heapq.nlargest(count, lines, key=lambda line: max(line.allele_lengths()))
    if not largest:
        return []
    outline = _read_outline(folder)
    return [_large_bubble(outline, line) for line in largest]


def _read_outline(folder: Folder) -> _Outline:
    gfa = parse_outline(folder.file(SV_GRAPH))
    names = [name.decode() for name in gfa.names]
    segments = []
    for length, tags in zip(gfa.lengths.tolist(), gfa.tags, strict=True):
        origin = Origin.from_tags(tags)
        assert origin is not None
        segments.append(Segment(length, origin.sequence.decode(), origin.offset, origin.rank == 0))

    def is_inverted(step: int) -> bool:
        return bool(is_reverse(step)) and segments[segment_index(step)].on_reference

    successors = defaultdict(list)
    for source, target in gfa.links[:, STEPS].tolist():
        if not is_inverted(source) and not is_inverted(target):
            successors[names[segment_index(source)]].append(names[segment_index(target)])
    return _Outline(dict(zip(names, segments, strict=True)), successors)


def _large_bubble(outline: _Outline, line: _BedLine) -> LargeBubble:
    start, end = int(line.start), int(line.end)
    links = _links_within(outline, line.chrom, start, end)
    order = _forward_order(links)
    return LargeBubble(
        chrom=line.chrom,
        start=start,
        end=end,
        repeat_class=line.repeat_class,
        lengths=line.allele_lengths(),
        carriers=line.carrier_counts(),
        segments={name: outline.segments[name] for name in order},
        links=links if order else [],
    )


def _links_within(outline: _Outline, chrom: str, start: int, end: int) -> list[tuple[str, str]]:
    """Return the links from a site's left flank to its right, or none if they are too many."""
    on_chrom = {
        name: segment
        for name, segment in outline.segments.items()
        if segment.on_reference and segment.source == chrom
    }
    pending = [name for name, segment in on_chrom.items() if segment.offset < start <= segment.end]
    seen = set(pending)
    links = []
    while pending:
        if len(seen) > _MAX_DRAWN_SEGMENTS:
            return []
        name = pending.pop()
        if name in on_chrom and on_chrom[name].end > end:  # The right flank.
            continue
        successors = outline.successors[name]
        links += [(name, successor) for successor in successors]
        pending += [successor for successor in successors if successor not in seen]
        seen.update(successors)
    return links


def _forward_order(links: list[tuple[str, str]]) -> list[str]:
    """Order the segments so that every link goes forwards. Returns none if there is a cycle."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for source, target in links:
        sorter.add(target, source)
    try:
        return list(sorter.static_order())
    except CycleError:
        return []
