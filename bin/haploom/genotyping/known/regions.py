"""Cutting a build's graph into regions, each of which is genotyped as a small graph of its own.

A build numbers its segments along the reference, so a region is a range of segments. It has a
*core*, whose variants it reports, and a margin on each side, so that reads and long alleles near
the core's ends are seen whole. The cores follow each other, and the margins overlap:

    reference   ------------------------------------------------------
    region 0    [======= core =======]-----
    region 1                     -----[=========== core =============]

Each region is stored compressed, with its segments and its panel of known haplotypes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from haploom.core.arrays import Flags, Ints, merge_intervals, narrowed, offsets_of
from haploom.core.bundle import Bundle
from haploom.core.steps import is_reverse, segment_index, step_of
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.gfa.elements import STEPS, Walk
from haploom.formats.gfa.packed_walks import PackedWalk
from haploom.genotyping.known.backbone import Backbone, Locus
from haploom.genotyping.known.haplotype_paths import inversions_of, path_of, segments_with_n
from haploom.genotyping.known.markers import Markers, choose_markers
from haploom.genotyping.known.panel import Panel, Paths, make_panel
from haploom.graph.sequence_graph import SequenceGraph

# Both in bases of the reference. A margin is as long as the longest deletion that a read can show.
CORE_LENGTH = 1_000_000
MARGIN = 100_000
# A cut may move by this share of a core's length, to avoid a long allele.
_CUT_LEEWAY = 0.125


@dataclass(frozen=True)
class Region:
    number: int
    first_position: int  # Where its bases start among those of the whole graph.
    core: range  # In the backbone's coordinates.
    backbone: Backbone
    panel: Panel
    markers: Markers
    inversions: list[tuple[int, int]]  # The known ones, in the backbone's coordinates.


@dataclass(frozen=True)
class _RegionMeta:
    first_position: int
    core: list[int]
    inversions: list[tuple[int, int]]
    haplotypes: list[str]


@dataclass(frozen=True)
class _RegionsMeta:
    first_region: int


@dataclass(frozen=True)
class Regions:
    """Some consecutive regions, packed."""

    numbers: range
    packed: Texts

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        packed = Texts.from_arrays(bundle.arrays, "regions")
        first = bundle.meta_as(_RegionsMeta).first_region
        return cls(range(first, first + len(packed)), packed)

    def as_bundle(self) -> Bundle:
        return Bundle(unparsed(_RegionsMeta(self.numbers.start)), self.packed.as_arrays("regions"))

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

    walks = _walks_by_region(graph, spans)
    core_ends = [[0, 0], *loci[cuts].tolist(), [len(sequence_names), 0]]
    packed = (
        _packed(graph, span, own_walks, core, numbers)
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


def _walks_by_region(graph: SequenceGraph, spans: Ints) -> list[list[Walk]]:
    """Cut each walk into the parts that stay inside a region, with that region's segment IDs."""
    parts: list[list[Walk]] = [[] for _ in spans]
    for walk in graph.walks:
        steps = walk.steps
        segments = segment_index(steps)
        if len(spans) == 1 and segments.max() < spans[0, 1]:
            parts[0].append(walk)
            continue
        offsets = walk.start + offsets_of(graph.lengths[segments])
        name = walk.contig_name
        # A chromosome passes hundreds of regions, so its steps are sorted once, and not scanned.
        order = np.argsort(segments, kind="stable")
        lows, highs = segments[order].searchsorted(spans).T
        for region in np.flatnonzero(lows < highs):
            first_segment = spans[region, 0]
            inside = np.sort(order[lows[region] : highs[region]])
            for first, end in zip(*merge_intervals(inside, inside + 1), strict=True):
                own_steps = steps[first:end] - step_of(first_segment, False)
                interval = int(offsets[first]), int(offsets[end])
                parts[region].append(PackedWalk(*name, *interval, own_steps))
    return parts


def _packed(
    graph: SequenceGraph,
    span: Ints,
    walks: list[Walk],
    core: tuple[list[int], list[int]],
    sequence_numbers: dict[str, int],
) -> bytes:
    segments = graph.segments.take(np.arange(*span))
    own_graph = SequenceGraph(segments, walks=walks, reference_sample=graph.reference_sample)
    backbone = Backbone.of(own_graph, sequence_numbers)
    by_haplotype = defaultdict(list)
    for walk in sorted(walks, key=lambda walk: walk.sample != graph.reference_sample):
        by_haplotype[f"{walk.sample}#{walk.haplotype}"].append(walk)
    has_n = segments_with_n(backbone)
    paths = (path_of([w.steps for w in own], backbone, has_n) for own in by_haplotype.values())
    panel, with_context = make_panel(list(by_haplotype), Paths(paths, len(segments)), backbone)
    first_position = int(graph.segments.offsets[span[0]])
    core_ends = [backbone.coordinate(Locus(*locus)) for locus in core]
    inversions = sorted({own for w in walks for own in inversions_of(w.steps, backbone)})
    meta = unparsed(_RegionMeta(first_position, core_ends, inversions, panel.names))
    arrays = segments.as_arrays("segments")
    arrays |= {"reference_strides": narrowed(np.diff(backbone.path, prepend=0))}
    arrays |= {"reference_walks": backbone.walks}
    markers = choose_markers(panel, with_context, segments)
    return (Bundle(meta, arrays) | panel.as_bundle() | markers.as_bundle()).packed()


def _unpacked(number: int, packed: bytes) -> Region:
    bundle = Bundle.unpacked(packed)
    backbone = Backbone(
        Texts.from_arrays(bundle.arrays, "segments"),
        np.cumsum(bundle["reference_strides"], dtype=np.int64),
        bundle["reference_walks"],
    )
    meta = bundle.meta_as(_RegionMeta)
    core = range(*meta.core)
    panel = Panel.from_bundle(bundle, meta.haplotypes)
    markers = Markers.from_bundle(bundle)
    return Region(number, meta.first_position, core, backbone, panel, markers, meta.inversions)
