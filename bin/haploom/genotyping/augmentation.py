"""A build's graph with new alleles. Its segments stay in the order of the MSA's columns."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from haploom.arrays import Ints, distinct, ranges
from haploom.formats.texts import Texts
from haploom.genotyping.edits import Edit
from haploom.graph.sequence_graph import SequenceGraph, distinct_links


@dataclass(frozen=True)
class Augmented:
    graph: SequenceGraph
    new_links: Ints  # Pairs of steps.

    @classmethod
    def of(cls, graph: SequenceGraph) -> Self:
        return cls(graph, np.zeros((0, 2), np.int64))

    def with_edits(self, given: Collection[Edit]) -> Self:
        """Segments are cut around each edit, whose own segment comes right after the cut."""
        old, edits = self.graph, sorted(set(given))
        after, before = np.array([edit[:2] for edit in edits], np.int64).reshape(-1, 2).T
        cuts = distinct(old.segments.offsets, after + 1, before)
        leaving, entering = np.searchsorted(cuts, after + 1) - 1, np.searchsorted(cuts, before)
        inserted = Texts.of(edit.bases for edit in edits if edit.bases)
        has_bases = np.array([bool(edit.bases) for edit in edits], np.bool_)

        order = np.argsort(
            np.append(2 * np.arange(len(cuts) - 1), 2 * leaving[has_bases] + 1), kind="stable"
        )
        steps = np.empty(len(order), np.int64)
        steps[order] = 2 * np.arange(1, len(order) + 1)
        pieces, added = steps[: len(cuts) - 1], steps[len(cuts) - 1 :]
        firsts = np.searchsorted(cuts, old.segments.offsets)

        def moved(pairs: Ints) -> Ints:
            segments, is_last = (pairs >> 1) - 1, pairs & 1 == [0, 1]
            new: Ints = (
                pieces[np.where(is_last, firsts[segments + 1] - 1, firsts[segments])] | pairs & 1
            )
            return new

        def walked(own: Ints) -> Ints:
            segments = (own >> 1) - 1
            counts = firsts[segments + 1] - firsts[segments]
            along, reverse = ranges(np.zeros_like(counts), counts), np.repeat(own & 1, counts)
            ends = np.repeat(np.where(own & 1, firsts[segments + 1] - 1, firsts[segments]), counts)
            new: Ints = pieces[ends + np.where(reverse, -along, along)] | reverse
            return new

        inner = np.setdiff1d(np.arange(1, len(pieces)), firsts, assume_unique=True)
        known = np.concatenate(
            [moved(old.links[:, :2]), np.column_stack([pieces[inner - 1], pieces[inner]])]
        )
        sources, targets = pieces[leaving], pieces[entering]
        new = np.column_stack(
            [
                np.concatenate([sources[~has_bases], sources[has_bases], added]),
                np.concatenate([targets[~has_bases], added, targets[has_bases]]),
            ]
        )
        new = new[~np.isin(link_keys(new), link_keys(known))]
        graph = replace(
            old,
            segments=Texts.joined([Texts(old.segments.data, cuts), inserted]).take(order),
            links=distinct_links(np.pad(np.concatenate([known, new]), ((0, 0), (0, 1)))),
            walks=[replace(walk, steps=walked(walk.steps)) for walk in old.walks],
        )
        return type(self)(graph, np.concatenate([moved(self.new_links), new]))


def link_keys(pairs: Ints) -> Ints:
    return pairs[:, 0] << 32 | pairs[:, 1]
