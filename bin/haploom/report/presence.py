"""What each genome has of a graph's segments, reduced to the columns of a picture.

The segments stand side by side on an *axis*, which is cut into equal columns. For each genome and
column, three sums are kept, as shares of the column's width: what the genome has at all, what it
has with every copy counted, and what it has in reverse.

    segments   |   1   | 2 |   3   |       walk      columns:  present   copies    reverse
    columns    |     0     |   1   |       >1>1<3              2/3  1    4/3  1    0  1
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import (
    Flags,
    Floats,
    Ints,
    changes,
    distinct,
    offsets_of,
    ranges,
    true_runs,
)
from haploom.core.bundle import Bundle
from haploom.core.kernels.jit import kernel
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import is_reverse, opposite, segment_index
from haploom.core.typed_json import unparsed
from haploom.formats.gfa.elements import Walk
from haploom.report.accessory_stretches import (
    Stretch,
    StretchFinder,
    stretches_as_bundle,
    stretches_from_bundle,
)

COLUMNS = 1000
PRESENT, COPIES, REVERSE = range(3)
# Sequence that the reference lacks is drawn narrower, if it would take more of the axis.
_MAX_INSERTED_SHARE = 0.5


@dataclass(frozen=True)
class Axis:
    """Where each segment starts and ends, in columns."""

    starts: Floats
    ends: Floats
    # How wide a base that the reference lacks is, beside one that it has.
    inserted_scale: float

    @classmethod
    def of(cls, lengths: Ints, on_reference: Flags, order: Ints | None = None) -> Self:
        """`order` has the indexes of the segments to draw, from left to right. By default, all."""
        order = np.arange(len(lengths)) if order is None else order
        widths, is_inserted = lengths[order].astype(np.float64), ~on_reference[order]
        if widths.sum() > 2 * COLUMNS:
            # The other alleles of SNPs and small indels would only make every genome look pale.
            firsts, ends = true_runs(is_inserted)
            is_small = (
                np.diff(offsets_of(lengths[order])[[firsts, ends]], axis=0)[0] < MIN_SV_LENGTH
            )
            widths[ranges(firsts[is_small], (ends - firsts)[is_small])] = 0
        room = widths[~is_inserted].sum() * _MAX_INSERTED_SHARE / (1 - _MAX_INSERTED_SHARE)
        scale = min(1.0, room / max(1.0, widths[is_inserted].sum()))
        widths[is_inserted] *= scale
        bounds = np.append(0, np.cumsum(widths)) * (COLUMNS / widths.sum())
        axis = cls(np.zeros(len(lengths)), np.zeros(len(lengths)), float(scale))
        axis.starts[order], axis.ends[order] = bounds[:-1], bounds[1:]
        return axis

    def row(self, steps: Ints) -> Floats:
        """Return PRESENT, COPIES and REVERSE for each column, from all the steps of a genome.

        Here the copies of a segment are the visits to it.
        """
        segments = segment_index(steps)
        visits = self._shares(segments)
        is_ascending = (segments[:-1] < segments[1:]).all()
        present = visits if is_ascending else self._shares(np.flatnonzero(np.bincount(segments)))
        return np.array([present, visits, self._shares(segments[is_reverse(steps) > 0])])

    def _shares(self, segments: Ints) -> Floats:
        return _shares_between(self.starts[segments], self.ends[segments])

    def copies(self, steps: Ints, lengths: Ints, copies: Ints, block: int) -> Floats:
        """Return COPIES for each column, from those of each `block` of what the steps spell.

        A segment may hold the end of a repeat, so the steps are cut where the copies change.
        """
        segments = segment_index(steps)
        spelled = offsets_of(lengths[segments])
        cuts = distinct(spelled, block * np.flatnonzero(changes(copies)))
        owners = spelled.searchsorted(cuts[:-1], "right") - 1
        own = segments[owners]
        shares = (np.array([cuts[:-1], cuts[1:]]) - spelled[owners]) / lengths[own]
        shares = np.where(is_reverse(steps[owners]), 1 - shares[::-1], shares)
        starts, ends = self.starts[own] + shares * (self.ends[own] - self.starts[own])
        weights = copies[cuts[:-1] // block] / np.bincount(segments)[own]
        return _shares_between(starts, ends, weights)


def _shares_between(starts: Floats, ends: Floats, weights: Floats | None = None) -> Floats:
    """Sum, over some intervals of the axis, how much of each column they cover."""
    weights = np.ones(len(starts)) if weights is None else weights
    return _after(starts, weights) - _after(ends, weights)


@kernel
def _after(points: Floats, weights: Floats) -> Floats:
    """Sum, over some points, how much of each column lies to the right of the point."""
    whole = np.zeros(COLUMNS + 2)
    parts = np.zeros(COLUMNS + 2)
    for index in range(len(points)):
        column = min(max(int(points[index]), 0), COLUMNS)
        whole[column + 1] += weights[index]
        parts[column] += (column + 1 - points[index]) * weights[index]
    return (np.cumsum(whole) + parts)[:COLUMNS]


def mostly_forwards(steps: Ints, lengths: Ints, on_reference: Flags) -> Ints:
    """Turn a walk round if it mostly runs against the reference, or if it has none, in reverse."""
    if not is_reverse(np.bitwise_or.reduce(steps)):
        return steps
    is_telling = on_reference[segment_index(steps)]
    telling = steps[is_telling] if is_telling.any() else steps
    own = lengths[segment_index(telling)]
    return opposite(steps[::-1]) if 2 * own[is_reverse(telling) > 0].sum() > own.sum() else steps


class Ruler(NamedTuple):
    """Where the positions of a stretch of the reference are on the axis. Both ascend."""

    sequence: str
    positions: Floats
    columns: Floats

    @classmethod
    def of(cls, walk: Walk, axis: Axis, lengths: Ints) -> "Ruler":
        segments = segment_index(walk.steps)
        bounds = walk.start + offsets_of(lengths[segments])
        positions = np.column_stack([bounds[:-1], bounds[1:]]).ravel().astype(np.float64)
        columns = np.column_stack([axis.starts[segments], axis.ends[segments]]).ravel()
        # Points that are far closer than a column cannot be told apart.
        is_apart = changes((10 * columns).astype(np.int64))
        is_apart[:-1] |= is_apart[1:]
        is_apart[-1] = True
        return cls(walk.contig, positions[is_apart], columns[is_apart])

    def column_of(self, position: float) -> float:
        return float(np.interp(position, self.positions, self.columns))


@dataclass(frozen=True)
class _PictureMeta:
    labels: list[str]
    rulers: list[tuple[str, list[float], list[float]]]
    inserted_scale: float


class Picture(NamedTuple):
    labels: list[str]  # The reference comes first.
    rows: Floats  # Shape (genomes, 3, COLUMNS).
    rulers: list[Ruler]
    inserted_scale: float
    # Shape (genomes, COLUMNS): the share of each column of which a genome's assembly says nothing.
    unknown: Floats | None = None
    # Only the report's picture has these. They are found in the same pass over the walks.
    stretches: Sequence[Stretch] = ()

    def with_unknown(
        self, intervals: Iterable[tuple[Ints, Ints]], origins: Mapping[str, int]
    ) -> "Picture":
        """Add each genome's unknown intervals, on a line where the sequences start at `origins`."""
        positions = np.concatenate([origins[own.sequence] + own.positions for own in self.rulers])
        columns = np.concatenate([own.columns for own in self.rulers])
        shares = []
        for starts, ends in intervals:
            # Just inside, so that an insertion beside an interval is not drawn as part of it.
            firsts = np.interp(starts + 0.01, positions, columns)
            lasts = np.interp(ends - 0.01, positions, columns)
            shares.append(_shares_between(firsts, lasts))
        return self._replace(unknown=np.array(shares))

    def as_bundle(self) -> Bundle:
        rulers = [
            (own.sequence, own.positions.tolist(), own.columns.tolist()) for own in self.rulers
        ]
        meta = unparsed(_PictureMeta(self.labels, rulers, self.inserted_scale))
        rows = Bundle(meta, {"rows": self.rows.astype(np.float32)})
        return rows | stretches_as_bundle(self.stretches)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "Picture":
        meta = bundle.meta_as(_PictureMeta)
        rulers = [Ruler(name, np.array(own), np.array(at)) for name, own, at in meta.rulers]
        return cls(
            meta.labels,
            bundle["rows"],
            rulers,
            meta.inserted_scale,
            None,
            stretches_from_bundle(bundle),
        )


class GrowingPicture:
    """The picture of a whole graph, to which one genome after another is added."""

    def __init__(self, lengths: Ints) -> None:
        self._lengths = lengths
        self._on_reference = np.zeros(len(lengths), np.bool_)
        self._axis: Axis | None = None
        self._rulers: list[Ruler] = []
        self._rows: list[Floats] = []
        self._finder: StretchFinder | None = None
        self._stretches: list[Stretch] = []

    def add(self, walks: list[Walk], is_passed: Flags) -> None:
        """Add a genome's row. The reference comes first, and gives the axis."""
        turned = (mostly_forwards(walk.steps, self._lengths, self._on_reference) for walk in walks)
        steps = np.concatenate([np.zeros(0, np.int64), *turned])
        if self._axis is None:
            self._on_reference = is_passed
            self._axis = Axis.of(self._lengths, is_passed)
            self._rulers = [Ruler.of(walk, self._axis, self._lengths) for walk in walks]
            self._finder = StretchFinder(self._lengths, walks)
        assert self._finder is not None
        for walk in walks:
            self._stretches += self._finder.stretches_of(len(self._rows), walk)
        self._rows.append(self._axis.row(steps).astype(np.float32))

    def labelled(self, labels: list[str]) -> Picture:
        scale = self._axis.inserted_scale if self._axis else 1.0
        return Picture(labels, np.array(self._rows), self._rulers, scale, None, self._stretches)
