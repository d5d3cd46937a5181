"""The public `Graph`, and the views by which it is explored: `Node`, `Link` and `GraphPath`.

The design follows Yanes et al. 2019, "A Sequence Distance Graph framework for genome assembly and
analysis". The data is in the arrays of a `SequenceGraph`, and a view holds only numbers. Users name
a node in reverse by a negative number, where the arrays have a step (`core/steps.py`).
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haploom.api.datasets import Evidence, Read
from haploom.arguments.input_paths import AnyPath
from haploom.core.arrays import Bases, Ints
from haploom.core.bases import as_text
from haploom.core.errors import UsageError
from haploom.core.steps import step_of
from haploom.core.texts import Texts
from haploom.formats.files.output_files import require_writable, write_text
from haploom.formats.genomes.fasta import without_ambiguity
from haploom.graph.gfa_files import graph_as_gfa, read_graph
from haploom.graph.sequence_graph import (
    DISTANCE,
    SOURCE,
    TARGET,
    SequenceGraph,
    distinct_links,
    nodes_of,
    steps_of,
)


class Graph:
    """A bidirected graph of DNA sequences, whose links carry a distance.

    Nodes are numbered from 1, and a negative number is the node read in reverse, as its reverse
    complement. A link's distance is the number of bases between its two nodes: 0 if they adjoin,
    positive for a gap, and negative for an overlap. `len(graph)` is the number of nodes.

    `Graph()` is empty. `Graph.read` reads a GFA file, and `Workspace.graph` is that of a build.

    >>> graph = Graph()
    >>> first, second = graph.add_node("CTACGGA"), graph.add_node("GACCTTA")
    >>> graph.add_link(-first, second, -2)
    >>> graph.path([first, second]).sequence()
    'CTACGGACCTTA'
    """

    def __init__(self) -> None:
        """Make a graph with no nodes."""
        # Growing the arrays copies them, so additions wait in lists until `_arrays` is asked for.
        self._merged = SequenceGraph(Texts.of([]))
        self._new_nodes: list[bytes] = []
        self._new_links: list[tuple[int, int, int]] = []
        self._evidence = Evidence()

    @classmethod
    def read(cls, path: AnyPath) -> Graph:
        """Read a GFA 1 or GFA 2 file, which may be compressed.

        Nodes are numbered in the order of the file, and keep their names and tags. A malformed
        file raises `DataError`.
        """
        return cls._of(read_graph(Path(path)), Evidence())

    @classmethod
    def _of(cls, arrays: SequenceGraph, evidence: Evidence) -> Graph:
        graph = cls()
        graph._merged = arrays
        graph._evidence = evidence
        return graph

    def write(self, path: AnyPath, version: Literal[1, 2] = 1) -> None:
        """Write the graph as GFA 1 or GFA 2, compressed with bgzip if the name ends in .gz."""
        if version not in (1, 2):
            raise UsageError(f"version {version!r}: unknown. Choose 1 or 2.")
        require_writable([Path(path)])
        write_text(Path(path), graph_as_gfa(self._arrays, version))

    def __len__(self) -> int:
        """Return the number of nodes."""
        return len(self._merged) + len(self._new_nodes)

    def __repr__(self) -> str:
        return f"<Graph of {len(self):,} nodes and {len(self._arrays.links):,} links>"

    def add_node(self, sequence: str) -> int:
        """Add a node with this DNA sequence, and return its number.

        The sequence is stored in upper case, with N for U and for ambiguity codes. An empty one, or
        any other character, raises `UsageError`.
        """
        bases = without_ambiguity(sequence.upper().encode())
        if not re.fullmatch(rb"[ACGTN]+", bases):
            raise UsageError(
                f"{sequence[:20]!r}: this is not DNA. Give the letters A, C, G, T and N."
            )
        self._new_nodes.append(bases)
        return len(self)

    def add_link(self, first: int, second: int, distance: int = 0) -> None:
        """Join two node ends. Here `n` is where node n starts, and `-n` is where it ends.

        So `add_link(-1, 2)` lets a path go from node 1 on to node 2, and back from -2 to -1.
        `distance` is positive for a gap and negative for an overlap, which cannot be longer than
        either node.
        """
        if -distance > min(self._length(first), self._length(second)):
            raise UsageError(f"distance {distance}: it overlaps more than a whole node. Give less.")
        # A path that leaves through the end -n has read node n forwards.
        source, target = steps_of(np.array([-first, second])).tolist()
        self._new_links.append((source, target, int(distance)))

    def node(self, node: int | str) -> Node:
        """Return a node by its number, which is negative in reverse, or by its name in GFA.

        If there is no such node, raise `UsageError`.
        """
        if isinstance(node, str):
            number = self._arrays.number_of(node)
            if number is None:
                raise UsageError(f"node {node!r}: the graph has none of this name. Check it.")
            return Node(self, number)
        self._require_node(node)
        return Node(self, int(node))

    def nodes(self) -> Iterator[Node]:
        """Iterate over all nodes, each read forwards, in the order of their numbers."""
        return (Node(self, number) for number in range(1, len(self) + 1))

    def links(self) -> pl.DataFrame:
        """Return a table with a row for each link: `source`, `target` and `distance`.

        A path may go from the node `source` on to the node `target`. It may also take the link
        backwards, from `-target` to `-source`, which has no row of its own.
        """
        links = self._arrays.links
        return pl.DataFrame(
            {
                "source": nodes_of(links[:, SOURCE]),
                "target": nodes_of(links[:, TARGET]),
                "distance": links[:, DISTANCE],
            }
        )

    def path(self, nodes: Iterable[int]) -> GraphPath:
        """Return the path through these nodes, given by number and negative in reverse.

        Each must be linked to the next, or `UsageError` is raised.
        """
        numbers = tuple(self.node(node).id for node in nodes)
        link_rows = self._arrays.links_along(_steps(numbers))
        unlinked = np.flatnonzero(link_rows < 0)
        if len(unlinked):
            source, target = numbers[unlinked[0]], numbers[unlinked[0] + 1]
            raise UsageError(f"no link leads from {source} to {target}. See Node.next().")
        return GraphPath(self, numbers)

    def paths(self, haplotype: str | None = None) -> Iterator[GraphPath]:
        """Iterate over the named paths that came with the graph, from its build or its GFA file.

        Those of a build are the walks of the reference and of each contig. With a `haplotype`,
        such as "HG002#1", only the paths of that haplotype are given.
        """
        for walk in self._arrays.walks:
            if haplotype in (None, walk.haplotype_name):
                yield GraphPath(self, tuple(nodes_of(walk.steps).tolist()), walk.name, walk.start)

    def _require_node(self, node: int) -> None:
        if not 0 < abs(node) <= len(self):
            raise UsageError(
                f"node {node}: there is none. Give 1 to {len(self)}, or their negatives."
            )

    def _length(self, node: int) -> int:
        """Return a node's length, without merging the additions into the arrays."""
        self._require_node(node)
        index = abs(node) - 1
        if index < len(self._merged):
            return len(self._merged.segments[index])
        return len(self._new_nodes[index - len(self._merged)])

    def _indexes(self, nodes: Iterable[int]) -> list[int]:
        """Check nodes, and return their places in an array with an item for each node."""
        return [abs(self.node(node).id) - 1 for node in nodes]

    @property
    def _arrays(self) -> SequenceGraph:
        """The whole graph, with all additions merged in."""
        if self._new_nodes or self._new_links:
            grown = self._merged.with_segments(Texts.of(self._new_nodes))
            new_links = np.array(self._new_links, np.int64).reshape(-1, 3)
            links = distinct_links(np.concatenate([grown.links, new_links]))
            self._merged = replace(grown, links=links)
            self._new_nodes = []
            self._new_links = []
        return self._merged


@dataclass(frozen=True, repr=False)
class Node:
    """A node of a graph, read in one direction. Get it from `Graph.node`.

    `len(node)` is its number of bases. Two are equal if they have the same graph and `id`.

    Attributes:
        graph: The graph that it belongs to.
        id: Its number, which is negative if it is read in reverse.
    """

    graph: Graph
    id: int

    def __repr__(self) -> str:
        return f"<Node {self.id} of {len(self):,} bases>"

    def __len__(self) -> int:
        """Return the number of bases."""
        return self.graph._length(self.id)

    @property
    def name(self) -> str:
        """The node's name in GFA, in either direction. Without one, it is its number as text."""
        return self.graph._arrays.name(abs(self.id))

    def reverse(self) -> Node:
        """Return the same node, read in the other direction."""
        return Node(self.graph, -self.id)

    def sequence(self) -> str:
        """Return the node's bases, or their reverse complement if it is read in reverse."""
        return as_text(self._bases())

    def next(self) -> list[Link]:
        """Return the links to the nodes that can follow this one in a path, nearest first."""
        links = self.graph._arrays.links_from(self._step)
        targets = nodes_of(links[:, TARGET]).tolist()
        distances = links[:, DISTANCE].tolist()
        return [
            Link(Node(self.graph, target), distance)
            for target, distance in zip(targets, distances, strict=True)
        ]

    def previous(self) -> list[Link]:
        """Return the links to the nodes that can come before this one in a path, nearest first."""
        return [Link(link.node.reverse(), link.distance) for link in self.reverse().next()]

    def parallels(self) -> list[Node]:
        """Return the other nodes that have the same neighbours as this one on both sides.

        These are the other sides of a simple bubble. A node at a dead end has none.
        """
        before, after = self._neighbours()
        if not before or not after:
            return []
        # A parallel node follows every node before this one, so it is enough to look from one.
        siblings = (link.node for link in self.previous()[0].node.next())
        return [node for node in siblings if node != self and node._neighbours() == (before, after)]

    def haplotypes(self) -> list[str]:
        """Return the haplotypes whose paths go through the node, such as "HG002#1".

        The reference is one of them. Both directions count.
        """
        walks = self.graph._arrays.walks_over(abs(self.id))
        return list(dict.fromkeys(walk.haplotype_name for walk in walks))

    def reads(self, name: str) -> list[Read]:
        """Return the reads of the read set `name` that align to the node, on either strand.

        The read set must have been mapped with `Workspace.map_reads`.
        """
        return self.graph._evidence.reads_on(name, abs(self.id))

    def coverage(self, name: str) -> NDArray[np.int64]:
        """Return, for each k-mer along the node, how often it occurs in the counts `name`.

        Those come from `Workspace.count_kmers`. Item i is for the k-mer that starts at base i, so a
        node shorter than k has no items. A k-mer with an N has the count 0.
        """
        return self.graph._evidence.counts(name).along(self._bases())

    def _neighbours(self) -> tuple[set[Node], set[Node]]:
        return {link.node for link in self.previous()}, {link.node for link in self.next()}

    def _bases(self) -> Bases:
        return self.graph._arrays.bases(self._step)

    @property
    def _step(self) -> int:
        return step_of(abs(self.id), self.id < 0)


@dataclass(frozen=True)
class Link:
    """A link as seen from one of its nodes. Get it from `Node.next` or `Node.previous`.

    Attributes:
        node: The node at its other end, in the direction in which a path would read it.
        distance: The bases between the two nodes: positive for a gap, negative for an overlap.
    """

    node: Node
    distance: int


@dataclass(frozen=True, repr=False)
class GraphPath:
    """A path through a graph. Get it from `Graph.path`, `Graph.paths` or `Linkage.scaffolds`.

    Attributes:
        graph: The graph that it runs through.
        nodes: The numbers of its nodes in order, negative for those that are read in reverse.
        name: The name of a path from `Graph.paths`, such as "HG002#1#chr1". Otherwise None.
        start: Where a named path starts on the contig of that name, from 0.
    """

    graph: Graph
    nodes: tuple[int, ...]
    name: str | None = None
    start: int = 0

    def __repr__(self) -> str:
        label = f"{self.name} " if self.name else ""
        return f"<GraphPath {label}of {len(self.nodes):,} nodes>"

    def reverse(self) -> GraphPath:
        """Return the path through the same nodes from the other end. It has no name."""
        return GraphPath(self.graph, tuple(-node for node in reversed(self.nodes)))

    def sequence(self) -> str:
        """Return the bases that the path spells. An overlap is spelled once, and a gap as N."""
        return as_text(self._bases())

    def coverage(self, name: str) -> NDArray[np.int64]:
        """Return, for each k-mer of `sequence()`, how often it occurs in the counts `name`.

        It is like `Node.coverage`, and includes the k-mers that cross from one node to the next.
        """
        return self.graph._evidence.counts(name).along(self._bases())

    def _bases(self) -> Bases:
        return self.graph._arrays.spell(_steps(self.nodes))


def _steps(nodes: tuple[int, ...]) -> Ints:
    return steps_of(np.array(nodes, np.int64))
