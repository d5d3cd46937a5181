"""Cutting a build's graph into regions, each of which is genotyped as a small graph of its own.

A build numbers its segments along the reference, so a region is a range of segments. It has a
*core*, whose variants it reports, and a margin on each side, so that reads and long alleles near
the core's ends are seen whole. The cores follow each other, and the margins overlap:

    reference   ------------------------------------------------------
    region 0    [======= core =======]-----
    region 1                     -----[=========== core =============]

Each region is stored compressed. The haplotypes take nearly the same steps, so all their walks are
compressed together, and one more haplotype costs little.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from haploom.arrays import Flags, Ints, narrowed, offsets_of, true_runs
from haploom.formats.bundle import Bundle
from haploom.formats.gfa import STEPS, Walk
from haploom.formats.packed_walks import PackedWalk, strides_of
from haploom.formats.steps import is_reverse, segment_index, step_of
from haploom.formats.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph, abutting

# Both in bases of the reference. A margin is as long as the longest deletion that a read can show.
CORE_LENGTH = 2_000_000
MARGIN = 100_000
# A cut may move by this share of a core's length, to avoid a long allele.
_CUT_LEEWAY = 0.125
# The names of walks in a region's graph. A contig of the reference is named by its number.
_REFERENCE = "reference"
_HAPLOTYPE = "haplotype"


class Locus(NamedTuple):
    """A place on the reference. Loci sort in the order of a VCF."""

    sequence: int
    offset: int


@dataclass(frozen=True)
class Region:
    number: int
    graph: SequenceGraph
    first_position: int  # Where its bases start among those of the whole graph.
    core_start: Locus
    core_end: Locus


@dataclass(frozen=True)
class Regions:
    """Some consecutive regions, packed."""

    numbers: range
    packed: Texts

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        packed = Texts.from_arrays(bundle.arrays, "regions")
        first = bundle.meta["first_region"]
        return cls(range(first, first + len(packed)), packed)

    def as_bundle(self) -> Bundle:
        return Bundle({"first_region": self.numbers.start}, self.packed.as_arrays("regions"))

    def part(self, numbers: range) -> Self:
        return type(self)(numbers, self.packed.take(np.array(numbers) - self.numbers.start))

    def __iter__(self) -> Iterator[Region]:
        return map(_unpacked, self.numbers, self.packed)


def cut_into_regions(graph: SequenceGraph, sequence_names: Sequence[str]) -> tuple[Regions, Ints]:
    """Return the regions, and a row for each with the interval of the graph's bases that it has."""
    numbers = {name: number for number, name in enumerate(sequence_names)}
    loci = np.full((len(graph), len(Locus._fields)), -1)
    for walk in graph.walks:
        if walk.sample == graph.reference_sample:
            steps = walk.steps
            sequences = np.full(len(steps), numbers[walk.contig])
            offsets = walk.start + graph.starts(steps)
            loci[segment_index(steps)] = np.column_stack([sequences, offsets])
    on_reference = loci.min(axis=1) >= 0
    cuts, spans = _cuts_and_spans(graph, on_reference)

    walks = _walks_by_region(graph, spans, numbers)
    core_ends = [[0, 0], *loci[cuts].tolist(), [len(sequence_names), 0]]
    packed = (
        _packed(graph, span, own_walks, core)
        for span, own_walks, core in zip(spans, walks, pairwise(core_ends), strict=True)
    )
    return Regions(range(len(spans)), Texts.of(packed)), graph.segments.offsets[spans]


def _cuts_and_spans(graph: SequenceGraph, on_reference: Flags) -> tuple[Ints, Ints]:
    """Return the first segment of each core but the first, and each region's range of segments."""
    segments = np.flatnonzero(on_reference)
    # Along all sequences of the reference, end to end. The last item is their length.
    distances = offsets_of(graph.lengths[segments])
    count = max(1, round(distances[-1] / CORE_LENGTH))
    jumps = _links_jumping(graph)[segments]
    leeway = _CUT_LEEWAY * CORE_LENGTH
    chosen = []
    for ideal in np.linspace(0, distances[-1], count + 1)[1:-1]:
        near = np.arange(*distances.searchsorted([ideal - leeway, ideal + leeway]))
        chosen.append(near[np.lexsort((abs(distances[near] - ideal), jumps[near]))[0]])
    cuts = np.array(chosen, np.int64)
    firsts = segments[distances.searchsorted(distances[cuts] - MARGIN, "right") - 1]
    lasts = segments[distances.searchsorted(distances[cuts] + MARGIN) - 1]
    spans = np.column_stack([np.append(0, firsts), np.append(lasts, segments[-1]) + 1])
    return segments[cuts], spans


def _links_jumping(graph: SequenceGraph) -> Ints:
    """Count, for each segment, the links between forward steps that pass over it."""
    pairs = graph.links[:, STEPS]
    ends = np.sort(segment_index(pairs[~is_reverse(pairs).any(axis=1)]), axis=1)
    begun = np.bincount(ends[:, 0] + 1, minlength=len(graph) + 1)
    ended = np.bincount(ends[:, 1], minlength=len(graph) + 1)
    return np.cumsum(begun - ended)[:-1]


def _walks_by_region(
    graph: SequenceGraph, spans: Ints, sequence_numbers: dict[str, int]
) -> list[list[Walk]]:
    """Cut each walk into the parts that stay inside a region, with that region's segment IDs."""
    parts: list[list[Walk]] = [[] for _ in spans]
    span_firsts, span_ends = spans.T
    for walk in graph.walks:
        steps = walk.steps
        segments = segment_index(steps)
        offsets = walk.start + offsets_of(graph.lengths[segments])
        is_reference = walk.sample == graph.reference_sample
        sample = _REFERENCE if is_reference else _HAPLOTYPE
        contig = str(sequence_numbers[walk.contig]) if is_reference else ""
        may_pass = (span_firsts <= segments.max()) & (span_ends > segments.min())
        for region in np.flatnonzero(may_pass):
            first_segment, end_segment = spans[region]
            is_inside = (segments >= first_segment) & (segments < end_segment)
            for first, end in zip(*true_runs(is_inside), strict=True):
                own_steps = steps[first:end] - step_of(first_segment, False)
                interval = int(offsets[first]), int(offsets[end])
                parts[region].append(PackedWalk(sample, 0, contig, *interval, own_steps))
    return parts


def _packed(
    graph: SequenceGraph, span: Ints, walks: list[Walk], core: tuple[list[int], list[int]]
) -> bytes:
    first, end = span.tolist()
    pairs = graph.links[:, STEPS]
    first_step, end_step = step_of(first + 1, False), step_of(end + 1, False)
    is_inside = ((pairs >= first_step) & (pairs < end_step)).all(axis=1)
    steps = [walk.steps for walk in walks]
    meta = {
        "first_position": int(graph.segments.offsets[first]),
        "core": core,
        "walks": [[walk.sample, walk.contig, walk.start, walk.end] for walk in walks],
    }
    arrays = {
        **graph.segments.take(np.arange(first, end)).as_arrays("segments"),
        "links": narrowed(pairs[is_inside] - step_of(first, False)),
        "strides": narrowed(strides_of(np.concatenate(steps))),
        "step_counts": np.array(list(map(len, steps))),
    }
    return Bundle(meta, arrays).packed()


def _unpacked(number: int, packed: bytes) -> Region:
    bundle = Bundle.unpacked(packed)
    all_steps = np.cumsum(bundle["strides"], dtype=np.int64)
    steps = np.split(all_steps, np.cumsum(bundle["step_counts"])[:-1])
    walks = [
        Walk(sample, 0, contig, start, end, own_steps)
        for (sample, contig, start, end), own_steps in zip(bundle.meta["walks"], steps, strict=True)
    ]
    segments = Texts.from_arrays(bundle.arrays, "segments")
    links = abutting(bundle["links"].astype(np.int64))
    graph = SequenceGraph(segments, links, walks, reference_sample=_REFERENCE)
    core_start, core_end = (Locus(*locus) for locus in bundle.meta["core"])
    return Region(number, graph, bundle.meta["first_position"], core_start, core_end)
