"""Opens a folder's graph.gfa.gz so that a part of it can be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.gfa.chunk_index import (
    ChunkedPart,
    IndexedGfa,
    IndexMeta,
    WalkedContig,
    index_gfa,
)
from haploom.formats.gfa.chunk_writer import ChunkWriter
from haploom.formats.gfa.elements import Links, Segments
from haploom.results.built_graph import graph_items
from haploom.results.folder import GRAPH, GRAPH_INDEX_MEMBER, Folder


@contextmanager
def open_indexed_graph(folder: Folder) -> Iterator[IndexedGfa]:
    """An earlier release stored no index, and a file that was compressed again has left its own.

    Such a graph is read whole, into a temporary copy that has one.
    """
    path = folder.file(GRAPH)
    if folder.has_member(GRAPH_INDEX_MEMBER):
        index = folder.bundle(GRAPH_INDEX_MEMBER)
        if index.meta_as(IndexMeta).file_size == path.stat().st_size:
            yield IndexedGfa(path, index)
            return
    with scratch_folder() as scratch:
        copy = scratch / GRAPH
        yield IndexedGfa(copy, index_gfa(copy, [_copy_in_chunks(folder, copy)]))


def _copy_in_chunks(folder: Folder, copy: Path) -> ChunkedPart:
    contig_lengths = folder.contig_lengths()
    lengths = np.zeros(folder.summary.graph.segments, np.int64)
    contigs = []
    with BgzfWriter(copy) as out:
        writer = ChunkWriter(out)
        for item in graph_items(folder):
            if isinstance(item, Segments):
                lengths[item.ids - 1] = item.lengths
                writer.write_segments(item)
            elif isinstance(item, Links):
                writer.write_links(item.pairs)
            else:
                writer.write_walk(item, lengths)
                length = contig_lengths[item.name]
                contigs.append(WalkedContig(item.sample, item.haplotype, item.contig, length))
        return ChunkedPart(writer.chunks(), out.text_size, contigs)
