"""A tree of the genomes from their distances, by neighbour joining (Saitou and Nei 1987).

Again and again, the two subtrees are joined that are nearest to each other once their mean
distances to all others are taken off. If no site has mutated twice, that gives the true tree:

         a  b  c  d
    a    0  3  8  9            ((a:1,b:2):2.5,(c:3,d:4):1.5);
    b    3  0  9 10
    c    8  9  0  7
    d    9 10  7  0

The root is put halfway between the two most distant genomes. A branch of less than half a SNP is no
evidence of a clade, so its children go to its parent.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.core.arrays import Floats, Ints

_SHORTEST_BRANCH = 0.5
_ROUNDING = 1e-9
# For each node of a tree without a root: its neighbours, and the length of the branch to each.
_Branches = dict[int, dict[int, float]]


@dataclass(frozen=True)
class Tree:
    """Leaves are numbered as the rows of the distances, and the other nodes after them."""

    root: int
    children: dict[int, list[int]]  # Of the nodes that are no leaves. Small clades come first.
    lengths: dict[int, float]  # Of the branch that leads to each node.

    @classmethod
    def of(cls, distances: Ints) -> Self:
        """There must be two genomes or more."""
        branches = _joined_neighbours(distances)
        root = _put_in_midpoint(branches, len(distances))
        children = defaultdict(list)
        lengths = {root: 0.0}
        stands_for = {root: root}
        for node, (parent, _) in list(_seen_from(branches, root).items())[1:]:
            if node >= len(distances) and branches[parent][node] < _SHORTEST_BRANCH:
                stands_for[node] = stands_for[parent]
            else:
                stands_for[node] = node
                children[stands_for[parent]].append(node)
                lengths[node] = branches[parent][node]
        sizes = dict.fromkeys(range(len(distances)), 1)
        for node in reversed(lengths):
            if node in children:
                children[node].sort(key=lambda child: (sizes[child], lengths[child], child))
                sizes[node] = sum(sizes[child] for child in children[node])
        return cls(root, dict(children), lengths)

    def nodes(self) -> list[int]:
        """List each node before its children, and the leaves from top to bottom."""
        listed = []
        pending = [self.root]
        while pending:
            listed.append(pending.pop())
            pending += reversed(self.children.get(listed[-1], []))
        return listed

    def leaves(self) -> list[int]:
        return [node for node in self.nodes() if node not in self.children]

    def newick(self, names: Sequence[str]) -> str:
        texts = dict(enumerate(names))
        for node in reversed(self.nodes()):
            if node in self.children:
                parts = (f"{texts.pop(own)}:{self.lengths[own]:.1f}" for own in self.children[node])
                texts[node] = f"({','.join(parts)})"
        return f"{texts[self.root]};\n"


def _joined_neighbours(distances: Ints) -> _Branches:
    table = distances.astype(np.float64)
    nodes = list(range(len(table)))  # The subtree of each row.
    branches: _Branches = {node: {} for node in nodes}
    sums = table.sum(axis=1)
    # No cost in a row is below its floor. The means change slowly, so few rows need a new look.
    floors = np.full(len(table), -np.inf)
    earlier_means = np.zeros(len(table))
    while len(nodes) > 2:
        means = sums / (len(nodes) - 2)
        floors -= (means - earlier_means).max()
        first, second = _cheapest_pair(table, means, floors)

        apart = table[first, second]
        to_first = np.clip((apart + means[first] - means[second]) / 2, 0, max(apart, 0))
        parent = len(branches)
        _link(branches, parent, nodes[first], to_first)
        _link(branches, parent, nodes[second], apart - to_first)

        # The parent takes the row of the first, and the last row that of the second.
        to_parent = (table[first] + table[second] - apart) / 2
        sums += to_parent - table[first] - table[second]
        table[first] = table[:, first] = to_parent
        nodes[first], sums[first] = parent, to_parent.sum()
        means[first] = sums[first] / max(1, len(nodes) - 3)
        floors = np.minimum(floors, to_parent - means[first])
        floors[first] = -np.inf
        table[second] = table[-1]
        table[:, second] = table[:, -1]
        nodes[second], sums[second] = nodes[-1], sums[-1]
        floors[second], means[second] = floors[-1], means[-1]
        table, nodes, sums = table[:-1, :-1], nodes[:-1], sums[:-1]
        floors, earlier_means = floors[:-1], means[:-1]
    _link(branches, nodes[0], nodes[1], table[0, 1])
    return branches


def _cheapest_pair(table: Floats, means: Floats, floors: Floats) -> list[int]:
    """Return the two rows to join, in order. The rows that are looked at get exact floors."""

    def costs_of(rows: Ints) -> Floats:
        costs = table[rows] - means
        costs[np.arange(len(rows)), rows] = np.inf
        floors[rows] = costs.min(axis=1)
        return costs

    likeliest = np.argmin(floors - means, keepdims=True)
    to_beat = costs_of(likeliest).min() - means[likeliest]
    rows = np.flatnonzero(floors - means <= to_beat + _ROUNDING * (1 + abs(to_beat)))
    costs = costs_of(rows)
    best = np.argmin(floors[rows] - means[rows])
    return sorted((int(rows[best]), int(costs[best].argmin())))


def _link(branches: _Branches, first: int, second: int, length: float) -> None:
    # Without rounding, half a SNP could come out as a little less.
    length = max(0.0, round(float(length), 6))
    branches.setdefault(first, {})[second] = branches[second][first] = length


def _seen_from(branches: _Branches, start: int) -> dict[int, tuple[int, float]]:
    """Give each node the one before it on the way from `start`, and the length of that way."""
    seen = {start: (start, 0.0)}
    pending = [start]
    for node in pending:
        for neighbour, length in branches[node].items():
            if neighbour not in seen:
                seen[neighbour] = node, seen[node][1] + length
                pending.append(neighbour)
    return seen


def _put_in_midpoint(branches: _Branches, leaf_count: int) -> int:
    """Add a node in the middle of the longest way between two leaves, and return it."""

    def farthest_leaf(start: int) -> int:
        ways = _seen_from(branches, start)
        return max((own for own in range(leaf_count) if own != start), key=lambda own: ways[own][1])

    one_end = farthest_leaf(0)
    ways = _seen_from(branches, one_end)
    beyond = farthest_leaf(one_end)
    half = ways[beyond][1] / 2
    while ways[before := ways[beyond][0]][1] > half:
        beyond = before
    del branches[before][beyond], branches[beyond][before]
    middle = len(branches)
    _link(branches, middle, before, half - ways[before][1])
    _link(branches, middle, beyond, ways[beyond][1] - half)
    return middle
