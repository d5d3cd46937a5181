"""A bidirected sequence graph, held as arrays.

Segments have IDs from 1. A step is a segment in one direction, stored as `core/steps.py`
explains. A link leads from one step to another, and so also from the opposite of the second to the
opposite of the first. It has a distance, as in SDG (Yanes et al. 2019): negative for an overlap,
positive for a gap.

    segments   1 CTACGGA   2 GACCTTA   3 TTG
    links      1+ to 2+ at -2          2+ to 3- at 3

    the steps 1+ 2+ 3- spell   CTACGGA
                                    GACCTTA
                                           NNNCAA
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Ints, changes, distinct, find_sorted, offsets_of
from haploom.core.bases import COMPLEMENTS, N, reverse_complement
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.core.steps import is_reverse, link_key, segment_id, segment_index, step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import DISTANCE as DISTANCE
from haploom.formats.gfa.elements import SOURCE as SOURCE
from haploom.formats.gfa.elements import STEPS, Walk, canonical, reversed_links
from haploom.formats.gfa.elements import TARGET as TARGET


def no_links() -> Ints:
    return np.zeros((0, 3), np.int64)


def abutting(pairs: Ints) -> Ints:
    """Make a table of links with neither overlaps nor gaps, as a build's are, from their steps."""
    return np.column_stack([pairs, np.zeros(len(pairs), np.int64)])


def distinct_links(links: Ints) -> Ints:
    """Sort a table of links or of pairs, and keep each once, whichever way round it was given."""
    links = np.column_stack([canonical(links[:, STEPS]), links[:, DISTANCE:]])
    links = links[np.lexsort(links.T[::-1])]
    return links[changes(*links.T)]


def steps_of(nodes: Ints) -> Ints:
    """Convert the public interface's node numbers, which are negative in reverse, to steps."""
    segments: Ints = np.abs(nodes)
    return step_of(segments, nodes < 0)


def nodes_of(steps: Ints) -> Ints:
    """Convert steps to the public interface's node numbers, which are negative in reverse."""
    segments = segment_id(steps)
    return np.where(is_reverse(steps), -segments, segments)


class Outgoing(NamedTuple):
    """The links that leave step s are `links[offsets[s] : offsets[s + 1]]`, the nearest first."""

    links: Ints
    offsets: Ints


@dataclass(frozen=True, eq=False)
class SequenceGraph:
    segments: Texts
    # Shape (links, 3): SOURCE, TARGET and DISTANCE. A link is there one way round only.
    links: Ints = field(default_factory=no_links)
    walks: Sequence[Walk] = ()
    # Without names, a segment is named by its ID.
    names: Texts | None = None
    # Each segment's optional GFA fields, with tabs between them.
    tags: Texts | None = None
    reference_sample: str | None = None

    def __len__(self) -> int:
        return len(self.segments)

    @cached_property
    def lengths(self) -> Ints:
        return self.segments.lengths

    def name(self, segment: int) -> str:
        """Return the name of the segment with this ID."""
        return self.names.text(segment - 1) if self.names else str(segment)

    def number_of(self, name: str) -> int | None:
        """Return the ID of the segment with this name, if there is one."""
        if self.names:
            return self._ids_by_name.get(name.encode())
        return int(name) if name.isdecimal() and 0 < int(name) <= len(self) else None

    @cached_property
    def _ids_by_name(self) -> dict[bytes, int]:
        return {name: segment for segment, name in enumerate(self.names or (), 1)}

    def with_segments(self, more: Texts) -> Self:
        """Return the graph with more segments after its own."""
        names = tags = None
        if self.names:
            new_ids = range(len(self) + 1, len(self) + len(more) + 1)
            names = Texts.joined([self.names, Texts.of(map(self._unused_name, new_ids))])
        if self.tags:
            tags = Texts.joined([self.tags, Texts.of([b""] * len(more))])
        return replace(self, segments=Texts.joined([self.segments, more]), names=names, tags=tags)

    def _unused_name(self, segment: int) -> bytes:
        """Name a new segment by its ID, with as many _ before it as make that unique."""
        name = b"%d" % segment
        while name in self._ids_by_name:
            name = b"_" + name
        return name

    def with_links(self, links: Ints) -> Self:
        """Return the segments with other links, and without the walks, which needed the old."""
        return replace(self, links=links, walks=())

    def walks_over(self, segment: int) -> list[Walk]:
        """Return the walks that pass the segment with this ID, in either direction."""
        return [
            walk
            for walk, visited in zip(self.walks, self._visited_segments, strict=True)
            if _contains(visited, segment)
        ]

    @cached_property
    def _visited_segments(self) -> list[Ints]:
        return [distinct(segment_id(walk.steps)) for walk in self.walks]

    def bases(self, step: int) -> Bases:
        bases = self.segments[segment_index(step)]
        return reverse_complement(bases) if is_reverse(step) else bases

    @cached_property
    def outgoing(self) -> Outgoing:
        """Every link both ways round, grouped by the step that it leaves."""
        other_way = np.column_stack([reversed_links(self.links[:, STEPS]), self.links[:, DISTANCE]])
        # A link that turns back on its own segment, such as 1+ to 1-, is the same both ways round.
        differs = other_way[:, SOURCE] != self.links[:, SOURCE]
        links = np.concatenate([self.links, other_way[differs]])
        links = links[np.lexsort((links[:, TARGET], links[:, DISTANCE], links[:, SOURCE]))]
        after_last_step = step_of(len(self) + 1, False)
        return Outgoing(links, np.searchsorted(links[:, SOURCE], np.arange(after_last_step + 1)))

    def links_from(self, step: int) -> Ints:
        links, offsets = self.outgoing
        return links[offsets[step] : offsets[step + 1]]

    @cached_property
    def _link_index(self) -> tuple[Ints, Ints]:
        """The sorted keys of `outgoing.links`, and the row that each key is of."""
        links = self.outgoing.links
        keys = link_key(links[:, SOURCE], links[:, TARGET])
        order = np.argsort(keys, kind="stable")
        # The -1 of a key that is not found picks this last item, and so stays -1.
        return keys[order], np.append(order, -1)

    def links_along(self, steps: Ints) -> Ints:
        """Return the row of `outgoing.links` that joins each step to the next, or -1.

        Of several links between two steps, it is the one with the least distance.
        """
        keys, rows = self._link_index
        return rows[find_sorted(keys, link_key(steps[:-1], steps[1:]))]

    def distances(self, steps: Ints) -> Ints:
        """Return the distance from each step to the next, which is 0 where no link joins them."""
        if not self._has_distances:
            return np.zeros(len(steps[1:]), np.int64)
        rows = self.links_along(steps)
        is_linked = rows >= 0
        distances = np.zeros(len(rows), np.int64)
        distances[is_linked] = self.outgoing.links[rows[is_linked], DISTANCE]
        return distances

    @cached_property
    def _has_distances(self) -> bool:
        return bool(self.links[:, DISTANCE].any())

    def starts(self, steps: Ints) -> Ints:
        """Return where each step starts in the sequence that the steps spell."""
        strides = self.lengths[segment_index(steps[:-1])] + self.distances(steps)
        return offsets_of(strides)[: len(steps)]

    def spell(self, steps: Ints) -> Bases:
        """Return the steps' sequence. A gap is a run of N, and an overlap is the earlier step's."""
        starts = self.starts(steps)
        ends = starts + self.lengths[segment_index(steps)]
        spelled = np.full(ends.max(initial=0), N, np.uint8)
        copy_steps(self.segments.data, self.segments.offsets, steps, starts, spelled)
        return spelled


def _contains(ordered: Ints, value: int) -> bool:
    if not ordered[0] <= value <= ordered[-1]:
        return False
    return bool(ordered[ordered.searchsorted(value)] == value)


@kernel
def offsets_of_steps(offsets: Ints, steps: Ints) -> Ints:
    """Return how far into a walk each step starts, and then the length of the whole.

    `offsets` are those of the segments' bases.
    """
    starts = np.empty(len(steps) + 1, np.int64)
    reached = 0
    for number in range(len(steps)):
        starts[number] = reached
        segment = segment_index(steps[number])
        reached += offsets[np.uint64(segment + 1)] - offsets[np.uint64(segment)]
    starts[-1] = reached
    return starts


@borrowing_kernel
def copy_steps(bases: Bases, offsets: Ints, steps: Ints, starts: Ints, out: Bases) -> None:
    """Copy the bases of each step into `out`, from its item of `starts` on.

    The segment with the index i is `bases[offsets[i] : offsets[i + 1]]`. What would lie outside
    `out` is left out. The last step is copied first, so an overlap keeps the earlier step's bases.
    """
    for number in range(len(steps) - 1, -1, -1):
        step = steps[number]
        first, end = offsets[segment_index(step)], offsets[segment_index(step) + 1]
        start = starts[number]
        if end - first == 1 and 0 <= start < len(out):  # Most steps of a dense graph are such.
            out[start] = COMPLEMENTS[bases[first]] if is_reverse(step) else bases[first]
            continue
        cut_off = max(0, -start)
        target = out[start + cut_off : max(0, start + end - first)]
        if is_reverse(step):
            for index in range(len(target)):
                target[index] = COMPLEMENTS[bases[end - 1 - cut_off - index]]
        else:
            source = bases[first + cut_off : end]
            for index in range(len(target)):
                target[index] = source[index]
