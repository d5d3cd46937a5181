"""Scaffolding, step by step."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from haploom.api.graph import Graph, GraphPath
from haploom.arrays import Flags, Ints
from haploom.graph.sequence_graph import nodes_of
from haploom.scaffolding.untangling import lines_of, nearest_links, without_repeats


@dataclass(frozen=True, eq=False, repr=False)
class Linkage:
    """The links that a read set shows between selected nodes. Get it from `Workspace.linkage`."""

    _graph: Graph
    _links: Ints
    _selected: Flags
    _min_support: int

    def __repr__(self) -> str:
        return f"<Linkage of {self._selected.sum():,} nodes>"

    @property
    def selected(self) -> list[int]:
        return [int(index) + 1 for index in np.flatnonzero(self._selected)]

    def all(self) -> Graph:
        """The nodes with a link for each read, pair or barcode that connects two selected ones."""
        return self._with(self._links[self._selected[(self._links[:, :2] >> 1) - 1].all(axis=1)])

    def nearest(self) -> Graph:
        """The nodes with a link from each selected one to its nearest, by median distance."""
        return self._with(
            nearest_links(self._graph._arrays, self._links, self._selected, self._min_support)
        )

    def without(self, nodes: Iterable[int]) -> Linkage:
        selected = self._selected.copy()
        selected[[abs(self._graph.node(node).id) - 1 for node in nodes]] = False
        return replace(self, _selected=selected)

    def without_repeats(self) -> Linkage:
        """Less the nodes that are the nearest of several, until `nearest` has no branch."""
        kept = without_repeats(self._graph._arrays, self._links, self._selected, self._min_support)
        return replace(self, _selected=kept)

    def scaffolds(self) -> list[GraphPath]:
        """The unbranched paths of `nearest` over the selected nodes."""
        graph = self.nearest()
        lines = (
            steps for steps, _ in lines_of(graph._arrays) if self._selected[(steps[0] >> 1) - 1]
        )
        return [GraphPath(graph, tuple(nodes_of(steps).tolist())) for steps in lines]

    def _with(self, links: Ints) -> Graph:
        return Graph._of(self._graph._arrays.with_links(links), self._graph._evidence)
