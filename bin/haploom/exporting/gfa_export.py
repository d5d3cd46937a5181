"""Exports a build's graph, or a part of it, as GFA 1.1 (W lines), GFA 1.0 (P lines) or GFA 2.

graph.gfa.gz is converted as it is read, so the sequences and walks are never all in memory.
Segments keep their IDs.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from haploom.core.arrays import Text, find_sorted
from haploom.core.names import ContigName, written
from haploom.core.steps import segment_id
from haploom.exporting.link_set import LinkSet
from haploom.exporting.selection import Selection
from haploom.exporting.subgraph import only_segments, subgraph
from haploom.formats.gfa.elements import Links, Segments, Walk
from haploom.formats.gfa.fast_parser import Item
from haploom.formats.gfa.line_writer import (
    edge_lines,
    header_line,
    link_lines,
    numbered_path_line,
    path_name,
    segment_lines,
    walk_fields,
    walk_text,
)
from haploom.graph.link_lookup import keys_of_pairs
from haploom.results.built_graph import graph_items
from haploom.results.folder import Folder
from haploom.results.indexed_graph import open_indexed_graph


def gfa_text(folder: Folder, chosen: Selection, version: str) -> Iterator[bytes | Text]:
    """`version` is 1.0, 1.1 or 2.0. The reference is always there."""
    yield header_line(version, written(folder.naming.written_sample) if version == "1.1" else None)
    if chosen.region is None:
        read = partial(graph_items, folder)
        yield from _lines(folder, _of_chosen(folder, read, chosen), folder.contigs, version)
        return
    with open_indexed_graph(folder) as graph:
        lengths = {ContigName._make(own[:3]): own.length for own in graph.contigs}
        items = _of_chosen(folder, partial(subgraph, folder, graph, chosen.region), chosen)
        yield from _lines(folder, items, lengths, version)


def _of_chosen(
    folder: Folder, read: Callable[[], Iterable[Item]], chosen: Selection
) -> Iterator[Item]:
    """Keep the walks of the chosen haplotypes, and the segments and links that these use."""
    if len(chosen.haplotypes) == len(folder.haplotypes):
        yield from read()
        return
    owners = {(folder.settings.reference_name, 0), *(own[:2] for own in chosen.haplotypes)}
    is_used = np.zeros(folder.summary.graph.segments + 1, np.bool_)
    walked_links = LinkSet(folder.summary.graph.segments)
    for walk in read():
        if isinstance(walk, Walk) and (walk.sample, walk.haplotype) in owners:
            is_used[segment_id(walk.steps)] = True
            walked_links.add_walk(walk.steps)
    used_links = walked_links.sorted_keys()
    for item in read():
        if isinstance(item, Segments):
            yield only_segments(item, is_used)
        elif isinstance(item, Links):
            yield Links(item.pairs[find_sorted(used_links, keys_of_pairs(item.pairs)) >= 0])
        elif (item.sample, item.haplotype) in owners:
            yield item


def _lines(
    folder: Folder, items: Iterable[Item], contig_lengths: Mapping[ContigName, int], version: str
) -> Iterator[bytes | Text]:
    major = int(float(version))
    # Only GFA 2 needs these, for its E lines.
    lengths_by_id = np.zeros(folder.summary.graph.segments + 1, np.int64)
    for item in items:
        if isinstance(item, Segments):
            if major == 2:
                lengths_by_id[item.ids] = item.lengths
            yield segment_lines(item, major)
        elif isinstance(item, Links):
            yield link_lines(item.pairs) if major == 1 else edge_lines(item.pairs, lengths_by_id)
        else:
            walk = item.named(folder.naming.written(item.contig_name))
            if version == "1.1":
                yield from (walk_fields(walk), walk_text(walk.steps), b"\n")
            else:
                is_part = walk.end - walk.start < contig_lengths[item.contig_name]
                yield numbered_path_line(path_name(walk, is_part), walk.steps, major)
