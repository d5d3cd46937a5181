"""Genotyping the known inversions, by the reads at their two breakpoints.

A read of an inverted haplotype changes strand at a breakpoint. A read of another goes straight on.
An inversion often lies between inverted repeats, in which both kinds of read look alike. So a read
counts as straight only if it spans all that the two breakpoints have in common.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from haploom.core.bases import reverse_complement_bytes, shared_start
from haploom.genotyping.known.regions import Region
from haploom.genotyping.local.differences import MIN_MAPPING_QUALITY
from haploom.genotyping.reads.region_reads import UNIT, Weighed
from haploom.genotyping.reads.tracks import LENGTH, POSITION, QUALITY, TURNS

_MARGIN = 10
_MAX_REPEAT = 50_000


class Crossings(NamedTuple):
    """The reads at one breakpoint of an inversion, as the mean over both."""

    straight: float
    turning: float


def count_crossings(region: Region, batches: Iterable[Weighed]) -> list[Crossings]:
    if not region.inversions:
        return []
    backbone = region.backbone
    zones = np.array([_zones(backbone.bases, *own) for own in region.inversions]).reshape(-1, 2)
    straight, turning = np.zeros((2, len(zones)))
    for batch in batches:
        tracks = batch.placed.tracks
        firsts, lasts = tracks.blocks[tracks.offsets[:-1]], tracks.blocks[tracks.offsets[1:] - 1]
        starts = backbone.coordinates_of(firsts[:, POSITION])
        ends = backbone.coordinates_of(lasts[:, POSITION] + lasts[:, LENGTH] - 1)
        weights = batch.weights[tracks.reads] * (tracks.rows[:, QUALITY] >= MIN_MAPPING_QUALITY)
        for number, (low, high) in enumerate(zones):
            straight[number] += weights[(starts <= low) & (ends >= high)].sum()
            stops = ((low < starts) & (starts < high)) | ((low < ends) & (ends < high))
            # A turning read has a track at each breakpoint.
            turning[number] += weights[stops & (tracks.rows[:, TURNS] > 0)].sum() / 2
    means = (own.reshape(-1, 2).mean(axis=1) / UNIT for own in (straight, turning))
    return list(map(Crossings, *means))


def _zones(reference: bytes, start: int, end: int) -> list[tuple[int, int]]:
    """Return the interval around each breakpoint in which it could as well lie."""
    turned_before = reverse_complement_bytes(reference[max(0, start - _MAX_REPEAT) : start])
    turned_inside = reverse_complement_bytes(reference[start:end])
    outside = _MARGIN + shared_start([turned_before, reference[end : end + _MAX_REPEAT]])
    inside = _MARGIN + shared_start([reference[start:end], turned_inside])
    return [(start - outside, start + inside), (end - inside, end + outside)]
