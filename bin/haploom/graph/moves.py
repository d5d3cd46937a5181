"""Moves: where walks pass segments that lie at another locus, and how to give them copies again.

A build stores a sequence once, even if haplotypes have it at different loci. A walk then leaves the
order of the segments, which is that of the reference. Genotyping needs that order, as it follows
each haplotype along the reference. So the build notes each *move*, and the graph can be *unfolded*:

    built       reference  1   3   4        the move: b has 2+ after segment 3
                a          1 2 3   4
                b          1   3 2 4

    unfolded    reference  1   3   5        4 is a copy of 2
                a          1 2 3   5
                b          1   3 4 5

An unplaced part of a contig has no locus to get a copy at, and yet its walk may join two loci. So
those parts are taken out of the walks first, with the links that only they use.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, covered_length, offsets_of, true_runs
from haploom.core.bases import oriented_excerpts
from haploom.core.bundle import write_bundle
from haploom.core.steps import is_reverse, replaced, segment_id, segment_index, step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import STEPS
from haploom.graph.sequence_graph import SequenceGraph, abutting, distinct_links


@dataclass(frozen=True)
class Moves:
    """Each array has a row for each move, in the order of their loci."""

    # The step that is taken at the locus, in the direction of the reference.
    steps: Ints
    # The ID of the last segment that lies before the locus.
    after: Ints
    # Which genomes take it there, as bits from the lowest of the first byte. The reference is 0.
    walkers: NDArray[np.uint8]

    def write(self, path: Path) -> None:
        write_bundle(path, {}, **vars(self))

    def of_walker(self, walker: int) -> Ints:
        if not len(self.steps):
            return self.steps  # A build that shares nothing does not even have the columns.
        byte, bit = divmod(walker, 8)
        return np.flatnonzero(self.walkers[:, byte] >> bit & 1)


class Unfolding:
    """The IDs that the segments and their copies have in the unfolded graph."""

    def __init__(self, moves: Moves, segment_count: int) -> None:
        self._moves = moves
        self.segment_count = segment_count + len(moves.steps)
        # Each comes after the segments and the copies that lie before it.
        built_ids = np.arange(1, segment_count + 1)
        self.kept_steps = step_of(built_ids + moves.after.searchsorted(built_ids), False)
        self.copy_ids = moves.after + np.arange(1, len(moves.steps) + 1)

    def order(self) -> Ints:
        """Return what sorts the built segments, followed by the copies, by their new IDs."""
        return np.argsort(np.append(segment_id(self.kept_steps), self.copy_ids))

    def steps_of_walker(self, walker: int) -> Ints:
        """Return what a genome's step forwards over each built segment becomes, for `replaced`."""
        own = self._moves.of_walker(walker)
        moved = self._moves.steps[own]
        new_steps = self.kept_steps.copy()
        # A copy is stored in the direction of its locus.
        new_steps[segment_index(moved)] = step_of(self.copy_ids[own], is_reverse(moved))
        return new_steps


def without_unplaced(
    graph: SequenceGraph, unplaced: Mapping[str, Sequence[tuple[int, int]]]
) -> SequenceGraph:
    """Cut these intervals, which are sorted for each contig's PanSN name, out of the walks.

    All segments stay, so that reads from unplaced sequence still find their place.
    """
    walks = []
    on_chain = np.zeros(len(graph), np.bool_)
    in_unplaced = np.zeros(len(graph), np.bool_)
    for walk in graph.walks:
        steps = walk.steps
        segments = segment_index(steps)
        if not unplaced.get(walk.name):
            on_chain[segments] = True
            walks.append(walk)
            continue
        offsets = walk.start + offsets_of(graph.lengths[segments])
        starts, ends = np.array(unplaced[walk.name], np.int64).T
        is_placed = covered_length((starts, ends), offsets[:-1], offsets[1:]) < np.diff(offsets)
        on_chain[segments[is_placed]] = True
        in_unplaced[segments[~is_placed]] = True
        for first, end in zip(*true_runs(is_placed), strict=True):
            placed = steps[first:end]
            walks.append(replace(walk, start=offsets[first], end=offsets[end], steps=placed))

    is_shared = on_chain & in_unplaced
    links = [_links_off(graph, is_shared)]
    for steps in (walk.steps for walk in walks) if is_shared.any() else ():
        links.append(_links_on(steps, is_shared[segment_index(steps)]))
    return replace(graph, links=_link_table(links), walks=walks)


def unfolded(graph: SequenceGraph, moves: Moves, haplotype_names: list[str]) -> SequenceGraph:
    """Return a build's graph with a segment of its own for each move. The walks spell the same."""
    if not len(moves.steps):
        return graph
    unfolding = Unfolding(moves, len(graph))
    is_moved = np.zeros(len(graph), np.bool_)
    is_moved[segment_index(moves.steps)] = True

    links = [replaced(_links_off(graph, is_moved), unfolding.kept_steps)]
    walks = []
    walkers = {name: number for number, name in enumerate(haplotype_names, 1)}
    for name, own_walks in groupby(graph.walks, key=lambda walk: walk.haplotype_name):
        new_steps = unfolding.steps_of_walker(walkers.get(name, 0))
        for walk in own_walks:
            built_steps = walk.steps
            steps = replaced(built_steps, new_steps)
            walks.append(replace(walk, steps=steps))
            links.append(_links_on(steps, is_moved[segment_index(built_steps)]))

    copies = spelled_steps(graph.segments, moves.steps)
    segments = Texts.joined([graph.segments, copies]).take(unfolding.order())
    return replace(graph, segments=segments, links=_link_table(links), walks=walks)


def _links_off(graph: SequenceGraph, is_flagged: Flags) -> Ints:
    """Return the two steps of each link that touches no flagged segment."""
    pairs = graph.links[:, STEPS]
    return pairs.compress(~is_flagged[segment_index(pairs)].any(axis=1), axis=0)


def _links_on(steps: Ints, is_flagged: Flags) -> Ints:
    """Return the links of a walk that lead to or from a flagged step."""
    firsts = np.flatnonzero(is_flagged[:-1] | is_flagged[1:])
    return np.column_stack([steps[firsts], steps[firsts + 1]])


def _link_table(parts: list[Ints]) -> Ints:
    return distinct_links(abutting(np.concatenate(parts)))


def spelled_steps(segments: Texts, steps: Ints) -> Texts:
    """Return the bases of each step, as they read in its direction."""
    forward = segments.take(segment_index(steps))
    lengths = forward.lengths
    bases = oriented_excerpts(forward.data, forward.offsets[:-1], lengths, is_reverse(steps))
    return Texts(bases, offsets_of(lengths))
