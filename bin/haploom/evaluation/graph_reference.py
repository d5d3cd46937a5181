"""The reference as far as a graph has it.

A subgraph's paths start somewhere along their sequences, and a sequence may come in several paths.
Each such path is a *piece*. What lies between the pieces counts for nothing in an evaluation.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Self

from haploom.core.arrays import Bases
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import Stable


@dataclass(frozen=True)
class Reference:
    names: list[str]  # Of the sequences.
    pieces: list[Bases]
    # For each piece: the number of its sequence, and its start there. They ascend.
    origins: list[tuple[int, int]]

    @classmethod
    def of(cls, graph: SequenceGraph, stable: Stable) -> Self:
        names = stable.names[: stable.reference_sequences]
        numbers = {name: number for number, name in enumerate(names)}
        walks = stable.walks[: stable.reference_walks]
        walks.sort(key=lambda walk: (numbers[walk.contig], walk.start))
        origins = [(numbers[walk.contig], walk.start) for walk in walks]
        return cls(names, [graph.spell(walk.steps) for walk in walks], origins)

    def locate(self, sequence: int, position: int) -> tuple[int, int] | None:
        """Return the piece that has a position of a sequence, and the offset in it."""
        piece = bisect_right(self.origins, (sequence, position)) - 1
        own_sequence, start = self.origins[piece]
        is_inside = own_sequence == sequence and 0 <= position - start < len(self.pieces[piece])
        return (piece, position - start) if is_inside else None
