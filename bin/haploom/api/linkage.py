"""The public `Linkage`: scaffolding, step by step. The work is done in `scaffolding/`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from haploom.api.graph import Graph, GraphPath
from haploom.core.arrays import Flags, Ints
from haploom.core.steps import segment_index
from haploom.graph.sequence_graph import SOURCE, TARGET, nodes_of
from haploom.scaffolding.untangling import lines_of, nearest_links, without_repeats


@dataclass(frozen=True, eq=False, repr=False)
class Linkage:
    """The links that a read set shows between selected nodes. Get it from `Workspace.linkage`.

    It puts nodes in order where the graph's own links do not. A read that spans the selected nodes
    A, B and C shows the links A-B, B-C and A-C, each with a distance: these are `all()`. Keeping
    only the nearest at each node end leaves A-B-C: that is `nearest()`. A repeat is the nearest of
    several nodes, so it makes a branch there, until it is taken out of the selection:

        for path in workspace.linkage("long").without_repeats().scaffolds():
            print(path.sequence())

    A `Linkage` never changes, and it does not change the workspace's graph.
    """

    _graph: Graph
    _links: Ints  # As in a `SequenceGraph`, but with a row for each time that a link is seen.
    _selected: Flags  # For each node.
    _min_support: int

    def __repr__(self) -> str:
        return f"<Linkage of {self._selected.sum():,} nodes>"

    @property
    def selected(self) -> list[int]:
        """The numbers of the selected nodes, in rising order."""
        return [int(index) + 1 for index in np.flatnonzero(self._selected)]

    def all(self) -> Graph:
        """Return a graph with a link for each read, pair or barcode that joins two selected nodes.

        It has all nodes of the workspace's graph, with the same numbers, but not its links or its
        paths. Two nodes may be linked many times.
        """
        has_source = self._selected[segment_index(self._links[:, SOURCE])]
        has_target = self._selected[segment_index(self._links[:, TARGET])]
        return self._graph_with(self._links[has_source & has_target])

    def nearest(self) -> Graph:
        """Return a graph with a link from each end of a selected node to the nearest selected one.

        A distance is the median of those in `all()`, and nodes that are linked there fewer than
        `min_support` times are not considered. The nodes are those of `all()`.
        """
        links = nearest_links(self._graph._arrays, self._links, self._selected, self._min_support)
        return self._graph_with(links)

    def without(self, nodes: Iterable[int]) -> Linkage:
        """Return a `Linkage` in which these nodes are not selected."""
        selected = self._selected.copy()
        selected[self._graph._indexes(nodes)] = False
        return replace(self, _selected=selected)

    def without_repeats(self) -> Linkage:
        """Return a `Linkage` in which the repeats are not selected.

        A node counts as a repeat if one of its ends has several links in `nearest()`. Such nodes
        are taken out in rounds, until `nearest()` has no branch.
        """
        kept = without_repeats(self._graph._arrays, self._links, self._selected, self._min_support)
        return replace(self, _selected=kept)

    def scaffolds(self) -> list[GraphPath]:
        """Return the unbranched paths of `nearest()`. Each selected node is in exactly one."""
        graph = self.nearest()
        return [
            GraphPath(graph, tuple(nodes_of(steps).tolist()))
            for steps, _ in lines_of(graph._arrays)
            # A node that is not selected has no links, so it comes as a path of its own.
            if self._selected[segment_index(steps[0])]
        ]

    def _graph_with(self, links: Ints) -> Graph:
        return Graph._of(self._graph._arrays.with_links(links), self._graph._evidence)
