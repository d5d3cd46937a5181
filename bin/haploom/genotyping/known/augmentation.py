"""Adding new alleles to a build's graph.

A new allele comes as an edit: two flanking bases of the graph, and the bases that it has between
them. The segments are cut after each left flank and before each right flank, into *slices*. An edit
with bases becomes a segment that is linked to the slices on both sides. An edit without bases, a
deletion, becomes one link. Here an edit puts T in place of the G of segment 1:

    before   1:ACGTA           after   1:AC --+--> 3:G --+--> 4:TA
                                              +--> 2:T --+

All segments are numbered anew, and an edit's segment comes right after the slice of its left flank.
So the segments stay in the order of the MSA's columns, and the graph's walks
spell what they did before.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, distinct, ranges
from haploom.core.steps import is_reverse, opposite, segment_index, step_of
from haploom.core.texts import Texts
from haploom.graph.sequence_graph import SOURCE, TARGET, SequenceGraph, distinct_links


class Edit(NamedTuple):
    """`bases` replace what the graph has between the positions `left` and `right`, which stay.

    A position counts the bases of all segments, laid end to end as in `mapping/strands.py`.
    """

    left: int
    right: int
    bases: bytes


class Augmented(NamedTuple):
    graph: SequenceGraph
    is_new_segment: Flags


def add_edits(graph: SequenceGraph, edits: Collection[Edit], *more_cuts: Ints) -> Augmented:
    """Return the graph with a way through it for each distinct edit.

    Segments are also cut before the positions in `more_cuts`.
    """
    edits = sorted(set(edits))
    lefts = np.array([edit.left for edit in edits], np.int64)
    rights = np.array([edit.right for edit in edits], np.int64)
    has_bases = np.array([bool(edit.bases) for edit in edits], np.bool_)

    cuts = distinct(graph.segments.offsets, lefts + 1, rights, *more_cuts)
    slice_bases = Texts(graph.segments.data, cuts)
    edit_bases = Texts.of(edit.bases for edit in edits if edit.bases)
    left_slices = np.searchsorted(cuts, lefts + 1) - 1
    right_slices = np.searchsorted(cuts, rights)

    order, ids = _number_segments(len(slice_bases), left_slices[has_bases])
    slice_ids, edit_ids = np.split(ids, [len(slice_bases)])
    slices = _Slices(slice_ids, np.searchsorted(cuts, graph.segments.offsets))

    known = np.concatenate([slices.moved_links(graph.links), slices.inner_links()])
    new = _edit_links(
        slices.step(left_slices), slices.step(right_slices), step_of(edit_ids, False), has_bases
    )
    augmented = replace(
        graph,
        segments=Texts.joined([slice_bases, edit_bases]).take(order),
        links=distinct_links(np.concatenate([known, new])),
        walks=[replace(walk, steps=slices.moved_walk(walk.steps)) for walk in graph.walks],
    )
    return Augmented(augmented, order >= len(slice_bases))


def _number_segments(slice_count: int, left_slices: Ints) -> tuple[Ints, Ints]:
    """Put each edit's segment after the slice on its left.

    Of a list of the slices and then the edits' segments, it returns the indexes in their new order,
    and the new segment ID of each item.
    """
    order = np.argsort(np.append(np.arange(slice_count), left_slices), kind="stable")
    ids = np.empty(len(order), np.int64)
    ids[order] = np.arange(1, len(order) + 1)
    return order, ids


@dataclass(frozen=True)
class _Slices:
    """Translates steps, links and walks of the uncut graph to the augmented one."""

    ids: Ints  # The new segment ID of each slice.
    firsts: Ints  # The first slice of each uncut segment, and then the number of slices.

    def step(self, slices: Ints, reverse: Ints | bool = False) -> Ints:
        return step_of(self.ids[slices], reverse)

    def moved_links(self, links: Ints) -> Ints:
        """Attach each link to the slices at the ends of its segments."""
        sources, targets = links[:, SOURCE], links[:, TARGET]
        # A step leaves its segment by the slice at which the opposite step enters it.
        return _links(
            self.step(self._entered_slice(opposite(sources)), is_reverse(sources)),
            self.step(self._entered_slice(targets), is_reverse(targets)),
        )

    def inner_links(self) -> Ints:
        """Link each slice to the next one of the same segment."""
        later = np.setdiff1d(np.arange(1, len(self.ids)), self.firsts, assume_unique=True)
        return _links(self.step(later - 1), self.step(later))

    def moved_walk(self, steps: Ints) -> Ints:
        """Replace each step by those over its segment's slices, last slice first in reverse."""
        segments = segment_index(steps)
        counts = self.firsts[segments + 1] - self.firsts[segments]
        entered = np.repeat(self._entered_slice(steps), counts)
        reverse = np.repeat(is_reverse(steps), counts)
        passed = ranges(np.zeros_like(counts), counts)
        return self.step(entered + np.where(reverse, -passed, passed), reverse)

    def _entered_slice(self, steps: Ints) -> Ints:
        """Return the first slice of a forward step's segment, and the last of a reverse step's."""
        segments = segment_index(steps)
        return np.where(is_reverse(steps), self.firsts[segments + 1] - 1, self.firsts[segments])


def _edit_links(lefts: Ints, rights: Ints, edit_steps: Ints, has_bases: Flags) -> Ints:
    """Link the steps on the left and right of each edit, through its own step if it has bases."""
    deletions = _links(lefts[~has_bases], rights[~has_bases])
    entries = _links(lefts[has_bases], edit_steps)
    exits = _links(edit_steps, rights[has_bases])
    return np.concatenate([deletions, entries, exits])


def _links(sources: Ints, targets: Ints) -> Ints:
    """Make a table of links with a distance of 0, as a build's graph has no overlaps or gaps."""
    return np.column_stack([sources, targets, np.zeros_like(sources)])
