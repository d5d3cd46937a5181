"""The finished graph: the joined one, in which the bases of each match are stored once.

It is made in three steps, each of which renames the steps of the walks:

1. The segments are cut into atoms, and some atoms give way to others (`atoms.py`, `twins.py`).
2. Atoms that stay, and that always follow each other, are joined into one *node*.
3. Each node becomes one segment, or several if it is long.

    segments   1       2   3            the walks   1        2 3
    atoms      1 2 3   4   5 6                      1 2 3    2 3 6     (4 is 2, and 5 is 3)
    nodes      1 2 2         3                      1 2      2 3

What stays keeps its order, so the IDs still follow the reference. Only segments with a match, and
their neighbours, can be merged. So only those and the neighbours of those, which are called *near*,
can change their links. These links are in memory, and all others are renamed as they are read.

Satellites have IDs and lengths here, but their bases and inner links are left to `set_aside.py`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from haploom.core.arrays import Flags, Ints, Table, offsets_of
from haploom.core.bases import excerpts
from haploom.core.steps import is_reverse, opposite, replaced, segment_id, segment_index, step_of
from haploom.formats.gfa.elements import SOURCE, TARGET, Segments, Walk, reversed_links
from haploom.graph.joining import JoinedGraph
from haploom.graph.moves import Moves
from haploom.graph.nodes import MAX_SEGMENT_LENGTH, segment_counts, segment_lengths
from haploom.graph.sequence_graph import distinct_links
from haploom.graph.subdivision import (
    entering_steps,
    links_between_parts,
    subdivided_links,
    subdivided_steps,
)
from haploom.sharing.atoms import admissible, cut_into_atoms, keep_copies_apart, segments_at
from haploom.sharing.set_aside import first_satellite
from haploom.sharing.twins import merge_twins
from haploom.sharing.walkers import Walkers


class MergedGraph:
    def __init__(self, graph: JoinedGraph, matches: Table) -> None:
        self.owners = graph.owners
        self._graph = graph
        may_merge = _with_neighbours(graph, _matched_segments(graph, matches))
        self._is_near = _with_whole_nodes(graph, _with_neighbours(graph, may_merge))
        satellites_from = first_satellite(graph)
        may_merge[satellites_from:] = self._is_near[satellites_from:] = False
        self._walkers = Walkers(graph, np.flatnonzero(may_merge))

        # Step 1.
        atoms = cut_into_atoms(graph.offsets, admissible(graph, matches, self._walkers))
        self._atoms = atoms
        self._placed_count = int(atoms.first_of_segment[graph.first_unplaced_id - 1])
        keep_copies_apart(atoms, self._placed_count, self._walkers)
        atom_counts = np.diff(atoms.first_of_segment)
        atom_links = self._near_atom_links()
        merge_twins(graph, atoms, atom_links, np.repeat(may_merge, atom_counts), self._walkers)
        atom_links = distinct_links(replaced(atom_links, atoms.same_as))
        self._stays = segment_index(atoms.same_as) == np.arange(len(atoms.same_as))

        # Step 2. To rename steps, a node counts as the only part of its first atom, and its other
        # atoms have no parts (`graph/subdivision.py`).
        is_inner = self._are_unbranched(atom_links, np.repeat(self._is_near, atom_counts))
        self._near_links = atom_links[~is_inner]
        starts_node = self._stays.copy()
        starts_node[segment_index(atom_links[is_inner, TARGET])] = False
        self._first_nodes = offsets_of(starts_node)

        # Step 3.
        staying_offsets = offsets_of(np.diff(atoms.offsets) * self._stays)
        node_lengths = np.diff(staying_offsets[np.append(starts_node, True)])
        self._first_segments = offsets_of(segment_counts(node_lengths))
        self.lengths = segment_lengths(node_lengths)
        self._nodes_before_satellites = self._first_nodes[atoms.first_of_segment[satellites_from]]

    @property
    def first_satellite_id(self) -> int:
        return int(self._first_segments[self._nodes_before_satellites]) + 1

    @property
    def links_within_satellites(self) -> int:
        return int((np.diff(self._first_segments[self._nodes_before_satellites :]) - 1).sum())

    def segments(self) -> Iterator[Segments]:
        """Yield all segments but the satellites, in batches."""
        ends = np.cumsum(self.lengths)
        written = 0  # Segments.
        pending = np.zeros(0, np.uint8)  # The bases after those, as a node may span two blocks.
        offsets = self._atoms.offsets
        for position, block in self._graph.blocks():
            first, end = np.searchsorted(offsets, [position, position + len(block)])
            staying = first + np.flatnonzero(self._stays[first:end])
            lengths = offsets[staying + 1] - offsets[staying]
            pending = np.append(pending, excerpts(block, offsets[staying] - position, lengths))
            start = ends[written - 1] if written else 0
            complete = int(np.searchsorted(ends, start + len(pending), "right"))
            lengths = self.lengths[written:complete]
            bases, pending = np.split(pending, [lengths.sum()])
            yield Segments(np.arange(written, complete) + 1, lengths, bases)
            written = complete

    def links(self) -> Iterator[Ints]:
        """Yield the links that are as they were, and then the others, each once."""
        for links in self._graph.links():
            unchanged = links[~self._are_near(links)]
            yield self._between_segments(subdivided_links(unchanged, self._atoms.first_of_segment))
        within_nodes = links_between_parts(
            self._first_segments[: self._nodes_before_satellites + 1]
        )
        between_nodes = self._between_segments(self._near_links)
        yield distinct_links(np.concatenate([between_nodes, within_nodes]))

    def walks(self) -> Iterator[tuple[int, Walk]]:
        """Yield every walk with the index of its owner, in the order of the owners."""
        for owner, walk in self._graph.walks():
            over_atoms = subdivided_steps(walk.steps, self._atoms.first_of_segment)
            over_staying = replaced(over_atoms, self._atoms.same_as)
            over_nodes = subdivided_steps(over_staying, self._first_nodes)
            yield owner, replace(walk, steps=subdivided_steps(over_nodes, self._first_segments))

    def moves(self) -> Moves:
        """Return where placed sequence has given way to segments that lie elsewhere."""
        atoms = self._atoms
        gone = np.flatnonzero(~self._stays[: self._placed_count])
        # A node may be several atoms. The move is noted once, at the first of them.
        gone = gone[np.diff(self._first_nodes)[segment_index(atoms.same_as[gone])] > 0]
        nodes = subdivided_steps(atoms.same_as[gone], self._first_nodes)
        of_step = np.repeat(gone, np.diff(self._first_segments)[segment_index(nodes)])
        return Moves(
            steps=subdivided_steps(nodes, self._first_segments),
            after=self._first_segments[self._first_nodes[of_step]],
            walkers=self._walkers.sets[self._walkers.rows(atoms.segments_of(of_step))],
        )

    def _near_atom_links(self) -> Ints:
        """Return the links to, from and within the near segments, as links of atoms that stay."""
        first_atoms = self._atoms.first_of_segment
        outer = np.concatenate([links[self._are_near(links)] for links in self._graph.links()])
        links = np.concatenate(
            [subdivided_links(outer, first_atoms), links_between_parts(first_atoms)]
        )
        return distinct_links(replaced(links, self._atoms.same_as))

    def _are_near(self, links: Ints) -> Flags:
        """Whether each link of the joined graph has an end on a near segment."""
        is_near: Flags = self._is_near[segment_index(links[:, SOURCE])]
        return is_near | self._is_near[segment_index(links[:, TARGET])]

    def _are_unbranched(self, links: Ints, is_near_atom: Flags) -> Flags:
        """Flag the links from a near atom to the next that stays, if all their walks take them."""
        first_of_segment = self._atoms.first_of_segment
        last_steps = opposite(entering_steps(opposite(self._graph.walk_ends()), first_of_segment))
        # The end of a walk counts as one more way on.
        walk_ends = replaced(last_steps, self._atoms.same_as)
        leaving = np.sort(
            np.concatenate([links[:, SOURCE], reversed_links(links)[:, SOURCE], walk_ends])
        )

        def has_one_way(steps: Ints) -> Flags:
            ways: Ints = np.searchsorted(leaving, steps, "right") - np.searchsorted(leaving, steps)
            return np.equal(ways, 1)

        sources, targets = links[:, SOURCE], links[:, TARGET]
        ends = segment_index(links)
        is_forwards = ~is_reverse(links).any(axis=1)
        is_to_next = np.diff(offsets_of(self._stays)[ends]).ravel() == 1
        is_candidate: Flags = is_forwards & is_to_next & is_near_atom[ends].all(axis=1)
        return is_candidate & has_one_way(sources) & has_one_way(opposite(targets))

    def _between_segments(self, atom_links: Ints) -> Ints:
        """Rename links between staying atoms of different nodes."""
        node_ids = self._first_nodes[segment_id(atom_links)]
        return subdivided_links(step_of(node_ids, is_reverse(atom_links)), self._first_segments)


def _matched_segments(graph: JoinedGraph, matches: Table) -> Flags:
    has_match = np.zeros(len(graph.lengths), np.bool_)
    has_match[segments_at(graph, matches["source"])] = True
    has_match[segments_at(graph, matches["target"])] = True
    return has_match


def _with_neighbours(graph: JoinedGraph, is_chosen: Flags) -> Flags:
    """Flag the chosen segments, and those that are linked to one of them."""
    is_flagged = is_chosen.copy()
    for links in graph.links() if is_chosen.any() else ():
        ends = segment_index(links)
        is_flagged[ends[is_chosen[ends[:, SOURCE]] | is_chosen[ends[:, TARGET]]]] = True
    return is_flagged


def _with_whole_nodes(graph: JoinedGraph, is_chosen: Flags) -> Flags:
    """Flag all segments of each long node of which one is chosen, so that it is divided anew."""
    nodes = offsets_of(graph.lengths != MAX_SEGMENT_LENGTH)[:-1]
    is_node_chosen = np.zeros(len(nodes), np.bool_)
    is_node_chosen[nodes[is_chosen]] = True
    return is_node_chosen[nodes]
