"""A build's graph as it lies along the reference, read from its file as often as is needed.

Each locus has its own copy of what the build stores once (`graph/moves.py`), and each chain is a
walk of its own. A chain is collinear with the reference, so its IDs only rise, or only fall if it
is on the other strand. That leaves out the unplaced sequence, and every junction of a
rearrangement:

    built      >1 >2 <4 <3 >9 >5        3 and 4 are inverted, and 9 is unplaced
    chains     >1 >2 | <4 <3 | >5

`results/built_graph.py` makes much the same graph in memory. This one holds a few numbers for each
segment, the bases of the moved ones, and one contig's steps.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from haploom.core.arrays import Ints, distinct, offsets_of
from haploom.core.steps import is_reverse, replaced, segment_id, segment_index, step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import Segments, Walk
from haploom.graph.moves import Unfolding, spelled_steps
from haploom.graph.sequence_graph import offsets_of_steps
from haploom.results.built_graph import graph_items, read_moves
from haploom.results.folder import Folder
from haploom.results.genomes import Genome, genomes_of


class UnfoldedGraph:
    """It has the walks of the reference and of the given haplotypes."""

    def __init__(self, folder: Folder, haplotypes: Sequence[Genome]) -> None:
        self._folder = folder
        self._genomes = {genome[:2]: genome for genome in [genomes_of(folder)[0], *haplotypes]}
        self._moves = read_moves(folder)
        self._unfolding = Unfolding(self._moves, folder.summary.graph.segments)
        self.lengths = np.zeros(self._unfolding.segment_count, np.int64)
        self._copies = self._read_lengths_and_copies()
        self._offsets = offsets_of(self.lengths)

    def segments(self) -> Iterator[Segments]:
        """Yield batches of segments in the order of their IDs."""
        copies_done = 0
        for built in self._built_segments():
            copies_due = int(self._moves.after.searchsorted(built.ids[-1], "right"))
            copies = np.arange(copies_done, copies_due)
            copies_done = copies_due
            own_ids = segment_id(self._unfolding.kept_steps[built.ids - 1])
            ids = np.append(own_ids, self._unfolding.copy_ids[copies])
            order = np.argsort(ids, kind="stable")
            texts = Texts.joined([_texts_of(built), self._copies.take(copies)]).take(order)
            yield Segments(ids[order], texts.lengths, texts.data)

    def walks(self) -> Iterator[tuple[Genome, Walk]]:
        """Yield the reference's sequences, and then the chains of one haplotype after another."""
        built = (item for item in graph_items(self._folder) if isinstance(item, Walk))
        for owner, walks in groupby(built, key=lambda walk: (walk.sample, walk.haplotype)):
            if genome := self._genomes.get(owner):
                yield from ((genome, walk) for walk in self._walks_of(genome, walks))

    def positions(self, walk: Walk) -> Ints:
        """Return where on its contig each step starts, and then where the last ends."""
        return walk.start + offsets_of_steps(self._offsets, walk.steps)

    def _walks_of(self, genome: Genome, built: Iterable[Walk]) -> Iterator[Walk]:
        walks = built
        if len(self._moves.steps):
            walker = 0 if genome.number is None else genome.number + 1
            new_steps = self._unfolding.steps_of_walker(walker)
            walks = (replace(walk, steps=replaced(walk.steps, new_steps)) for walk in built)
        if genome.number is None:
            yield from walks
            return
        intervals = _chain_intervals(self._folder, genome.number)
        for walk in walks:
            positions = self.positions(walk)
            starts, ends = np.array(intervals[walk.contig], np.int64).reshape(-1, 2).T
            # A segment that reaches out of a chain is left out.
            firsts = positions.searchsorted(starts)
            stops = positions.searchsorted(ends, "right") - 1
            yield from parts_of(walk, positions, firsts[firsts < stops], stops[firsts < stops])

    def _built_segments(self) -> Iterator[Segments]:
        for item in graph_items(self._folder):
            if not isinstance(item, Segments):
                return
            yield item

    def _read_lengths_and_copies(self) -> Texts:
        """Return the bases of each move's copy, which may be due before the file has them."""
        moved_ids = distinct(segment_id(self._moves.steps))
        found = []
        for built in self._built_segments():
            self.lengths[segment_index(self._unfolding.kept_steps[built.ids - 1])] = built.lengths
            first, end = moved_ids.searchsorted([built.ids[0], built.ids[-1] + 1])
            found.append(_texts_of(built).take(moved_ids[first:end] - built.ids[0]))
        ids_in_found = moved_ids.searchsorted(segment_id(self._moves.steps)) + 1
        steps_in_found = step_of(ids_in_found, is_reverse(self._moves.steps))
        copies = spelled_steps(Texts.joined(found), steps_in_found)
        self.lengths[self._unfolding.copy_ids - 1] = copies.lengths
        return copies


def parts_of(walk: Walk, positions: Ints, firsts: Ints, stops: Ints) -> Iterator[Walk]:
    """Yield a walk for each range of steps. `positions` are those of `UnfoldedGraph.positions`."""
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        start, end = positions[[first, stop]].tolist()
        yield replace(walk, start=start, end=end, steps=walk.steps[first:stop])


def _texts_of(segments: Segments) -> Texts:
    return Texts(segments.bases, offsets_of(segments.lengths))


def _chain_intervals(folder: Folder, number: int) -> dict[str, list[tuple[int, int]]]:
    """Return the sorted intervals of each contig that a haplotype's chains cover."""
    chains = folder.chains(number)
    names = chains.contig_names()
    intervals = defaultdict(list)
    for contig, start, end in sorted(chains.table[["contig", "query_start", "query_end"]].tolist()):
        intervals[names[contig]].append((start, end))
    return intervals
