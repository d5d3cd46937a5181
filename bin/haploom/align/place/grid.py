"""What each stretch of a contig gains at each of its places.

The contig is cut into *segments* wherever a place starts or ends. Where places overlap it is also
cut at each of their differences, so a path can change places at the best base. A *node* is one
place of one segment.

    place A     ==========x=====
    place B            x============         x is a difference
    segments    |      ||  ||   |   |

A node gains its fit times the weight of its segment (`costs.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from haploom.align.base.cigar import (
    MATCH,
    MISMATCH,
    ON_QUERY,
    ON_REFERENCE,
    length_of,
    operation_of,
)
from haploom.align.place.claims import Claims
from haploom.align.place.costs import (
    COPY_WEIGHT,
    NEARLY_AS_GOOD,
    REPEAT_WEIGHT,
    UNIQUE_WEIGHT,
    Scoring,
)
from haploom.align.place.own_runs import OwnRuns
from haploom.align.place.path import Nodes
from haploom.align.place.places import Place, reference_spans
from haploom.core.arrays import Flags, Ints, covered_length, covered_twice, distinct, ranges
from haploom.core.kernels.jit import kernel

_LOWEST = -(1 << 60)
# Two nodes of a segment that lie no further apart on the reference are one locus.
_SAME_LOCUS = 2


class FirstPass(NamedTuple):
    claims: Claims  # Of the whole haplotype.
    legs: list[Place]  # Of one contig.


@dataclass(frozen=True)
class Grid:
    """Segment i lies from `cuts[i]` to `cuts[i + 1]`. The other arrays have an item for a node."""

    cuts: Ints
    segments: Ints
    places: Ints
    fits: Ints
    # Where the middle of the node lies on the reference.
    ref_positions: Ints
    # Of the segments that the same places have, and that follow each other, the first one's index.
    stretches: Ints

    @classmethod
    def of(cls, places: Sequence[Place], scoring: Scoring, ref_bounds: Sequence[Ints]) -> Self:
        """The contig is also cut where a place crosses one of the sorted `ref_bounds`."""
        starts, ends = np.array([(place.start, place.end) for place in places]).T
        place_bounds = distinct(starts, ends)
        cuts = distinct(place_bounds, *_inner_cuts(places, starts, ends, ref_bounds))
        firsts, lasts = cuts.searchsorted(np.array([starts, ends]))
        profiles = [
            _fits_and_positions(place, cuts[first : last + 1], scoring)
            for place, first, last in zip(places, firsts.tolist(), lasts.tolist(), strict=True)
        ]
        fits, ref_positions = np.concatenate(profiles, axis=1)
        segments = ranges(firsts, lasts - firsts)
        owners = np.repeat(np.arange(len(places)), lasts - firsts)
        order = np.argsort(segments, kind="stable")
        stretches = cuts.searchsorted(place_bounds)[place_bounds.searchsorted(cuts, "right") - 1]
        segments = segments[order]
        return cls(
            cuts, segments, owners[order], fits[order], ref_positions[order], stretches[segments]
        )

    @cached_property
    def starts(self) -> Ints:
        """Where each node starts on the contig."""
        return self.cuts[self.segments]

    @cached_property
    def lengths(self) -> Ints:
        return self.cuts[self.segments + 1] - self.starts

    def best_in_segment(self, values: Ints, counts: Flags | bool = True) -> Ints:
        """Give each node the highest value among the flagged nodes of its segment."""
        best = np.full(len(self.cuts), _LOWEST)
        np.maximum.at(best, self.segments, np.where(counts, values, _LOWEST))
        return best[self.segments]

    def lies_elsewhere(self, is_chosen: Flags) -> Flags:
        """Flag the nodes that have another locus than the chosen node of their segment."""
        chosen_positions = self.best_in_segment(self.ref_positions, is_chosen)
        is_apart: Flags = np.abs(self.ref_positions - chosen_positions) > _SAME_LOCUS
        return is_apart

    def weights(self, contig: int, first_pass: FirstPass | None, least_fit: float) -> Ints:
        """Return the weight of each node's segment.

        With less than `least_fit` for each base, a place is only a relative of its stretch.
        """
        fits = self._over_stretches(self.fits)
        best_fits = self.best_in_segment(fits)
        other_fits = self.best_in_segment(fits, self.lies_elsewhere(fits == best_fits))
        weights = np.where(other_fits >= NEARLY_AS_GOOD * best_fits, REPEAT_WEIGHT, UNIQUE_WEIGHT)
        if first_pass is None:
            return weights

        def best_are_all(flags: Flags) -> Flags:
            return self.best_in_segment(fits, ~flags) < best_fits

        claims, legs = first_pass
        starts, ends = np.array([(own.start, own.end) for own in legs], int).reshape(-1, 2).T
        is_new = covered_length((starts, ends), self.starts, self.starts + 1) == 0
        is_inserted = covered_length((ends[:-1], starts[1:]), self.starts, self.starts + 1) > 0
        is_relative = is_new & (best_fits < least_fit * self._over_stretches(self.lengths))
        is_stray = best_are_all(is_inserted & claims.in_lost_hole(self.ref_positions))
        is_copy = best_are_all(claims.of_other_contig(contig, self.ref_positions))
        weights[is_relative | is_stray] = REPEAT_WEIGHT
        weights[is_copy | (is_relative & is_stray)] = COPY_WEIGHT
        return weights

    def nodes(self, weights: Ints, own_runs: OwnRuns | None, places: Sequence[Place]) -> Nodes:
        """A contig gains nothing by passing the same reference twice."""
        # A base that differs from all of its places says nothing of where to change between them.
        is_single = (self.lengths == 1) & (np.bincount(self.segments)[self.segments] > 1)
        gains = (self.fits - is_single * np.minimum(self.best_in_segment(self.fits), 0)) * weights
        if own_runs is not None:
            is_reverse = np.array([place.reverse for place in places])[self.places]
            is_copy = own_runs.passed_elsewhere(self.starts, self.ref_positions, is_reverse)
            gains[is_copy] = np.minimum(gains[is_copy], 0)
        return Nodes(self.segments, self.places, gains)

    def mean_weights(self, weights: Ints) -> Ints:
        """Return that of each place."""
        lengths = self.lengths
        means = np.bincount(self.places, weights * lengths) / np.bincount(self.places, lengths)
        return np.ceil(means).astype(np.int64)

    def _over_stretches(self, values: Ints) -> Ints:
        """Give each node the sum of the values that its place has in the node's whole stretch.

        A single segment says too little, as it may be just one difference.
        """
        return np.bincount(self._groups, values).astype(np.int64)[self._groups]

    @cached_property
    def _groups(self) -> Ints:
        """Number the nodes, so that those of one place and one stretch are equal."""
        keys = self.places * len(self.cuts) + self.stretches
        return distinct(keys).searchsorted(keys)


def _inner_cuts(
    places: Sequence[Place], starts: Ints, ends: Ints, ref_bounds: Sequence[Ints]
) -> list[Ints]:
    """Return the cuts at the differences of places that overlap, and at `ref_bounds`."""
    cuts = []
    overlaps = covered_twice(starts, ends)
    if overlapping := np.flatnonzero(covered_length(overlaps, starts, ends)).tolist():
        bounds = np.concatenate([places[index].bounds_of_differences for index in overlapping])
        cuts.append(bounds[covered_length(overlaps, bounds, bounds + 1) > 0])
    ref_starts, ref_ends = reference_spans(places)
    for bounds in ref_bounds:
        firsts, lasts = bounds.searchsorted(ref_starts, "right"), bounds.searchsorted(ref_ends)
        for index in np.flatnonzero(firsts < lasts).tolist():
            cuts.append(places[index].contig_positions_at(bounds[firsts[index] : lasts[index]]))
    return cuts


def _fits_and_positions(place: Place, cuts: Ints, scoring: Scoring) -> Ints:
    """Return two rows, with the fit and the middle of a place between each two of its cuts."""
    alignment = place.alignment
    step = -1 if place.reverse else 1
    along_strand = place.on_strand(cuts[::step]) - alignment.query_start
    profile = _profile(alignment.cigar, alignment.ref_start, along_strand, scoring.difference_cost)
    return profile[:, ::step]


@kernel
def _profile(cigar: Ints, ref_start: int, cuts: Ints, difference_cost: int) -> Ints:
    """Do the same for a CIGAR. `cuts` count along its query, from 0 to the query's length."""
    profile = np.zeros((2, len(cuts) - 1), np.int64)
    fits, middles = profile[0], profile[1]
    segment = 0
    query_at = 0
    ref_at = ref_start
    for code in cigar:
        operation = operation_of(code)
        if operation > MISMATCH:
            fits[segment] -= difference_cost
        if not ON_QUERY[operation]:
            ref_at += length_of(code)
            continue
        run_end = query_at + length_of(code)
        while query_at < run_end:
            columns = min(run_end, cuts[segment + 1]) - query_at
            if operation <= MISMATCH:
                fits[segment] += columns if operation == MATCH else -columns * difference_cost
            to_middle = (cuts[segment] + cuts[segment + 1]) // 2 - query_at
            if 0 <= to_middle < columns:
                middles[segment] = ref_at + to_middle * ON_REFERENCE[operation]
            query_at += columns
            ref_at += columns * ON_REFERENCE[operation]
            if query_at == cuts[segment + 1]:
                segment = min(segment + 1, len(fits) - 1)
    return profile
