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
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, distinct
from haploom.core.steps import replaced, step_of
from haploom.core.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph, abutting, distinct_links
from haploom.graph.subdivision import links_between_parts, subdivided_links, subdivided_steps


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
    slice_steps, edit_steps = np.split(step_of(ids, False), [len(slice_bases)])
    first_slices = np.searchsorted(cuts, graph.segments.offsets)

    outer = replaced(subdivided_links(graph.links, first_slices), slice_steps)
    inner = replaced(links_between_parts(first_slices), slice_steps)
    new = _edit_links(slice_steps[left_slices], slice_steps[right_slices], edit_steps, has_bases)
    augmented = replace(
        graph,
        segments=Texts.joined([slice_bases, edit_bases]).take(order),
        links=distinct_links(abutting(np.concatenate([outer, inner, new]))),
        walks=[
            replace(walk, steps=replaced(subdivided_steps(walk.steps, first_slices), slice_steps))
            for walk in graph.walks
        ],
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


def _edit_links(lefts: Ints, rights: Ints, edit_steps: Ints, has_bases: Flags) -> Ints:
    """Link the steps on the left and right of each edit, through its own step if it has bases."""
    deletions = np.column_stack([lefts[~has_bases], rights[~has_bases]])
    entries = np.column_stack([lefts[has_bases], edit_steps])
    exits = np.column_stack([edit_steps, rights[has_bases]])
    return np.concatenate([deletions, entries, exits])
