"""Window bounds, and shards of windows with about equal work."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from haploom.align.chains import Chains
from haploom.arrays import Flags, Ints, changes, ranges
from haploom.formats.store import SequenceStore
from haploom.jit import kernel
from haploom.msa.footprints import footprints
from haploom.msa.rows import Rows
from haploom.settings import Settings

# Reference sequences share a task until they add up to this many bases.
_REGION_SIZE = 50_000_000
_SHIFTS = np.array(sorted(range(-100, 101), key=abs))
_MIN_SHARD, _MAX_SHARD, _MAX_SHARD_ROW_BASES = 250_000, 10_000_000, 1_000_000_000
_SHARDS_WANTED = 8
# Rough costs, in units of a reference base.
_EDIT_WORK, _INSERTED_BASE_WORK = 50, 5


@dataclass(frozen=True)
class Shard:
    """`bounds` are those of its windows. `barriers` are the bounds that cut no variant."""

    bounds: list[int]
    barriers: list[int]

    @property
    def start(self) -> int:
        return self.bounds[0]

    @property
    def end(self) -> int:
        return self.bounds[-1]

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(**json.loads(path.read_text()))

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))


def plan_regions(reference: SequenceStore) -> list[tuple[int, int]]:
    """Intervals of whole reference sequences, each of which is a task of `select_shards`."""
    bounds = [0]
    for start in reference.starts.tolist():
        if start - bounds[-1] >= _REGION_SIZE:
            bounds.append(start)
    return list(pairwise([*bounds, len(reference.bases)]))


def select_shards(
    reference: SequenceStore,
    haplotypes: Iterable[Chains],
    region: tuple[int, int],
    settings: Settings,
) -> list[Shard]:
    """Reads one haplotype at a time."""
    start, end = region
    inside = (reference.starts >= start) & (reference.starts < end)
    sequence_starts = reference.starts[inside]
    targets, limits = _targets(sequence_starts, reference.lengths[inside], settings.window_size)
    shifts = _SHIFTS if settings.window_search == "fewest-gaps" else _SHIFTS[:1]
    candidates = targets[:, None] + shifts
    gaps, depth = np.zeros_like(candidates), np.zeros_like(candidates)
    doubtful = np.zeros(end - start + 1, np.bool_)
    work = np.full((end - start) // settings.window_size + 1, float(settings.window_size))
    count = 0
    for chains in haplotypes:
        numbers, edits = chains.region(start, end)
        spans = chains.table["start"][numbers], chains.table["end"][numbers]
        rows = Rows(reference.bases, *spans, edits, np.array(region))
        for firsts, lasts in footprints(rows), (rows.starts, rows.starts), (rows.ends, rows.ends):
            _mark(doubtful, firsts - start - 1, lasts - start + 2)
        gapped = edits.ref_length != edits.alt_length
        gap_ends = np.maximum(edits.end, edits.pos + 1)
        gaps += _depth(edits.pos[gapped], gap_ends[gapped], candidates)
        depth += _depth(*spans, candidates)
        weights = _EDIT_WORK + _INSERTED_BASE_WORK * edits.alt_length
        work += np.bincount((edits.pos - start) // settings.window_size, weights, len(work))
        count += 1
    doubtful[sequence_starts - start] = doubtful[-1] = False
    if settings.window_search == "uncut":
        inner = _nearest_clear(doubtful, targets - start, limits - start) + start
    else:
        share = gaps / np.maximum(depth, 1)
        fewest = share == share.min(axis=1, keepdims=True, initial=np.inf)
        choice = np.argmax(2 * fewest + ~doubtful[candidates - start], axis=1)
        inner = candidates[np.arange(len(targets)), choice]
    bounds = np.unique(np.concatenate([sequence_starts, inner, [end]]))
    barriers = bounds[~doubtful[bounds - start]]
    size = settings.shard_size or _automatic_shard_size(len(reference.bases), count)
    grid = start + settings.window_size * np.arange(len(work) + 1)
    done = np.interp(barriers, grid, np.append(0, np.cumsum(work)))
    shard_numbers = (done * max(1, round((end - start) / size)) / done[-1] + 1e-9).astype(np.int64)
    cuts = np.union1d(barriers[changes(shard_numbers)], [end]).tolist()
    return [Shard(_from_to(bounds, *cut), _from_to(barriers, *cut)) for cut in pairwise(cuts)]


def _targets(starts: Ints, lengths: Ints, size: int) -> tuple[Ints, Ints]:
    """The bounds of windows of exactly `size`, and the start of the sequence after each."""
    counts = np.maximum(lengths - 2 * int(_SHIFTS.max()), 0) // size
    steps = ranges(np.ones_like(counts), counts)
    return np.repeat(starts, counts) + size * steps, np.repeat(starts + lengths + 1, counts)


def _automatic_shard_size(reference_size: int, haplotypes: int) -> int:
    largest = min(_MAX_SHARD, _MAX_SHARD_ROW_BASES // max(1, haplotypes))
    return max(_MIN_SHARD, min(largest, -(-reference_size // _SHARDS_WANTED)))


def _from_to(positions: Ints, first: int, last: int) -> list[int]:
    kept = positions[positions.searchsorted(first) : positions.searchsorted(last, "right")]
    return [int(position) for position in kept]


def _depth(starts: Ints, ends: Ints, positions: Ints) -> Ints:
    begun = np.searchsorted(np.sort(starts), positions, "right")
    return begun - np.searchsorted(np.sort(ends), positions, "right")


@kernel
def _mark(flags: Flags, starts: Ints, ends: Ints) -> None:
    for index in range(len(starts)):
        flags[max(0, starts[index]) : ends[index]] = True


@kernel
def _nearest_clear(doubtful: Flags, targets: Ints, limits: Ints) -> Ints:
    """For each target a clear position within 100 bases, or else the next one after it."""
    found = np.empty_like(targets)
    for index, target in enumerate(targets):
        position = max(target, found[index - 1] if index else 0)
        for shift in _SHIFTS:
            if not doubtful[target + shift]:
                position = target + shift
                break
        while position < limits[index] and doubtful[position]:
            position += 1
        found[index] = position
    return found
