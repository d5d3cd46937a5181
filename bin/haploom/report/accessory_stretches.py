"""The long stretches of each genome that the reference's chromosomes lack, read off its walks.

The graph's segments are laid end to end on a line. A *stretch* is a series of steps off those
chromosomes, and is kept as the intervals of that line that it passes. The graph stores a plasmid or
a phage once, wherever the genomes have it. So two stretches share sequence where their intervals
overlap. The reference's own plasmids are stretches like any others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, merge_intervals, offsets_of, true_runs
from haploom.core.bundle import Bundle
from haploom.core.covers import Cover, together
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import segment_index
from haploom.core.typed_json import unparsed
from haploom.formats.gfa.elements import Walk

# One sequence counts as having another if it has this share of it.
NEARLY_ALL = 0.8
# A sequence of the reference is a chromosome if it has this share of the longest one's bases.
_CHROMOSOME_SHARE = 0.1
# A shorter stretch is left out, unless it is this share of the reference.
_MIN_LENGTH = 1000
_MIN_SHARE = 0.01


class Span(NamedTuple):
    """Where a stretch lies on a contig. The reference is genome 0."""

    genome: int
    contig: str
    start: int
    end: int
    is_whole: bool  # Whether it is all of a walk, as a plasmid is.


class Stretch(NamedTuple):
    span: Span
    intervals: Cover


@dataclass(frozen=True)
class _StretchesMeta:
    spans: list[Span]


def least_length(reference_bases: int) -> int:
    return max(MIN_SV_LENGTH, min(_MIN_LENGTH, int(_MIN_SHARE * reference_bases)))


def are_chromosomes(lengths: Ints) -> Flags:
    return lengths >= _CHROMOSOME_SHARE * int(lengths.max(initial=0))


class StretchFinder:
    def __init__(self, lengths: Ints, reference: Sequence[Walk]) -> None:
        """`lengths` are those of the segments."""
        self._lengths = lengths
        self._on_line = offsets_of(lengths)
        sizes = {walk.contig: walk.end for walk in reference}
        self._least_length = least_length(sum(sizes.values()))
        chromosomes = set(compress(sizes, are_chromosomes(np.array(list(sizes.values())))))
        self._on_chromosome = np.zeros(len(lengths), np.bool_)
        for walk in reference:
            self._on_chromosome[segment_index(walk.steps)] |= walk.contig in chromosomes

    def stretches_of(self, genome: int, walk: Walk) -> Iterator[Stretch]:
        segments = segment_index(walk.steps)
        is_off = ~self._on_chromosome[segments]
        bases_off = self._lengths[segments[is_off]].sum()
        if not bases_off or (genome > 0 and bases_off < NEARLY_ALL * self._least_length):
            return
        lengths = self._lengths[segments]
        # A plasmid stays in one piece though it shares a few genes with a chromosome.
        is_whole = genome == 0 or bool(bases_off >= NEARLY_ALL * lengths.sum())
        firsts, ends = true_runs(is_off | is_whole)
        on_contig = walk.start + offsets_of(lengths)
        is_long = on_contig[ends] - on_contig[firsts] >= self._least_length
        for first, end in zip(firsts[is_long].tolist(), ends[is_long].tolist(), strict=True):
            span = Span(genome, walk.contig, int(on_contig[first]), int(on_contig[end]), is_whole)
            yield Stretch(span, self._intervals(segments[first:end][is_off[first:end]]))

    def _intervals(self, segments: Ints) -> Cover:
        """The other alleles of small variants lie between the segments, and are bridged."""
        bridge = MIN_SV_LENGTH - 1
        starts, ends = merge_intervals(
            self._on_line[segments], self._on_line[segments + 1] + bridge
        )
        return starts, ends - bridge


def stretches_as_bundle(stretches: Sequence[Stretch]) -> Bundle:
    starts, ends = together(own.intervals for own in stretches)
    counts = np.array([len(own.intervals[0]) for own in stretches], np.int64)
    arrays = {"stretch_offsets": offsets_of(counts), "stretch_starts": starts, "stretch_ends": ends}
    return Bundle(unparsed(_StretchesMeta([own.span for own in stretches])), arrays)


def stretches_from_bundle(bundle: Bundle) -> list[Stretch]:
    offsets = bundle["stretch_offsets"].tolist()
    parts = map(slice, offsets, offsets[1:])
    return [
        Stretch(span, (bundle["stretch_starts"][own], bundle["stretch_ends"][own]))
        for span, own in zip(bundle.meta_as(_StretchesMeta).spans, parts, strict=True)
    ]
