"""Writes the merged graph: its S and L lines as text, and its walks for other tasks to write.

The W lines are most of graph.gfa.gz. So the walks are handed on as arrays, in one bundle for each
group of genomes. How many genomes have each base is counted on the way.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints
from haploom.core.bundle import Bundle, write_bundle
from haploom.core.steps import segment_index, step_of
from haploom.core.typed_json import unparsed
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.gfa.chunk_index import ChunkedPart
from haploom.formats.gfa.chunk_writer import ChunkWriter
from haploom.formats.gfa.elements import Segments, Walk
from haploom.sharing.merged import MergedGraph


@dataclass(frozen=True)
class WalksMeta:
    walks: list[tuple[str, int, str, int, int, int]]  # As in a W line, with the number of steps.


def write_segments(
    path: Path, batches: Iterable[Segments], header: bytes = b"", threads: int = 1
) -> ChunkedPart:
    """Write S lines as a part of graph.gfa.gz."""
    with BgzfWriter(path, threads) as out:
        out.write(header)
        writer = ChunkWriter(out)
        for segments in batches:
            writer.write_segments(segments)
        return ChunkedPart(writer.chunks(), out.text_size, contigs=[])


def write_links(path: Path, batches: Iterable[Ints], threads: int = 1) -> tuple[ChunkedPart, int]:
    """Write L lines as a part of graph.gfa.gz. Also returns their number."""
    link_count = 0
    with BgzfWriter(path, threads) as out:
        writer = ChunkWriter(out)
        for links in batches:
            writer.write_links(links)
            link_count += len(links)
        return ChunkedPart(writer.chunks(), out.text_size, contigs=[]), link_count


class WalkWriter:
    """Writes the walks of one group of genomes after another, in the order of the owners.

    `on_genome` is called with each genome's walks, and with which segments they pass.
    """

    def __init__(self, graph: MergedGraph, on_genome: Callable[[list[Walk], Flags], None]) -> None:
        self._on_genome = on_genome
        self._lengths = graph.lengths
        self._step_type = np.min_scalar_type(step_of(len(graph.lengths), True))
        self._genomes = _walks_by_owner(graph)
        self._carriers = np.zeros(len(graph.lengths), np.int32)
        # Each genome's bases that no earlier one has.
        self.added_bases: list[int] = []
        self.walk_count = 0

    def write(self, path: Path, genome_count: int, meta: Mapping[str, object]) -> None:
        """Write the next genomes' walks, for `read_walks`."""
        fields: list[tuple[str, int, str, int, int, int]] = []

        def steps() -> Iterator[NDArray[Any]]:
            yield np.zeros(0, self._step_type)
            for walks in islice(self._genomes, genome_count):
                for walk in self._counted(walks):
                    owner = walk.sample, walk.haplotype
                    fields.append((*owner, walk.contig, walk.start, walk.end, len(walk.steps)))
                    yield walk.steps.astype(self._step_type)

        write_bundle(path, {**meta, **unparsed(WalksMeta(fields))}, steps=steps())

    def bases_by_carriers(self) -> list[int]:
        """Item i has the bases that i + 1 genomes have, once all walks are written."""
        by_carriers = np.bincount(self._carriers, self._lengths, len(self.added_bases) + 1)
        return [int(bases) for bases in by_carriers[1:]]

    def _counted(self, walks: Iterator[Walk]) -> list[Walk]:
        own = list(walks)
        self.walk_count += len(own)
        is_passed = np.zeros(len(self._lengths), np.bool_)
        for walk in own:
            is_passed[segment_index(walk.steps)] = True
        self.added_bases.append(int(self._lengths[is_passed & (self._carriers == 0)].sum()))
        self._carriers += is_passed
        self._on_genome(own, is_passed)
        return own


def read_walks(bundle: Bundle) -> Iterator[Walk]:
    first = 0
    for sample, haplotype, contig, start, end, step_count in bundle.meta_as(WalksMeta).walks:
        steps = bundle["steps"][first : first + step_count].astype(np.int64)
        yield Walk(sample, haplotype, contig, start, end, steps)
        first += step_count


def _walks_by_owner(graph: MergedGraph) -> Iterator[Iterator[Walk]]:
    """Yield the walks of each owner in turn. One whose contigs are all N has none."""
    next_owner = 0
    for owner, walks in groupby(graph.walks(), key=itemgetter(0)):
        yield from (iter(()) for _ in range(next_owner, owner))
        yield map(itemgetter(1), walks)
        next_owner = owner + 1
    yield from (iter(()) for _ in range(next_owner, len(graph.owners)))
