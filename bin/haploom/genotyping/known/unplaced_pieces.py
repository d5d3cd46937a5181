"""The plasmids and other sequence of the known haplotypes that has no place on the reference."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Ints, offsets_of
from haploom.core.bundle import Bundle
from haploom.core.steps import segment_index
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.graph.sequence_graph import SequenceGraph
from haploom.results.built_graph import unplaced_intervals
from haploom.results.folder import Folder

_MIN_LENGTH, _MAX_LENGTH = 500, 3_000_000
_MAX_TOTAL_LENGTH = 100_000_000
# A piece is kept if this share of it is on segments that no longer piece has.
_MIN_OWN_SHARE = 0.02


@dataclass(frozen=True)
class _UnplacedMeta:
    unplaced_names: list[str]


class Unplaced(NamedTuple):
    names: list[str]
    pieces: Texts

    @classmethod
    def of(cls, graph: SequenceGraph, folder: Folder) -> Self:
        """The graph is the build's own, whose walks still have their unplaced parts."""
        is_taken = np.zeros(len(graph), np.bool_)
        names, pieces, total = [], [], 0
        for length, name, steps in sorted(
            _pieces(graph, folder), key=lambda own: (-own[0], own[1])
        ):
            segments = segment_index(steps)
            is_new = graph.lengths[segments[~is_taken[segments]]].sum() >= _MIN_OWN_SHARE * length
            if is_new and total + length <= _MAX_TOTAL_LENGTH:
                is_taken[segments] = True
                names.append(name)
                pieces.append(graph.spell(steps).tobytes())
                total += length
        return cls(names, Texts.of(pieces))

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        names = bundle.meta_as(_UnplacedMeta).unplaced_names
        return cls(names, Texts.from_arrays(bundle.arrays, "unplaced"))

    def as_bundle(self) -> Bundle:
        return Bundle(unparsed(_UnplacedMeta(self.names)), self.pieces.as_arrays("unplaced"))


def _pieces(graph: SequenceGraph, folder: Folder) -> Iterator[tuple[int, str, Ints]]:
    """Yield the length, the name and the steps of each."""
    intervals = unplaced_intervals(folder)
    for walk in graph.walks:
        wanted = [
            (max(start, walk.start), min(end, walk.end))
            for start, end in intervals.get(walk.name, [])
            if _MIN_LENGTH <= min(end, walk.end) - max(start, walk.start) <= _MAX_LENGTH
        ]
        if wanted:
            steps = walk.steps
            offsets = walk.start + offsets_of(graph.lengths[segment_index(steps)])
        for start, end in wanted:
            name = f"{walk.sample}.{walk.contig}" + (f".{start + 1}" if start else "")
            first, last = offsets.searchsorted([start + 1, end])
            yield end - start, name, steps[first - 1 : last].copy()
