"""Aligning two genomes by the segments that their walks share.

Two visits to one segment are a *pair*. Pairs that follow each other in both genomes, if unshared
segments are not counted, form a *chain*. Where a genome visits a segment twice, as in a repeat, a
visit is in several pairs. A pair is kept only if its chain is the longest for both its visits. So
the alignment is one to one, and the same from either side.

    source   1  2  4  5  4  6        runs: 1 4 5 4 6, and twice 4 alone, which lose
    target   1  3  4  5  4  6        2 and 3 lie between two kept pairs, as the bases of a SNP do

Short alleles between two kept pairs are aligned base for base, as far as the shorter one reaches.
The result is a list of *blocks*, which are aligned without gaps. A position counts along all of a
genome's contigs, laid end to end as in a store.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, changes, offsets_of, ranges
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import is_reverse, segment_id
from haploom.core.store import starts_in_store
from haploom.formats.gfa.chunk_index import IndexedGfa
from haploom.results.genomes import Contigs, Genome

# A segment with more pairs than this is in a tandem repeat, and says little about a place.
_MAX_PAIRS = 400


class Visits(NamedTuple):
    """The steps of a genome's walks, in the order of their positions."""

    steps: Ints
    starts: Ints
    lengths: Ints
    walks: Ints  # The number of the walk that each is in.

    @classmethod
    def of(cls, graph: IndexedGfa, genome: Genome, contigs: Contigs) -> "Visits":
        offsets = dict(zip(contigs.names, starts_in_store(np.array(contigs.lengths)), strict=True))
        parts = [[np.zeros(0, np.int64)] * len(cls._fields)]
        for number, walk in enumerate(graph.walks_of(genome.sample, genome.haplotype)):
            lengths = graph.lengths(segment_id(walk.steps))
            starts = offsets[walk.contig] + walk.start + offsets_of(lengths)[:-1]
            parts.append([walk.steps, starts, lengths, np.full(len(starts), number)])
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: Ints | Flags) -> "Visits":
        return Visits(*(column[chosen] for column in self))

    @property
    def segments(self) -> Ints:
        return segment_id(self.steps)

    @property
    def ends(self) -> Ints:
        ends: Ints = self.starts + self.lengths
        return ends


class Blocks(NamedTuple):
    """They are sorted along the source, and overlap in neither genome."""

    starts: Ints
    target_starts: Ints  # The lower end on the target, whatever the strand.
    lengths: Ints
    is_reverse: Flags

    def take(self, chosen: Ints | Flags | slice) -> "Blocks":
        return Blocks._make(column[chosen] for column in self)


def align_walks(source: Visits, target: Visits) -> Blocks:
    source, target = (
        own.take(np.isin(own.segments, other.segments, kind="table"))
        for own, other in ((source, target), (target, source))
    )
    on_source, on_target = _kept_pairs(source, target)
    source, target = source.take(on_source), target.take(on_target)
    shared = Blocks(source.starts, target.starts, source.lengths, source.steps != target.steps)
    between = _alleles_between(source, target)
    order = np.argsort(np.append(shared.starts, between.starts))
    return Blocks._make(np.append(*columns)[order] for columns in zip(shared, between, strict=True))


def _kept_pairs(source: Visits, target: Visits) -> tuple[Ints, Ints]:
    """Return the two visits of each pair that is kept, in the order of the source."""
    by_segment = np.argsort(target.segments, kind="stable")
    target_counts = np.bincount(target.segments)
    counts = target_counts[source.segments]
    counts[counts * np.bincount(source.segments)[source.segments] > _MAX_PAIRS] = 0
    on_source = np.repeat(np.arange(len(counts)), counts)
    on_target = by_segment[ranges(offsets_of(target_counts)[source.segments], counts)]

    is_turned = source.steps[on_source] != target.steps[on_target]
    diagonals = np.where(is_turned, on_target + on_source, on_target - on_source)
    order = np.lexsort((on_source, diagonals, is_turned))
    on_source, on_target = on_source[order], on_target[order]
    # Along a chain, the number of the source's visit rises as that of the pair does.
    run_keys = on_source - np.arange(len(order)), diagonals[order], is_turned[order]
    runs = np.cumsum(changes(*run_keys, source.walks[on_source], target.walks[on_target]))
    scores = np.bincount(runs, source.lengths[on_source])[runs]

    kept = np.flatnonzero(_is_only_best(on_source, scores) & _is_only_best(on_target, scores))
    kept = kept[np.argsort(on_source[kept])]
    return on_source[kept], on_target[kept]


def _is_only_best(visits: Ints, scores: Ints) -> Flags:
    best = np.zeros(visits.max(initial=0) + 1, scores.dtype)
    np.maximum.at(best, visits, scores)
    is_best = scores == best[visits]
    is_only: Flags = is_best & (np.bincount(visits, is_best)[visits] == 1)
    return is_only


def _alleles_between(source: Visits, target: Visits) -> Blocks:
    """Align what lies between two pairs that are neighbours in both genomes."""
    is_turned = source.steps != target.steps
    ranks = np.argsort(np.argsort(target.starts))
    follows = np.diff(ranks) == np.where(is_turned[1:], -1, 1)
    follows &= ~changes(is_turned, source.walks, target.walks)[1:]
    before = np.flatnonzero(follows)
    after = before + 1
    is_turned = is_turned[before]

    starts, ends = source.ends[before], source.starts[after]
    target_starts = target.ends[np.where(is_turned, after, before)]
    target_ends = target.starts[np.where(is_turned, before, after)]
    lengths = np.minimum(ends - starts, target_ends - target_starts)
    # Both genomes must choose the same side to align from. It is that of the lower segment, or if
    # one segment is on both sides, the side at which a forward walk leaves it.
    segments = source.segments
    is_tied = segments[before] == segments[after]
    from_before = np.where(
        is_tied, is_reverse(source.steps[before]) == 0, segments[before] < segments[after]
    )
    starts = np.where(from_before, starts, ends - lengths)
    target_starts = np.where(from_before != is_turned, target_starts, target_ends - lengths)
    is_short = (lengths > 0) & (lengths < MIN_SV_LENGTH)
    return Blocks(*(column[is_short] for column in (starts, target_starts, lengths, is_turned)))
