"""A sample's mosaic laid out as one sequence, the *template*, so that reads align to it linearly.

The template is the first side. Where the second differs by little, that is a variant of the
template. Where it differs by much, each has its own *piece*, and the second's is put at the end:

    first side    A C G  T T T T T T  C A T G C
    second side   A C G  G G G        C A G G C
    template      A C G  T T T T T T  C A T G C  n n  G G G       with the variant T to G
    sides         3 3 3  1 1 1 1 1 1  3 3 3 3 3  0 0  2 2 2       a bit for each side

So the reads over each base are of exactly the haplotypes that its bits name.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints, changes, offsets_of, ranges
from haploom.core.bases import N
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.path_variants import Departures, Variant

# So many N stand around each walk of the reference, and each piece of the second side.
PADDING = 140
BOTH_SIDES = 3
_MAX_SMALL_LENGTH = 200
# Arrays with an item for each base take most of a task's memory, so they have half the usual width.
_NARROW: Any = np.int32


def are_small(lengths: Ints, other_lengths: Ints) -> Flags:
    """Flag the pairs of alleles that reads are realigned to. The others are left to the mosaic."""
    is_alike = abs(lengths - other_lengths) < MIN_SV_LENGTH
    return is_alike & (np.maximum(lengths, other_lengths) < _MAX_SMALL_LENGTH)


@dataclass(frozen=True)
class Side:
    """One haplotype of the mosaic."""

    path: Ints
    bases: bytes
    positions: Ints  # Of each base, in the region's graph.
    departures: Departures

    @classmethod
    def of(cls, path: Ints, backbone: Backbone) -> Self:
        positions = ranges(backbone.segments.offsets[path], backbone.lengths[path]).astype(_NARROW)
        bases = backbone.segments.data[positions].tobytes()
        return cls(path, bases, positions, Departures.of(path, backbone))


@dataclass(frozen=True)
class Template:
    sides: list[Side]
    text: bytes
    # For each base.
    bases: Bases
    side_bits: Bases
    pieces: Ints
    positions: Ints  # In the region's graph, or -1.
    coordinates: Ints  # On the reference, or -1.
    # For each position of the region's graph, its offset here, or -1.
    offsets: Ints
    second_side: list[Variant]  # Its small differences from the template.

    @classmethod
    def of(cls, paths: list[Ints], backbone: Backbone) -> Self:
        sides = [Side.of(path, backbone) for path in paths]
        first, second = sides[0], sides[-1]
        starts, ends, second_starts, second_ends = _bubbles(first.path, second.path, backbone)
        is_small = are_small(ends - starts, second_ends - second_starts)
        bits = np.full(len(first.positions), 2 ** len(sides) - 1, np.uint8)
        bits[ranges(starts[~is_small], (ends - starts)[~is_small])] = 1
        branches = second_starts[~is_small], (second_ends - second_starts)[~is_small]
        own_positions = second.positions[ranges(*branches)]

        on_reference = ranges(
            backbone.segments.offsets[backbone.path], backbone.lengths[backbone.path]
        )
        walk_starts = first.positions.searchsorted(on_reference[backbone.walk_starts[:-1]])
        padded = np.repeat([*walk_starts, *np.unique(len(bits) + offsets_of(branches[1]))], PADDING)
        positions = np.insert(np.append(first.positions, own_positions), padded, -1)
        bits = np.insert(np.append(bits, np.full(len(own_positions), 2, np.uint8)), padded, 0)
        offsets = _indexes_of(positions, len(backbone.segments.data))
        coordinates = _indexes_of(on_reference, len(backbone.segments.data))[positions]

        before = offsets[first.positions[starts - 1]] + 1
        begins_piece = changes(bits)
        begins_piece[before[~is_small]] = True
        bases = np.where(positions >= 0, backbone.segments.data[positions], np.uint8(N))
        small = np.column_stack([before, before + ends - starts, second_starts, second_ends])
        variants = [
            Variant(start, end, second.bases[own_start:own_end])
            for start, end, own_start, own_end in small[is_small].tolist()
        ]
        pieces = np.cumsum(begins_piece, dtype=_NARROW) - 1
        return cls(
            sides, bases.tobytes(), bases, bits, pieces, positions, coordinates, offsets, variants
        )

    def positions_beside(self, starts: Ints) -> Ints:
        """Find the starts of intervals in the region's graph. One side may be padding."""
        return np.maximum(self.positions[starts - 1], self.positions[starts]).astype(np.int64)

    def on_side(self, side: int, starts: Ints, ends: Ints, pieces: Ints) -> tuple[Ints, Ints]:
        """Find intervals of the template on a side, by their flanks. Each lies in its piece."""
        lefts, rights, has_left, has_right = self._flanks(starts, ends, pieces)
        own = self.sides[side].positions
        starts, ends = (
            own.searchsorted(self.positions[lefts]),
            own.searchsorted(self.positions[rights]),
        )
        return starts + has_left, ends + ~has_right

    def on_reference(self, starts: Ints, ends: Ints, pieces: Ints) -> tuple[Ints, Ints]:
        """Find them on the reference. An end whose flank is not on that is negative."""
        lefts, rights, has_left, has_right = self._flanks(starts, ends, pieces)
        starts, ends = self.coordinates[lefts], self.coordinates[rights]
        return np.where(starts < 0, -1, starts + has_left), np.where(
            ends < 0, -1, ends + ~has_right
        )

    def _flanks(self, starts: Ints, ends: Ints, pieces: Ints) -> tuple[Ints, Ints, Flags, Flags]:
        """At the edge of a piece there is no flank, and the interval's own base stands in."""
        has_left, has_right = self.pieces[starts - 1] == pieces, self.pieces[ends] == pieces
        return starts - has_left, ends - ~has_right, has_left, has_right


def _indexes_of(values: Ints, count: int) -> Ints:
    """For each number below `count`, its index in `values` or -1. The item at -1 is -1 too."""
    indexes = np.full(count + 1, -1, _NARROW)
    indexes[values] = np.arange(len(values), dtype=_NARROW)
    indexes[-1] = -1
    return indexes


def _bubbles(first: Ints, second: Ints, backbone: Backbone) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the starts and ends, on either side, of the stretches in which two paths differ."""
    _, *shared = np.intersect1d(first, second, assume_unique=True, return_indices=True)
    bounds: list[Ints] = []
    for path, steps in zip((first, second), shared, strict=True):
        offsets = offsets_of(backbone.lengths[path])
        bounds += offsets[steps[:-1] + 1], offsets[steps[1:]]
    differs = (bounds[1] > bounds[0]) | (bounds[3] > bounds[2])
    return bounds[0][differs], bounds[1][differs], bounds[2][differs], bounds[3][differs]
