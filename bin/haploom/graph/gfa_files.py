"""Writes any graph as GFA 1.0 or GFA 2. `formats/gfa/line_writer.py` knows the syntax."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from haploom.core.arrays import offsets_of
from haploom.core.steps import segment_index
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import DISTANCE, SOURCE, STEPS, TARGET
from haploom.formats.gfa.general_parser import parse_gfa
from haploom.formats.gfa.line_writer import (
    around_sequence,
    edge_line,
    gap_line,
    header_line,
    link_line,
    named_steps,
    path_line,
    path_name,
)
from haploom.graph.sequence_graph import SequenceGraph, distinct_links


def graph_as_gfa(graph: SequenceGraph, version: int) -> Iterator[bytes]:
    """Yield the lines of the file, for the `version` 1 or 2."""
    names = list(graph.names or (b"%d" % segment for segment in range(1, len(graph) + 1)))
    yield header_line(f"{version}.0", graph.reference_sample)
    yield from _segment_lines(graph, names, version)
    yield from _link_lines(graph, names, version)
    yield from _path_lines(graph, names, version)


def _segment_lines(graph: SequenceGraph, names: Sequence[bytes], version: int) -> Iterator[bytes]:
    all_tags = graph.tags or [b""] * len(graph)
    for name, bases, tags in zip(names, graph.segments, all_tags, strict=True):
        before, after = around_sequence(name, len(bases), tags, version)
        yield before + bases + after


def _link_lines(graph: SequenceGraph, names: Sequence[bytes], version: int) -> Iterator[bytes]:
    sources = named_steps(names, graph.links[:, SOURCE])
    targets = named_steps(names, graph.links[:, TARGET])
    distances = graph.links[:, DISTANCE].tolist()
    if version == 1:
        yield from map(link_line, sources, targets, distances)
        return
    lengths = graph.lengths[segment_index(graph.links[:, STEPS])].tolist()
    for source, target, distance, (source_length, target_length) in zip(
        sources, targets, distances, lengths, strict=True
    ):
        if distance > 0:
            yield gap_line(source, target, distance)
        else:
            yield edge_line(source, target, source_length, target_length, overlap=-distance)


def _path_lines(graph: SequenceGraph, names: Sequence[bytes], version: int) -> Iterator[bytes]:
    walk_counts = Counter(walk.name for walk in graph.walks)
    for walk in graph.walks:
        is_part = walk.start != 0 or walk_counts[walk.name] > 1
        yield path_line(path_name(walk, is_part), named_steps(names, walk.steps), version)


def read_graph(path: Path) -> SequenceGraph:
    gfa = parse_gfa(path)
    return SequenceGraph(
        segments=Texts(gfa.bases, offsets_of(gfa.lengths)),
        links=distinct_links(gfa.links),
        walks=gfa.walks,
        names=Texts.of(gfa.names),
        tags=Texts.of(gfa.tags),
        reference_sample=gfa.reference_sample,
    )
