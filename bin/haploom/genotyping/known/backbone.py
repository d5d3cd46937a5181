"""The reference, as it runs through a region's graph.

A region may hold several walks of the reference, as each sequence has its own, and a long run of N
ends one. Inside a region, a *coordinate* counts the bases of those walks end to end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Flags, Ints, offsets_of
from haploom.core.steps import segment_index
from haploom.core.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph


class Locus(NamedTuple):
    """A place on the reference. Loci sort in the order of a VCF."""

    sequence: int
    offset: int


@dataclass(frozen=True)
class Backbone:
    segments: Texts  # All of the region's.
    path: Ints  # The indexes of the reference's segments, which ascend.
    walks: Ints  # A row for each walk: its sequence, its start on that, and its length.

    @classmethod
    def of(cls, graph: SequenceGraph, sequence_numbers: dict[str, int]) -> Self:
        own = [walk for walk in graph.walks if walk.sample == graph.reference_sample]
        path = np.concatenate([segment_index(walk.steps) for walk in own])
        rows = [(sequence_numbers[walk.contig], walk.start, walk.end - walk.start) for walk in own]
        return cls(graph.segments, path, np.array(rows, np.int64))

    @cached_property
    def lengths(self) -> Ints:
        return self.segments.lengths

    @cached_property
    def on_reference(self) -> Flags:
        flags = np.zeros(len(self.segments), np.bool_)
        flags[self.path] = True
        return flags

    @cached_property
    def coordinates(self) -> Ints:
        """For each segment, the number of the reference's bases before it. Then their total."""
        return offsets_of(self.lengths * self.on_reference)

    @cached_property
    def bases(self) -> bytes:
        return self.segments.take(self.path).data.tobytes()

    @cached_property
    def walk_starts(self) -> Ints:
        """The coordinate at which each walk starts, and then that at which the last one ends."""
        return offsets_of(self.walks[:, 2])

    def coordinates_of(self, positions: Ints) -> Ints:
        """Count the reference's bases before some bases of the graph."""
        segments = self.segments.offsets.searchsorted(positions, "right") - 1
        into = (positions - self.segments.offsets[segments]) * self.on_reference[segments]
        return self.coordinates[segments] + into

    def walks_at(self, coordinates: Ints) -> Ints:
        return self.walk_starts[:-1].searchsorted(coordinates, "right") - 1

    def loci(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """Return the sequence of each coordinate, and its offset on that."""
        walks = self.walks_at(coordinates)
        return self.walks[walks, 0], self.walks[walks, 1] + coordinates - self.walk_starts[walks]

    def coordinate(self, locus: Locus) -> int:
        """Count the region's bases of the reference that lie before a locus."""
        sequences, starts, lengths = self.walks.T
        on_own_sequence = np.clip(locus.offset - starts, 0, lengths) * (sequences == locus.sequence)
        return int(on_own_sequence.sum() + lengths[sequences < locus.sequence].sum())
