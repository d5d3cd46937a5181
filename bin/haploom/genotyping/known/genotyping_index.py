"""What genotyping needs of a build, in one memory-mapped file.

It is the mapping index of the graph in which every locus has its own copy of shared sequence
(`graph/moves.py`), the regions of that graph (`regions.py`), and its unplaced pieces.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle, read_cached, read_stored
from haploom.formats.files.output_files import replacing
from haploom.genotyping.known.augmentation import add_edits
from haploom.genotyping.known.bridges import with_bridges
from haploom.genotyping.known.regions import Regions, cut_into_regions
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping.graph_index import GraphIndex, fingerprint, has_fingerprint
from haploom.results.built_graph import along_reference, read_built_graph
from haploom.results.folder import GRAPH, Folder

_KIND = "genotyping index"
_VERSION = 2
# Regions and blocks begin and end between segments, so none may be longer than this.
_MAX_SEGMENT_LENGTH = 2000


@dataclass(frozen=True)
class GenotypingIndex:
    bundle: Bundle

    @classmethod
    def build(cls, folder: Folder) -> Self:
        built = read_built_graph(folder, packed=True)
        unplaced = Unplaced.of(built, folder).as_bundle()
        graph = with_bridges(along_reference(built, folder), built)
        del built
        graph = with_short_segments(graph)
        own_regions, spans = cut_into_regions(graph, folder.reference.names)
        meta = {"kind": _KIND, "format_version": _VERSION, **fingerprint(folder.file(GRAPH))}
        own = Bundle(meta, {"region_spans": spans}) | own_regions.as_bundle() | unplaced
        return cls(GraphIndex.build(graph).bundle | own)

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_stored(path, _KIND, _VERSION, "Delete it"))

    @classmethod
    def cached(cls, path: Path) -> Self | None:
        bundle = read_cached(path, _KIND, _VERSION)
        return None if bundle is None else cls(bundle)

    def write(self, path: Path) -> None:
        with replacing(path) as partial:
            self.bundle.write(partial)

    def is_of(self, folder: Folder) -> bool:
        """An index of an earlier format is of no build, and so is made again."""
        meta = self.bundle.meta
        return meta["format_version"] == _VERSION and has_fingerprint(folder.file(GRAPH), meta)

    @property
    def mapping(self) -> GraphIndex:
        return GraphIndex(self.bundle)

    @property
    def regions(self) -> Regions:
        return Regions.from_bundle(self.bundle)

    @property
    def unplaced(self) -> Unplaced:
        return Unplaced.from_bundle(self.bundle)

    @property
    def region_spans(self) -> Ints:
        """A row for each region: the first of the graph's positions that it has, and their end."""
        return self.bundle["region_spans"]

    @property
    def graph_bases(self) -> int:
        return len(self.mapping.strands.bases) // 2


def with_short_segments(graph: SequenceGraph) -> SequenceGraph:
    offsets = graph.segments.offsets
    cuts = [
        np.arange(offsets[segment], offsets[segment + 1], _MAX_SEGMENT_LENGTH // 2)
        for segment in np.flatnonzero(graph.lengths > _MAX_SEGMENT_LENGTH)
    ]
    return add_edits(graph, [], np.concatenate(cuts)).graph if cuts else graph
