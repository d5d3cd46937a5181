"""The reference, as it runs through a region's graph."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.arrays import Flags, Ints
from haploom.formats.steps import segment_index
from haploom.genotyping.regions import Locus
from haploom.graph.sequence_graph import SequenceGraph


@dataclass(frozen=True)
class Backbone:
    # As segment indexes, which ascend. A long run of N ends a walk.
    walks: list[Ints]
    segments: Ints  # The walks end to end.
    # For each segment of the graph. The sequence and offset are -1 if it is not on the reference.
    lengths: Ints
    on_reference: Flags
    sequences: Ints
    offsets: Ints

    @classmethod
    def of(cls, graph: SequenceGraph) -> Self:
        sequences, offsets = np.full((2, len(graph)), -1)
        walks = []
        for walk in graph.walks:
            if walk.sample == graph.reference_sample:
                walks.append(segment_index(walk.steps))
                sequences[walks[-1]] = int(walk.contig)
                offsets[walks[-1]] = walk.start + graph.starts(walk.steps)
        return cls(walks, np.concatenate(walks), graph.lengths, sequences >= 0, sequences, offsets)

    def locus(self, segment: int, into: int = 0) -> Locus:
        return Locus(int(self.sequences[segment]), int(self.offsets[segment]) + into)
