"""Graphs to compare a graph with, and the graph of a sample's calls."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Ints, distinct
from haploom.formats.gfa import Walk
from haploom.formats.texts import Texts
from haploom.graph.departures import departures, inner_bases
from haploom.graph.sequence_graph import SequenceGraph, distinct_links
from haploom.graph.stable import Stable

SHIFT = 200
_LONGEST_VARIANT, _LONGEST_SEGMENT = 1_000_000, 1024
_NEXT_BASE = bytes.maketrans(b"ACGT", b"CGTA")


class Variant(NamedTuple):
    sequence: int
    start: int
    end: int
    bases: bytes


def graph_of_variants(
    reference: Sequence[Bases], haplotypes: Sequence[Iterable[Variant]]
) -> SequenceGraph:
    """Only what the haplotypes walk. A variant that overlaps the one before it is left out."""
    chosen: list[dict[int, list[Variant]]] = [defaultdict(list) for _ in haplotypes]
    for own, variants in zip(chosen, haplotypes, strict=True):
        for variant in sorted(variants):
            if all(before.end <= variant.start for before in own[variant.sequence][-1:]):
                own[variant.sequence].append(variant)
    parts, walks, count = [], [], 0
    for sequence, bases in enumerate(reference):
        variants = sorted({variant for own in chosen for variant in own[sequence]})
        bounds = np.array([len(bases), *(bound for v in variants for bound in (v.start, v.end))])
        cuts = distinct(np.arange(0, len(bases), _LONGEST_SEGMENT), bounds)
        numbers = {
            v: number for number, v in enumerate((v for v in variants if v.bases), len(cuts) - 1)
        }
        parts += [Texts(bases, cuts), Texts.of(variant.bases for variant in numbers)]
        for number, own in enumerate(chosen):
            steps = 2 * (count + 1 + _segments(cuts, own[sequence], numbers))
            walks += [Walk(str(number), 0, str(sequence), 0, 0, steps)] * bool(len(steps))
        count += len(cuts) - 1 + len(numbers)
    used = distinct(*(walk.steps >> 1 for walk in walks))
    walks = [replace(walk, steps=2 * np.searchsorted(used, walk.steps >> 1) + 2) for walk in walks]
    links = np.concatenate(
        [np.column_stack([w.steps[:-1], w.steps[1:], 0 * w.steps[1:]]) for w in walks]
    )
    return SequenceGraph(Texts.joined(parts).take(used - 1), distinct_links(links), walks)


def _segments(cuts: Ints, variants: list[Variant], numbers: dict[Variant, int]) -> Ints:
    places = np.searchsorted(cuts, [bound for v in variants for bound in (v.start, v.end)]).tolist()
    bounds, segments = [0, *places, len(cuts) - 1], list[int]()
    for first, last, variant in zip(bounds[::2], bounds[1::2], [*variants, None], strict=True):
        segments += range(first, last)
        if variant and variant.bases:
            segments.append(numbers[variant])
    return np.array(segments, np.int64)


def primary(reference: Sequence[Bases]) -> SequenceGraph:
    return graph_of_variants(reference, [[]])


def unmerged(graph: SequenceGraph, stable: Stable) -> SequenceGraph:
    """Each path is a segment with no links."""
    segments = Texts.of(graph.spell(walk.steps).tobytes() for walk in stable.walks)
    walks = [
        replace(walk, steps=np.array([2 * number])) for number, walk in enumerate(stable.walks, 1)
    ]
    return SequenceGraph(segments, walks=walks)


def scrambled(graph: SequenceGraph, stable: Stable, reference: Sequence[Bases]) -> SequenceGraph:
    """Each variant is moved on. Its bases are reversed, as a long one is real sequence anywhere."""
    haplotypes: dict[str, list[Variant]] = defaultdict(list)
    for walk in stable.walks[stable.reference_walks :]:
        for sequence, start, end, steps in departures(graph, stable, walk.steps, _LONGEST_VARIANT):
            start, end, bases = start + SHIFT, end + SHIFT, inner_bases(graph, steps)[::-1]
            if end < len(reference[sequence]):
                is_same = bases == reference[sequence][start:end].tobytes()
                haplotypes[walk.haplotype_name].append(
                    Variant(sequence, start, end, bases.translate(_NEXT_BASE) if is_same else bases)
                )
    return graph_of_variants(reference, [[], *haplotypes.values()])
