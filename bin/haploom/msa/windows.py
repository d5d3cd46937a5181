"""Cutting the reference into windows that can be aligned on their own, and sharing them out.

The problem. A whole genome is too large for one multiple alignment. So, as in the NovoGraph paper,
the reference is cut into *windows* of about 10 kb, each of which is aligned separately. A cut
through a variant, or through a repeat along which a gap could slide, would fix a choice that the
multiple alignment should be free to make. The cuts, called *bounds*, should avoid such places.

The idea. A position is *doubtful* if it is in or next to

- the footprint of a difference between any contig and the reference, which is the interval in
  which that difference might just as well have been put (footprints.py), or
- the place where a contig's alignment begins or ends.

Any other position is *clear*. The start of each reference sequence counts as clear, and is always a
bound. Within a sequence a *target* is set every `window_size` bases, and moved to become a bound:

- "uncut", the default, moves it to the nearest clear position within 100 bases. If there is none,
  it goes on to the right until it meets one, however far that is.
- "fewest-gaps", from the paper, moves it by at most 100 bases, to where the smallest share of the
  alignments has an insertion or a deletion. That position may be doubtful.

A bound at a clear position is called a *barrier*. No later step moves a variant across a barrier.
A *shard* is a run of windows that one task aligns. Shards begin and end only at barriers, and so
their size cannot change a result. They are cut so that each has about the same work.

A *section* is a series of shards whose results one task writes and checks. The files are joined
from such parts, which shows in their bytes. So sections are cut first, whatever the size of a
shard.

An example: a reference of 45,000 bases, and one contig that lacks 9,960-10,020 and 19,000-23,000.
A footprint is a few bases wider than its deletion.

    doubtful, about                9,950-10,029   18,990-23,009
    targets                        10,000         20,000          30,000   40,000
    bounds by "uncut"         0    10,030         23,010          30,000   40,000   end
    bounds by "fewest-gaps"   0    10,030         20,000          30,000   40,000   end

All these bounds are barriers, except for the one at 20,000, which lies in a deletion.

Positions count along all reference sequences laid end to end, with one separator after each. A
sequence's last window includes that separator, so `end` is 45,001 here. To find the shards of a
large genome in parallel, it is first divided into *divisions* of whole sequences.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Flags, Ints, changes, ranges
from haploom.core.kernels.jit import kernel
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.msa.footprints import footprints
from haploom.msa.rows import Rows

# Reference sequences share a division until they add up to this many bases.
_DIVISION_SIZE = 50_000_000

_MAX_SHIFT = 100
# The moves that are tried for a target, shortest first: 0, -1, 1, -2, 2 and so on.
_SHIFTS = np.array(sorted(range(-_MAX_SHIFT, _MAX_SHIFT + 1), key=abs))

# Unless the user sets a shard size, the reference is cut into this many shards...
_SHARDS_WANTED = 8
# ...as far as these limits on the mean size of a shard allow. They only set the number of shards.
_MIN_SHARD_SIZE = 250_000
_MAX_SHARD_SIZE = 10_000_000
# A limit on a shard's size times the number of haplotypes. _MIN_SHARD_SIZE overrules it.
_MAX_SHARD_BASES_OF_ALL_HAPLOTYPES = 1_000_000_000

# A section has about so many bases of all haplotypes together, unless that makes it too short.
_SECTION_BASES_OF_ALL_HAPLOTYPES = 500_000_000
_MIN_SECTION_SIZE = 10_000_000

# Rough estimates of work, where a base of the reference counts 1.
_WORK_PER_EDIT = 50
_WORK_PER_NEW_BASE = 5
# Keeps a share of the work that should be a whole number from being rounded down below it.
_ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Shard:
    """A series of windows. Both lists are sorted, and include the shard's own start and end."""

    bounds: list[int]
    barriers: list[int]  # Those of the bounds that are at clear positions.

    @property
    def start(self) -> int:
        return self.bounds[0]

    @property
    def end(self) -> int:
        return self.bounds[-1]


def plan_divisions(reference: SequenceStore) -> list[tuple[int, int]]:
    """Divide the reference into intervals of whole sequences, each a task of `select_shards`."""
    division_starts = [0]
    for start in reference.starts.tolist():
        if start - division_starts[-1] >= _DIVISION_SIZE:
            division_starts.append(start)
    return list(pairwise([*division_starts, len(reference.bases)]))


def select_shards(
    reference: SequenceStore,
    haplotypes: Iterable[Chains],
    division: tuple[int, int],
    settings: Settings,
) -> list[list[Shard]]:
    """Choose the window bounds in a division, and return the shards of each of its sections.

    Each item of `haplotypes` holds the alignments ("chains") of one haplotype's contigs to the
    reference. They are read one at a time, and only running totals are kept.
    """
    start, end = division
    in_division = (reference.starts >= start) & (reference.starts < end)
    sequence_starts = reference.starts[in_division]
    targets = _targets(sequence_starts, reference.lengths[in_division], settings.window_size)

    doubt = _DoubtfulPositions(start, end)
    work = _WorkEstimate(start, end, settings.window_size)
    gaps = _GapCounts(targets.positions) if settings.window_search == "fewest-gaps" else None
    haplotype_count = 0
    for chains in haplotypes:
        rows = _rows_in_division(reference, chains, start, end)
        doubt.add(rows)
        work.add(rows.edits)
        if gaps is not None:
            gaps.add(rows)
        haplotype_count += 1

    sequence_bounds = np.append(sequence_starts, end)
    doubt.declare_clear(sequence_bounds)
    moved_targets = doubt.nearest_clear(targets) if gaps is None else gaps.with_fewest(doubt)
    bounds = np.union1d(sequence_bounds, moved_targets)
    barriers = bounds[doubt.is_clear(bounds)]

    shard_size = settings.shard_size or _automatic_shard_size(len(reference.bases), haplotype_count)
    section_size = max(_MIN_SECTION_SIZE, _SECTION_BASES_OF_ALL_HAPLOTYPES // haplotype_count)
    return [
        [
            Shard(_from_to(bounds, own[0], own[-1]).tolist(), own.tolist())
            for own in work.divide(of_section, shard_size)
        ]
        for of_section in work.divide(barriers, section_size)
    ]


def _rows_in_division(reference: SequenceStore, chains: Chains, start: int, end: int) -> Rows:
    """Load a haplotype's alignments in a division: their spans, and their differences ("edits")."""
    numbers, edits = chains.region(start, end)
    return Rows(
        ref=reference.bases,
        starts=chains.table["start"][numbers],
        ends=chains.table["end"][numbers],
        edits=edits,
        barriers=np.array([start, end]),  # So far, only the division limits a footprint.
    )


class _Targets(NamedTuple):
    positions: Ints
    limits: Ints  # For each target the start of the next sequence, which it may not move beyond.


def _targets(sequence_starts: Ints, sequence_lengths: Ints, window_size: int) -> _Targets:
    """Set a target every `window_size` bases of each sequence, but none close to its end.

    So no shift can leave the sequence. Nor can one at its start, as a window has 500 bases or more.
    """
    usable_lengths = np.maximum(sequence_lengths - 2 * _MAX_SHIFT, 0)
    counts = usable_lengths // window_size
    number_in_sequence = ranges(np.ones_like(counts), counts)  # From 1 on.
    positions = np.repeat(sequence_starts, counts) + window_size * number_in_sequence
    next_starts = sequence_starts + sequence_lengths + 1  # One for the separator.
    return _Targets(positions, limits=np.repeat(next_starts, counts))


class _DoubtfulPositions:
    """A flag for each position of a division, and one for its end."""

    def __init__(self, start: int, end: int) -> None:
        self._start = start
        self._is_doubtful = np.zeros(end - start + 1, np.bool_)

    def add(self, rows: Rows) -> None:
        """Mark the footprints of a haplotype's edits, and both ends of each of its alignments."""
        self._mark(*footprints(rows, slice(None)))
        self._mark(rows.starts, rows.starts)
        self._mark(rows.ends, rows.ends)

    def _mark(self, firsts: Ints, lasts: Ints) -> None:
        """Mark the positions from each first to its last, and one more on either side."""
        firsts = firsts - self._start - 1
        lasts = lasts - self._start + 1
        _set_flags(self._is_doubtful, firsts, lasts)

    def declare_clear(self, positions: Ints) -> None:
        self._is_doubtful[positions - self._start] = False

    def is_clear(self, positions: Ints) -> Flags:
        return ~self._is_doubtful[positions - self._start]

    def nearest_clear(self, targets: _Targets) -> Ints:
        """Move each target to a clear position: the "uncut" search."""
        positions = targets.positions - self._start
        limits = targets.limits - self._start
        return _nearest_clear(self._is_doubtful, positions, limits) + self._start


class _GapCounts:
    """How many alignments span each position near a target, and how many of them have a gap there.

    Each array has a row for each target and a column for each of `_SHIFTS`.
    """

    def __init__(self, targets: Ints) -> None:
        self._candidates = targets[:, None] + _SHIFTS
        self._spanning = np.zeros_like(self._candidates)
        self._gapped = np.zeros_like(self._candidates)

    def add(self, rows: Rows) -> None:
        edits = rows.edits
        is_gap = edits.ref_length != edits.alt_length
        # An insertion covers no base of the reference. It is counted at the base after it.
        ends = np.maximum(edits.end, edits.pos + 1)
        self._gapped += _coverage(edits.pos[is_gap], ends[is_gap], self._candidates)
        self._spanning += _coverage(rows.starts, rows.ends, self._candidates)

    def with_fewest(self, doubt: _DoubtfulPositions) -> Ints:
        """Move each target to where the share of gaps is smallest: the "fewest-gaps" search.

        Among equals a clear position wins, and then the one nearest to the target.
        """
        share = self._gapped / np.maximum(self._spanning, 1)
        has_fewest = share == share.min(axis=1, keepdims=True)
        is_ideal = has_fewest & doubt.is_clear(self._candidates)
        is_best = np.where(is_ideal.any(axis=1, keepdims=True), is_ideal, has_fewest)
        nearest_best = np.argmax(is_best, axis=1)
        chosen: Ints = self._candidates[np.arange(len(nearest_best)), nearest_best]
        return chosen


class _WorkEstimate:
    """The work of aligning a division, in bins of equal size. It grows with the variation."""

    def __init__(self, start: int, end: int, bin_size: int) -> None:
        self._start = start
        self._bin_size = bin_size
        self._work = np.full((end - start) // bin_size + 1, float(bin_size))

    def add(self, edits: Edits) -> None:
        bins = (edits.pos - self._start) // self._bin_size
        work = _WORK_PER_EDIT + _WORK_PER_NEW_BASE * edits.alt_length
        self._work += np.bincount(bins, work, len(self._work))

    def divide(self, barriers: Ints, mean_size: int) -> list[Ints]:
        """Cut the interval that `barriers` span into runs, and return the barriers of each.

        The work is divided into equal shares, and a run begins at the first barrier in each share.
        So there are fewer runs if a share has no barrier.
        """
        share_count = max(1, round((barriers[-1] - barriers[0]) / mean_size))
        bin_edges = self._start + self._bin_size * np.arange(len(self._work) + 1)
        work_before_edge = np.append(0, np.cumsum(self._work))
        work_before_barrier = np.interp(barriers, bin_edges, work_before_edge)
        work_before_barrier -= work_before_barrier[0]
        shares_done = work_before_barrier * share_count / work_before_barrier[-1]
        share_of_barrier = (shares_done + _ROUNDING_TOLERANCE).astype(np.int64)
        cuts = np.union1d(barriers[changes(share_of_barrier)], barriers[-1:])
        return [_from_to(barriers, first, last) for first, last in pairwise(cuts.tolist())]


def _automatic_shard_size(reference_size: int, haplotype_count: int) -> int:
    wanted = ceil(reference_size / _SHARDS_WANTED)
    affordable = _MAX_SHARD_BASES_OF_ALL_HAPLOTYPES // max(1, haplotype_count)
    return max(_MIN_SHARD_SIZE, min(wanted, affordable, _MAX_SHARD_SIZE))


def _from_to(positions: Ints, first: int, last: int) -> Ints:
    """Return those of the sorted `positions` from `first` to `last`, both included."""
    return positions[positions.searchsorted(first) : positions.searchsorted(last, "right")]


def _coverage(starts: Ints, ends: Ints, positions: Ints) -> Ints:
    """Count the intervals that hold each of the positions."""
    begun = np.searchsorted(np.sort(starts), positions, "right")
    ended = np.searchsorted(np.sort(ends), positions, "right")
    return begun - ended


@kernel
def _set_flags(flags: Flags, firsts: Ints, lasts: Ints) -> None:
    """Set the flags from each first to its last, both included. These may overhang the array."""
    for index in range(len(firsts)):
        flags[max(0, firsts[index]) : lasts[index] + 1] = True


@kernel
def _nearest_clear(is_doubtful: Flags, targets: Ints, limits: Ints) -> Ints:
    """Return for each target the nearest clear position within 100 bases, or else the next one.

    `targets` are sorted indexes into `is_doubtful`. None moves beyond its item of `limits`.
    Several targets in one long doubtful stretch all end up at the same position.
    """
    found = np.empty_like(targets)
    previous = 0
    for index, target in enumerate(targets):
        # If nothing near is clear, the scan need not repeat what it did for the previous target.
        position = max(target, previous)
        for shift in _SHIFTS:
            if not is_doubtful[target + shift]:
                position = target + shift
                break
        while position < limits[index] and is_doubtful[position]:
            position += 1
        found[index] = position
        previous = position
    return found
