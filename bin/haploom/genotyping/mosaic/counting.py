"""Counting markers in reads, and the likelihood of those counts.

The k-mers are taken from the bases of the graph that a read is aligned to, and not from the read
itself. So neither its errors nor the sample's new variants cost it a marker. Which copy of a repeat
the read was aligned to does not matter.

A marker that the sample has c times has a Poisson count, with c times the depth as its mean. Now
and then the sample has a copy more or less than the haplotypes that it is a mosaic of.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Flags, Floats, Ints, changes
from haploom.core.kernels.instructions import prefetch
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, roll
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.markers import Markers, sampled_kmer
from haploom.genotyping.known.panel import K
from haploom.genotyping.known.regions import Region
from haploom.genotyping.mosaic.deletion_support import are_at_junctions, jumps_of
from haploom.genotyping.reads.region_reads import UNIT, Weighed
from haploom.genotyping.reads.tracks import LENGTH, POSITION, Tracks

MAX_COPIES = 127
# The chances that the sample has no, one and two copies more than its mosaic, or as many fewer.
_MUTATION_CHANCES = 1, 0.01, 0.001
# No count is less likely than this, in log likelihood, than with the copies that suit it best.
_MAX_MISFIT = 9
_STRAY_DEPTH_SHARE = 0.02
# Deeper samples are scaled down to this, since their noise is no longer that of a Poisson count.
_MAX_DEPTH = 40
# A control marker counts as at most so many standard deviations off.
_MAX_DEVIATION = 5
_MIN_READ_LENGTH = 100
# The patterns under one read say as much about the depth as this many independent ones would.
_TELLING_PATTERNS = 8
_WEIGHT_OF_ABSENT_JUNCTION = 4
_MIN_INNER_SHARE = 0.2
_NEAREST_CONTROLS, _MIN_SEQUENCED_SHARE, _MIN_DEPTH_FOR_GAPS = 10, 0.1, 5
# A read's deletion of up to so many bases is taken for an error.
_MAX_FILLED = 20
_FREE = -1


class Fit(NamedTuple):
    """Marker m with c copies adds `weights[m] * table[counts[m], c]` to the log likelihood."""

    counts: Ints
    weights: Floats
    table: Floats


class Counted(NamedTuple):
    counts: Floats  # For each marker.
    read_length: float
    jumps: Floats  # As `deletion_support.py` lists them.


def count_markers(markers: Markers, backbone: Backbone, batches: Iterable[Weighed]) -> Counted:
    segments = backbone.segments
    jumps = [np.zeros((0, 3), np.int64)]
    slots = _hash_table(markers.kmers)
    is_start = np.zeros(len(segments.data) + 1, np.bool_)
    is_start[segments.offsets] = True
    counts = np.zeros(len(markers.kmers), np.int64)
    bases = reads = 0
    for batch in batches:
        tracks = batch.placed.tracks
        weights = batch.weights[tracks.reads]
        _count(segments.data, is_start, tracks, weights, slots, markers.kmers, counts)
        jumps.append(jumps_of(tracks, weights, backbone))
        bases += len(batch.placed.reads.bases.data)
        reads += len(batch.placed.reads)
    return Counted(counts / UNIT, bases / max(1, reads), np.concatenate(jumps) / [1, 1, UNIT])


def fit_of(region: Region, counted: Counted, ploidies: Ints) -> tuple[Fit, float]:
    """`ploidies` has that of each marker's place. Also returns the depth of one copy."""
    markers = region.markers
    is_sequenced = _are_sequenced(markers, counted.counts / ploidies)
    is_control = (markers.is_control > 0) & is_sequenced
    # The depth falls off within a read's length of the end of a sequence.
    coordinates = region.backbone.coordinates_of(markers.positions)
    walks = region.backbone.walks_at(coordinates)
    from_start, to_end = (
        abs(coordinates - region.backbone.walk_starts[walks + end]) for end in (0, 1)
    )
    is_inner = np.minimum(from_start, to_end) > counted.read_length
    if np.count_nonzero(is_control & is_inner) >= _MIN_INNER_SHARE * np.count_nonzero(is_control):
        is_control &= is_inner
    depth, dispersion = _depth(counted.counts[is_control], ploidies[is_control])
    scale = min(1, _MAX_DEPTH / depth) if depth else 0
    table = _table(depth * scale)
    counts = np.minimum(np.round(scale * counted.counts), len(table) - 1).astype(np.int64)
    # Markers of one pattern within a read's length have the same reads, and count once together.
    reach = max(_MIN_READ_LENGTH, round(counted.read_length))
    groups = np.cumsum(changes(markers.patterns, markers.positions // reach)) - 1
    per_read = np.bincount(markers.positions[changes(groups)] // reach)
    table = _with_shared_noise(table, float(per_read @ per_read) / max(1, per_read.sum()))
    weights = is_sequenced / np.bincount(groups)[groups] / max(1, dispersion * scale)
    if depth >= _MIN_DEPTH_FOR_GAPS:
        # No change of the sample's own removes a junction, as it may a SNP.
        is_absent = counted.counts < _MIN_SEQUENCED_SHARE * depth
        weights[is_absent & are_at_junctions(region, coordinates)] *= _WEIGHT_OF_ABSENT_JUNCTION
    return Fit(counts, weights, table), depth


def _are_sequenced(markers: Markers, counts: Floats) -> Flags:
    """Flag the markers outside the stretches that were left out, as an exome leaves out introns.

    In those, the control markers on one side or both have next to no reads.
    """
    controls = np.flatnonzero(markers.is_control)
    controls = controls[np.argsort(markers.positions[controls], kind="stable")]
    own = counts[controls]
    # This is the depth on target, as it weighs each control by its reads.
    usual = np.average(own, weights=own) if own.any() else 0
    if usual < _MIN_DEPTH_FOR_GAPS:
        return np.ones(len(counts), np.bool_)
    sums = np.append(0, np.cumsum(own))
    at = markers.positions[controls].searchsorted(markers.positions)
    low, high = np.clip([at - _NEAREST_CONTROLS, at + _NEAREST_CONTROLS], 0, len(own))
    least = _MIN_SEQUENCED_SHARE * usual
    is_sequenced: Flags = (sums[at] - sums[low] >= least * (at - low)) & (
        sums[high] - sums[at] >= least * (high - at)
    )
    return is_sequenced


def _depth(counts: Floats, ploidies: Ints) -> tuple[float, float]:
    """Return the mean count of one copy, and the counts' variance over that of a Poisson count."""
    if not counts.any():
        return 0, 1
    means = ploidies * counts.sum() / ploidies.sum()
    leeway = _MAX_DEVIATION * np.sqrt(means + 1)
    clipped = np.clip(counts, means - leeway, means + leeway)
    return float(clipped.sum() / ploidies.sum()), float(np.mean((clipped - means) ** 2 / means))


def _table(depth: float) -> Floats:
    """Tabulate the log likelihood of each count, with each number of copies."""
    counts = np.arange(round(depth * MAX_COPIES) + 10)[:, np.newaxis]
    copies = np.arange(MAX_COPIES + 1)
    table = np.full((len(counts), len(copies)), -np.inf)
    for change in range(-2, 3):
        means = depth * (np.maximum(0, copies + change) + _STRAY_DEPTH_SHARE) + 1e-9
        chances = np.log(_MUTATION_CHANCES[abs(change)]) + counts * np.log(means) - means
        table = np.logaddexp(table, chances)
    table -= table.max(axis=1, keepdims=True)
    return table.clip(-_MAX_MISFIT)


def _with_shared_noise(table: Floats, patterns_per_read: float) -> Floats:
    """Weaken what a count says about the number of copies, but not about whether there are any.

    One long read covers many patterns. So their counts are high or low by the same chance.
    """
    present = table[:, 1:].max(axis=1, keepdims=True)
    table[:, 1:] = present + (table[:, 1:] - present) / max(
        1, patterns_per_read / _TELLING_PATTERNS
    )
    return table


@inline_kernel
def _first_slot(slots: Ints, kmer: int) -> int:
    return (kmer * 0x2545F4914F6CDD1D >> 32) & (len(slots) - 1)


@inline_kernel
def _slot(slots: Ints, kmers: Ints, kmer: int) -> int:
    """Find the slot that holds a k-mer's number, or the free one that would."""
    slot = _first_slot(slots, kmer)
    while slots[slot] != _FREE and kmers[slots[slot]] != kmer:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _hash_table(kmers: Ints) -> Ints:
    size = 4
    while size < 3 * len(kmers):
        size *= 2
    slots = np.full(size, _FREE)
    for number, kmer in enumerate(kmers):
        slots[_slot(slots, kmers, kmer)] = number
    return slots


@kernel
def _count(
    bases: Bases,
    is_start: Flags,
    tracks: Tracks,
    weights: Ints,
    slots: Ints,
    kmers: Ints,
    counts: Ints,
) -> None:
    """Add each track's weight to the `counts` of the markers on its way through the graph."""
    for track, weight in enumerate(weights):
        blocks = tracks.blocks[tracks.offsets[track] : tracks.offsets[track + 1]]
        room = blocks[:, LENGTH].sum() + 2 * _MAX_FILLED * len(blocks)
        sampled = np.empty(room, np.int64)
        count = _sample_track(bases, is_start, blocks, sampled)
        _add_weight(sampled[:count], weight, slots, kmers, counts)


@borrowing_kernel
def _sample_track(bases: Bases, is_start: Flags, blocks: Ints, sampled: Ints) -> int:
    """Write the sampled k-mers of the graph's bases under a track, and return their number."""
    forward = backward = np.uint64(0)
    count = rolled = reached = 0
    for block in range(len(blocks)):
        start = blocks[block, POSITION]
        end = start + blocks[block, LENGTH]
        # A walk passes whole segments, so fill in the bases of those that the read lacks.
        if block:
            lowest = start - _MAX_FILLED
            while start > lowest and start != reached and not is_start[start]:
                start -= 1
            rolled *= start > lowest
        if block + 1 < len(blocks):
            highest = end + _MAX_FILLED
            while end < highest and end != blocks[block + 1, POSITION] and not is_start[end]:
                end += 1
        for position in range(start, end):
            forward, backward = roll(forward, backward, CODES[bases[position]], K)
            rolled += 1
            # To avoid a branch, every k-mer is written, and only the sampled ones are counted.
            sampled[count] = sampled_kmer(forward, backward)
            count += (sampled[count] >= 0) & (rolled >= K)
        reached = end
    return count


@borrowing_kernel
def _add_weight(sampled: Ints, weight: int, slots: Ints, kmers: Ints, counts: Ints) -> None:
    # All k-mers wait for memory together: first for their slots, and then for their markers.
    for kmer in sampled:
        prefetch(slots, _first_slot(slots, kmer))
    for kmer in sampled:
        marker = slots[_first_slot(slots, kmer)]
        prefetch(kmers, marker)
        prefetch(counts, marker)
    for kmer in sampled:
        marker = slots[_slot(slots, kmers, kmer)]
        if marker != _FREE:
            counts[marker] += weight
