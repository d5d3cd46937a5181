"""Exports a build's graph, or a region of it, as GFA 1.0 with P lines or as GFA 2.

graph.gfa.gz is converted as it is read, so the sequences and walks are never all in memory.
Segments keep their IDs.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from haploom.arrays import Text
from haploom.exporting.region import Region
from haploom.exporting.subgraph import subgraph
from haploom.formats.built_gfa import Item, read_built_gfa
from haploom.formats.gfa import Links, Segments
from haploom.formats.gfa_lines import (
    edge_lines,
    header_line,
    link_lines,
    numbered_path_line,
    path_name,
    segment_lines,
)
from haploom.results.folder import GRAPH, Folder
from haploom.results.indexed_graph import open_indexed_graph


def gfa1_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    return _gfa_text(folder, region, version=1)


def gfa2_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    return _gfa_text(folder, region, version=2)


def _gfa_text(folder: Folder, region: Region | None, version: int) -> Iterator[bytes | Text]:
    yield header_line(f"{version}.0")
    segment_count = folder.summary["graph"]["segments"]
    if region is None:
        items = read_built_gfa(folder.file(GRAPH))
        yield from _lines(items, segment_count, folder.contig_lengths(), version)
        return
    with open_indexed_graph(folder) as graph:
        lengths = {f"{own.sample}#{own.haplotype}#{own.name}": own.length for own in graph.contigs}
        yield from _lines(subgraph(folder, graph, region), segment_count, lengths, version)


def _lines(
    items: Iterable[Item], segment_count: int, contig_lengths: Mapping[str, int], version: int
) -> Iterator[bytes | Text]:
    lengths_by_id = np.zeros(
        segment_count + 1, np.int64
    )  # Only GFA 2 fills it in, for its E lines.
    for item in items:
        if isinstance(item, Segments):
            if version == 2:
                lengths_by_id[item.ids] = item.lengths
            yield segment_lines(item, version)
        elif isinstance(item, Links):
            yield link_lines(item.pairs) if version == 1 else edge_lines(item.pairs, lengths_by_id)
        else:
            is_part = item.end - item.start < contig_lengths[item.name]
            yield numbered_path_line(path_name(item, is_part), item.steps, version)
