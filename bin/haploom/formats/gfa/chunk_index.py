"""The index of a build's graph.gfa.gz, and reading by it the lines that name certain segments.

The index is a bundle with the rows of the file's chunks (`chunk_writer.py`), the offsets of its
BGZF blocks, and the contig of each W line.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, Table, changes, distinct
from haploom.core.bundle import Bundle
from haploom.core.typed_json import unparsed
from haploom.formats.files.bgzf import block_offsets, read_text
from haploom.formats.gfa.chunk_writer import LINKS, SEGMENTS, STEPS
from haploom.formats.gfa.elements import Segments, Walk
from haploom.formats.gfa.fast_parser import parse_links, parse_segments, parse_steps


class WalkedContig(NamedTuple):
    sample: str
    haplotype: int
    name: str
    length: int


class ChunkedPart(NamedTuple):
    """What is known of a part of the file. Its text and its walks are counted from 0."""

    chunks: Table
    text_size: int
    contigs: Sequence[WalkedContig]  # One for each walk.


@dataclass(frozen=True)
class IndexMeta:
    file_size: int
    contigs: list[WalkedContig]


def index_gfa(path: Path, parts: Sequence[ChunkedPart]) -> Bundle:
    """Make the index of a file that was joined from these parts."""
    tables = []
    contigs: list[WalkedContig] = []
    text_size = 0
    for part in parts:
        chunks = part.chunks.copy()
        chunks["text_start"] += text_size
        chunks["text_end"] += text_size
        chunks["walk"] += len(contigs)
        tables.append(chunks)
        contigs += part.contigs
        text_size += part.text_size
    arrays = {"chunks": np.concatenate(tables), "blocks": block_offsets(path)}
    return Bundle(unparsed(IndexMeta(path.stat().st_size, contigs)), arrays)


class IndexedGfa:
    """Segments are asked for by their sorted IDs. Whole chunks are read, so others come too."""

    def __init__(self, path: Path, index: Bundle) -> None:
        self._path = path
        self._blocks = index["blocks"]
        rows = index["chunks"]
        self._chunks = {kind: rows[rows["kind"] == kind] for kind in (SEGMENTS, LINKS, STEPS)}
        self.contigs = index.meta_as(IndexMeta).contigs
        # By ID. It is 0 for a segment that has not been read.
        self._lengths = np.zeros(self._chunks[SEGMENTS]["highest"].max(initial=0) + 1, np.int64)

    def segments(self, ids: Ints) -> Iterator[Segments]:
        for text in self._texts(_once_each(self._naming(SEGMENTS, ids))):
            _, segments = parse_segments(np.frombuffer(text, np.uint8), 0)
            self._lengths[segments.ids] = segments.lengths
            yield segments

    def lengths(self, ids: Ints) -> Ints:
        """Return the lengths of segments, whose IDs may come in any order."""
        for _ in self.segments(distinct(ids[self._lengths[ids] == 0])):
            pass
        return self._lengths[ids]

    def links(self, sources: Ints) -> Iterator[Ints]:
        for text in self._texts(_once_each(self._naming(LINKS, sources))):
            _, pairs = parse_links(np.frombuffer(text, np.uint8), 0)
            yield pairs

    def walks(self, ids: Ints, go_on_above: int | None = None) -> Iterator[Walk]:
        """Yield the stretches of walks that pass the segments.

        A stretch also takes in the chunks beside it that have only IDs above `go_on_above`.
        """
        rows = self._chunks[STEPS]
        firsts = np.flatnonzero(changes(rows["text_start"]))
        chunks = rows[firsts]  # Of a chunk's rows, the first has the lowest IDs.
        is_wanted = np.logical_or.reduceat(_have_any(rows, ids), firsts)
        may_join = is_wanted
        if go_on_above is not None:
            may_join = is_wanted | (chunks["lowest"] > go_on_above)
        stretches = np.cumsum(changes(may_join, chunks["walk"]))
        return self._stretches(chunks[np.isin(stretches, stretches[is_wanted])])

    def walks_along(self, contig: tuple[str, int, str], start: int, end: int) -> Iterator[Walk]:
        """Yield stretches that cover an interval of the contig of a sample and haplotype."""
        own_walks = [number for number, walked in enumerate(self.contigs) if walked[:3] == contig]
        rows = self._chunks[STEPS]
        overlaps = np.isin(rows["walk"], own_walks) & (rows["start"] < end) & (rows["end"] > start)
        return self._stretches(_once_each(rows[overlaps]))

    def walks_of(self, sample: str, haplotype: int) -> Iterator[Walk]:
        """Yield a haplotype's whole walks."""
        return self._stretches(_once_each(self._of_haplotype(sample, haplotype)))

    def highest_id(self, sample: str, haplotype: int) -> int:
        """Return the highest ID that a haplotype's walks pass."""
        return int(self._of_haplotype(sample, haplotype)["highest"].max())

    def _of_haplotype(self, sample: str, haplotype: int) -> Table:
        rows: Table = self._chunks[STEPS][self._rows_by_haplotype.get((sample, haplotype), [])]
        return rows

    @cached_property
    def _rows_by_haplotype(self) -> dict[tuple[str, int], list[int]]:
        rows = defaultdict(list)
        for row, walk in enumerate(self._chunks[STEPS]["walk"].tolist()):
            rows[self.contigs[walk][:2]].append(row)
        return rows

    def _naming(self, kind: int, ids: Ints) -> Table:
        rows: Table = self._chunks[kind][_have_any(self._chunks[kind], ids)]
        return rows

    def _stretches(self, chunks: Table) -> Iterator[Walk]:
        """Make one walk of each series of chunks that follow each other."""
        breaks = np.flatnonzero(chunks["text_start"][1:] != chunks["text_end"][:-1]) + 1
        for series in np.split(chunks, breaks) if len(chunks) else ():
            text = read_text(
                self._path, self._blocks, series["text_start"][0], series["text_end"][-1]
            )
            steps = parse_steps(np.frombuffer(text, np.uint8))
            sample, haplotype, contig, _ = self.contigs[series["walk"][0]]
            start, end = int(series["start"][0]), int(series["end"][-1])
            yield Walk(sample, haplotype, contig, start, end, steps)

    def _texts(self, chunks: Table) -> Iterator[bytearray]:
        for start, end in chunks[["text_start", "text_end"]].tolist():
            yield read_text(self._path, self._blocks, start, end)


def _have_any(rows: Table, ids: Ints) -> Flags:
    has_any: Flags = ids.searchsorted(rows["lowest"]) < ids.searchsorted(rows["highest"], "right")
    return has_any


def _once_each(rows: Table) -> Table:
    firsts: Table = rows[changes(rows["text_start"])]
    return firsts
