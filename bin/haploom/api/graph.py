"""The graph, and the views by which it is explored."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haploom.api.evidence import Evidence, Read
from haploom.errors import UsageError
from haploom.formats.fasta import without_ambiguity
from haploom.formats.outputs import require_writable, write_text
from haploom.formats.texts import Texts
from haploom.graph.gfa_reader import read_graph
from haploom.graph.gfa_writer import gfa_lines
from haploom.graph.sequence_graph import SequenceGraph, distinct_links, nodes_of, steps_of
from haploom.sequence.bases import as_text
from haploom.workflow.inputs import AnyPath


class Graph:
    """A bidirected graph whose links carry a distance: negative an overlap, positive a gap.

    Nodes are numbered from 1. A negative number is the node read in reverse.
    """

    def __init__(self) -> None:
        self._held = SequenceGraph(Texts.of([]))
        self._evidence = Evidence()
        self._new_nodes: list[bytes] = []
        self._new_links: list[tuple[int, int, int]] = []

    @classmethod
    def read(cls, path: AnyPath) -> Graph:
        """From GFA 1 or GFA 2. Nodes are numbered in the order of the file."""
        return cls._of(read_graph(Path(path)), Evidence())

    @classmethod
    def _of(cls, arrays: SequenceGraph, evidence: Evidence) -> Graph:
        graph = cls()
        graph._held, graph._evidence = arrays, evidence
        return graph

    def write(self, path: AnyPath, version: Literal[1, 2] = 1) -> None:
        """As GFA, with bgzip if the name ends in .gz."""
        if version not in (1, 2):
            raise UsageError(f"version {version!r}: unknown. Choose 1 or 2.")
        require_writable(Path(path))
        write_text(Path(path), gfa_lines(self._arrays, version))

    def __len__(self) -> int:
        return len(self._held) + len(self._new_nodes)

    def __repr__(self) -> str:
        return f"<Graph of {len(self):,} nodes and {len(self._arrays.links):,} links>"

    def add_node(self, sequence: str) -> int:
        """Returns its number."""
        bases = without_ambiguity(sequence.upper().encode())
        if not re.fullmatch(rb"[ACGTN]+", bases):
            raise UsageError(
                f"{sequence[:20]!r}: this is not DNA. Give the letters A, C, G, T and N."
            )
        self._new_nodes.append(bases)
        return len(self)

    def add_link(self, first: int, second: int, distance: int = 0) -> None:
        """Join two node ends. `n` is where node n starts, and `-n` where it ends."""
        if -distance > min(self._length(first), self._length(second)):
            raise UsageError(f"distance {distance}: it overlaps more than a whole node. Give less.")
        leaving, entering = steps_of(np.array([-first, second])).tolist()
        self._new_links.append((leaving, entering, int(distance)))

    def node(self, node: int | str) -> Node:
        """By its number, or by its name in the GFA file."""
        if isinstance(node, str):
            if (number := self._arrays.number_of(node)) is None:
                raise UsageError(f"node {node!r}: the graph has none of this name. Check it.")
            return Node(self, number)
        self._length(node)
        return Node(self, int(node))

    def nodes(self) -> Iterator[Node]:
        return (Node(self, number) for number in range(1, len(self) + 1))

    def links(self) -> pl.DataFrame:
        """A row for each: a path may go from `source` to `target`, `distance` further on."""
        links = self._arrays.links
        ends = nodes_of(links[:, :2])
        return pl.DataFrame({"source": ends[:, 0], "target": ends[:, 1], "distance": links[:, 2]})

    def path(self, nodes: Iterable[int]) -> GraphPath:
        """Each node must be linked to the next."""
        numbers = tuple(self.node(node).id for node in nodes)
        rows = self._arrays.links_along(steps_of(np.array(numbers, np.int64)))
        for index in np.flatnonzero(rows < 0)[:1].tolist():
            raise UsageError(
                f"no link leads from {numbers[index]} to {numbers[index + 1]}. See Node.next()."
            )
        return GraphPath(self, numbers)

    def paths(self, haplotype: str | None = None) -> Iterator[GraphPath]:
        """The graph's own, such as the walks of each contig; or only those of a haplotype."""
        for walk in self._arrays.walks:
            if haplotype in (None, walk.haplotype_name):
                yield GraphPath(self, tuple(nodes_of(walk.steps).tolist()), walk.name, walk.start)

    def _length(self, node: int) -> int:
        if not 0 < abs(node) <= len(self):
            raise UsageError(
                f"node {node}: there is none. Give 1 to {len(self)}, or their negatives."
            )
        index = abs(node) - 1 - len(self._held)
        return (
            len(self._new_nodes[index]) if index >= 0 else len(self._held.segments[abs(node) - 1])
        )

    @property
    def _arrays(self) -> SequenceGraph:
        if self._new_nodes or self._new_links:
            links = np.array(self._new_links, np.int64).reshape(-1, 3)
            grown = self._held.with_segments(Texts.of(self._new_nodes))
            self._held = replace(grown, links=distinct_links(np.concatenate([grown.links, links])))
            self._new_nodes, self._new_links = [], []
        return self._held


@dataclass(frozen=True, repr=False)
class Node:
    """A view of a node in one direction. Get it from `Graph.node`."""

    graph: Graph
    id: int

    def __repr__(self) -> str:
        return f"<Node {self.id} of {len(self):,} bases>"

    def __len__(self) -> int:
        return self.graph._length(self.id)

    @property
    def name(self) -> str:
        return self.graph._arrays.name(abs(self.id))

    def reverse(self) -> Node:
        return Node(self.graph, -self.id)

    def sequence(self) -> str:
        return as_text(self.graph._arrays.bases(self._step))

    def next(self) -> list[Link]:
        """Nearest first."""
        links = self.graph._arrays.links_from(self._step)
        targets = zip(nodes_of(links[:, 1]).tolist(), links[:, 2].tolist(), strict=True)
        return [Link(Node(self.graph, node), distance) for node, distance in targets]

    def previous(self) -> list[Link]:
        return [Link(link.node.reverse(), link.distance) for link in self.reverse().next()]

    def parallels(self) -> list[Node]:
        """The other nodes with the same neighbours on both sides."""

        def neighbours(node: Node) -> tuple[set[Node], set[Node]]:
            return {link.node for link in node.previous()}, {link.node for link in node.next()}

        own = neighbours(self)
        siblings = (link.node for before in self.previous()[:1] for link in before.node.next())
        return [node for node in siblings if own[1] and node != self and neighbours(node) == own]

    def haplotypes(self) -> list[str]:
        """Those whose walks pass through the node, the reference's included."""
        walks = self.graph._arrays.walks_over(abs(self.id))
        return list(dict.fromkeys(walk.haplotype_name for walk in walks))

    def reads(self, name: str) -> list[Read]:
        """Those of a mapped read set that align to the node, on either strand."""
        return self.graph._evidence.reads_on(name, abs(self.id))

    def coverage(self, name: str) -> NDArray[np.int64]:
        """Of each k-mer along the node, how often a named count has it."""
        return self.graph._evidence.counts(name).along(self.graph._arrays.bases(self._step))

    @property
    def _step(self) -> int:
        return 2 * abs(self.id) + (self.id < 0)


@dataclass(frozen=True)
class Link:
    node: Node
    distance: int


@dataclass(frozen=True, repr=False)
class GraphPath:
    """Get it from `Graph.path`. The graph's own have a `name`, and a `start` on that contig."""

    graph: Graph
    nodes: tuple[int, ...]
    name: str | None = None
    start: int = 0

    def __repr__(self) -> str:
        return f"<GraphPath {self.name + ' ' if self.name else ''}of {len(self.nodes):,} nodes>"

    def reverse(self) -> GraphPath:
        return GraphPath(self.graph, tuple(-node for node in reversed(self.nodes)))

    def sequence(self) -> str:
        """An overlap is spelled once, and a gap as N."""
        return as_text(self._bases())

    def coverage(self, name: str) -> NDArray[np.int64]:
        """Of each k-mer along the path, how often a named count has it."""
        return self.graph._evidence.counts(name).along(self._bases())

    def _bases(self) -> NDArray[np.uint8]:
        return self.graph._arrays.spell(steps_of(np.array(self.nodes, np.int64)))
