"""Ruling out the long deletions that no read crosses.

Where a sample is unlike every known haplotype, its reads are lost or go to other copies of a
repeat. To the markers, that looks like a deletion. A true one also has reads that jump over it:

    reference   ======[--------------]======
    deletion       ===                ===        a read jumps
    divergence     ===ccc          ccc===        reads are clipped, and none jumps

The loss of a copy of a tandem repeat has no such reads, and is left to the markers.
"""

import numpy as np

from haploom.core.arrays import Flags, Floats, Ints, offsets_of
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.panel import K
from haploom.genotyping.known.regions import Region
from haploom.genotyping.reads.tracks import LENGTH, POSITION, Tracks

_MIN_DELETED = 200
_MIN_JUMP = 50
# A deletion is ruled out if one copy has at least this depth, and less than this share of it jumps.
_MIN_DEPTH, _MIN_JUMPING_SHARE = 4, 0.1
_RULED_OUT = -1e4


def jumps_of(tracks: Tracks, weights: Ints, backbone: Backbone) -> Ints:
    """Return a row for each long jump along the reference: its two ends, and its read's weight."""
    blocks = tracks.blocks
    ends = blocks[:-1, POSITION] + blocks[:-1, LENGTH]
    is_jump = blocks[1:, POSITION] - ends >= _MIN_JUMP
    is_jump[tracks.offsets[1:-1] - 1] = False
    jumps = np.flatnonzero(is_jump)
    starts, stops = (backbone.coordinates_of(own[jumps]) for own in (ends, blocks[1:, POSITION]))
    own_weights = weights[tracks.offsets.searchsorted(jumps, "right") - 1]
    return np.column_stack([starts, stops, own_weights])[stops - starts >= _MIN_JUMP]


def are_at_junctions(region: Region, coordinates: Ints) -> Flags:
    """Flag the markers, by the coordinates of their last bases, that span a long variant's end."""
    panel = region.panel
    growths = panel.variant_bases.lengths - (panel.variant_ends - panel.variant_starts)
    ends = np.sort(panel.variant_ends[abs(growths) >= MIN_SV_LENGTH])
    return ends.searchsorted(coordinates - K + 1, "right") < ends.searchsorted(coordinates)


def stretch_penalties(region: Region, jumps: Floats, depth: float) -> Floats:
    """Return what each stretch adds to the log likelihood. `depth` is that of one copy."""
    panel, backbone = region.panel, region.backbone
    starts, ends = panel.variant_starts, panel.variant_ends
    is_deletion = ends - starts - panel.variant_bases.lengths >= _MIN_DELETED
    unit_starts = backbone.coordinates[panel.block_firsts[region.markers.unit_firsts]]
    is_unsupported = np.zeros(len(starts), np.bool_)
    for variant in np.flatnonzero(is_deletion) if depth >= _MIN_DEPTH else ():
        start, end = starts[variant], ends[variant]
        unit = unit_starts.searchsorted((start + end) // 2, "right") - 1
        is_repeat = np.diff(region.markers.unit_firsts[unit : unit + 2])[0] > 1
        if is_repeat and np.diff(unit_starts[unit : unit + 2])[0] >= 1.5 * (end - start):
            continue
        is_inside = (jumps[:, 0] >= start - _MIN_JUMP) & (jumps[:, 1] <= end + _MIN_JUMP)
        is_own = is_inside & (4 * (jumps[:, 1] - jumps[:, 0]) >= end - start)
        is_unsupported[variant] = jumps[is_own, 2].sum() < _MIN_JUMPING_SHARE * depth
    counts = np.diff(offsets_of(is_unsupported[panel.variant_numbers])[panel.variant_offsets])
    return _RULED_OUT * counts
