"""What genotyping needs of a build, in one memory-mapped file.

It is the mapping index of the graph in which every locus has its own copy of shared sequence
(`graph/moves.py`), the regions of that graph (`regions.py`), and its unplaced pieces.
"""

from functools import cached_property
from typing import Self

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle
from haploom.genotyping.known.augmentation import add_edits
from haploom.genotyping.known.bridges import with_bridges
from haploom.genotyping.known.regions import Regions, cut_into_regions
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping.graph_index import GraphIndex, StoredIndex
from haploom.results.built_graph import along_reference, read_built_graph
from haploom.results.folder import GRAPH, Folder

# Regions and blocks begin and end between segments, so none may be longer than this.
_MAX_SEGMENT_LENGTH = 2000


class GenotypingIndex(StoredIndex):
    KIND = "genotyping index"
    VERSION = 2
    SUFFIX = ".hgi"
    REMEDY = "Delete it"

    @classmethod
    def build(cls, folder: Folder) -> Self:
        built = read_built_graph(folder, packed=True)
        unplaced = Unplaced.of(built, folder).as_bundle()
        graph = with_bridges(along_reference(built, folder), built)
        del built
        graph = with_short_segments(graph)
        own_regions, spans = cut_into_regions(graph, folder.reference.names)
        own = Bundle({}, {"region_spans": spans}) | own_regions.as_bundle() | unplaced
        mapping = GraphIndex.build(graph).of_file(folder.file(GRAPH))
        return cls.marked(mapping.bundle | own)

    @cached_property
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
