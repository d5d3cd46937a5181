"""The control graphs of Novak et al. 2017 ("Genome Graphs"), and the graph of a sample's calls.

A graph's measures mean little alone, so they are set beside those of three controls.

    primary     the reference alone, with no variation
    unmerged    every path as a sequence of its own: all the variation, but nothing shared
    scrambled   the reference with as much variation as the graph has, all of it false

Primary and scrambled graphs, and the graph of a sample's calls, are made from lists of variants.
The reference is cut at both ends of each variant, and the variant's bases become a segment. Each
haplotype walks over those segments, and only what some haplotype walks is kept:

    reference ACGTA, and two haplotypes that both have T for G    AC -> T -> TA
    the same if only one has it                                   AC -> G or T -> TA
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints, distinct
from haploom.core.steps import segment_index, step_of
from haploom.core.texts import Texts
from haploom.evaluation.graph_reference import Reference
from haploom.formats.gfa.elements import Walk
from haploom.graph.departures import departures, inner_bases
from haploom.graph.sequence_graph import SequenceGraph, distinct_links
from haploom.graph.stable import Stable

# How far the scrambled graph moves each variant, as in the paper.
_SHIFT = 200
# The scrambled graph leaves out a variant that replaces more of the reference than this.
_MAX_VARIANT_SPAN = 1_000_000
# The reference is also cut at every multiple of this.
_MAX_SEGMENT_LENGTH = 1024
_NEXT_BASE = bytes.maketrans(b"ACGT", b"CGTA")


class Variant(NamedTuple):
    """`bases` replace the interval from `start` to `end` of a piece of the reference."""

    sequence: int
    start: int
    end: int
    bases: bytes


def primary(reference: Sequence[Bases]) -> SequenceGraph:
    """Make the graph of one haplotype without variants."""
    return graph_of_variants(reference, [[]])


def unmerged(graph: SequenceGraph, stable: Stable) -> SequenceGraph:
    """Make a graph in which each path is one segment, with no links."""
    segments = Texts.of(graph.spell(walk.steps).tobytes() for walk in stable.walks)
    walks = [
        replace(walk, steps=np.array([step_of(segment, False)]))
        for segment, walk in enumerate(stable.walks, 1)
    ]
    return SequenceGraph(segments, walks=walks)


def scrambled(graph: SequenceGraph, stable: Stable, reference: Reference) -> SequenceGraph:
    """Make the graph of the reference, and of each haplotype with its variants moved further on.

    A variant's bases are also written backwards, since a long insertion is real sequence that would
    attract its reads anywhere.
    """
    haplotypes: dict[str, list[Variant]] = defaultdict(list)
    for walk in stable.walks[stable.reference_walks :]:
        for departure in departures(graph, stable, walk.steps, _MAX_VARIANT_SPAN):
            place = reference.locate(departure.sequence, departure.start + _SHIFT)
            if place is None:
                continue
            piece, start = place
            end = start + departure.end - departure.start
            if end >= len(reference.pieces[piece]):
                continue
            bases = inner_bases(graph, departure.steps)[::-1]
            if bases == reference.pieces[piece][start:end].tobytes():
                bases = bases.translate(_NEXT_BASE)  # Or else it would be no variant here.
            haplotypes[walk.haplotype_name].append(Variant(piece, start, end, bases))
    return graph_of_variants(reference.pieces, [[], *haplotypes.values()])


def graph_of_variants(
    reference: Sequence[Bases], haplotypes: Sequence[Iterable[Variant]]
) -> SequenceGraph:
    """Make the graph of some haplotypes, with a walk for each of them on each sequence.

    A variant that overlaps the one before it on its haplotype is left out.
    """
    by_sequence = [_without_overlaps(variants) for variants in haplotypes]
    segments: list[Texts] = []
    walks = []
    first_id = 1
    for sequence, bases in enumerate(reference):
        carried = [haplotype[sequence] for haplotype in by_sequence]
        variants = sorted({variant for haplotype in carried for variant in haplotype})
        bounds = np.array([len(bases), *_bounds(variants)])
        cuts = distinct(np.arange(0, len(bases), _MAX_SEGMENT_LENGTH), bounds)
        # A sequence's segments are those between the cuts, and then those of the variants.
        between_cuts = Texts(bases, cuts)
        with_bases = [variant for variant in variants if variant.bases]
        segment_of = {variant: index for index, variant in enumerate(with_bases, len(between_cuts))}
        segments += [between_cuts, Texts.of(variant.bases for variant in with_bases)]
        for number, haplotype in enumerate(carried):
            steps = step_of(first_id + _walked_segments(cuts, haplotype, segment_of), False)
            if len(steps):
                walks.append(Walk(str(number), 0, str(sequence), start=0, end=0, steps=steps))
        first_id += len(between_cuts) + len(with_bases)
    return _graph_of_walks(Texts.joined(segments), walks)


def _without_overlaps(variants: Iterable[Variant]) -> defaultdict[int, list[Variant]]:
    """Sort one haplotype's variants on each sequence. Of two that overlap, keep the first."""
    by_sequence = defaultdict[int, list[Variant]](list)
    for variant in sorted(variants):
        kept = by_sequence[variant.sequence]
        if not kept or kept[-1].end <= variant.start:
            kept.append(variant)
    return by_sequence


def _bounds(variants: list[Variant]) -> list[int]:
    """List the start and the end of each variant in turn."""
    return [bound for variant in variants for bound in (variant.start, variant.end)]


def _walked_segments(cuts: Ints, variants: list[Variant], segment_of: dict[Variant, int]) -> Ints:
    """Return a haplotype's segments on one sequence, where segment i starts at cut i."""
    cut_indexes = np.searchsorted(cuts, _bounds(variants)).tolist()
    start_cuts, end_cuts = cut_indexes[::2], cut_indexes[1::2]
    segments: list[int] = []
    reached = 0
    for variant, start_cut, end_cut in zip(variants, start_cuts, end_cuts, strict=True):
        segments += range(reached, start_cut)
        if variant.bases:
            segments.append(segment_of[variant])
        reached = end_cut
    segments += range(reached, len(cuts) - 1)
    return np.array(segments, np.int64)


def _graph_of_walks(segments: Texts, walks: list[Walk]) -> SequenceGraph:
    """Keep the segments that some forward walks take, number them anew, and link them as walked."""
    used = distinct(*(segment_index(walk.steps) for walk in walks))
    renumbered = []
    links = []
    for walk in walks:
        new_ids = np.searchsorted(used, segment_index(walk.steps)) + 1
        steps = step_of(new_ids, False)
        renumbered.append(replace(walk, steps=steps))
        distances = np.zeros(len(steps) - 1, np.int64)
        links.append(np.column_stack([steps[:-1], steps[1:], distances]))
    return SequenceGraph(segments.take(used), distinct_links(np.concatenate(links)), renumbered)
