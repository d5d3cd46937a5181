"""The k-mers by which reads tell a panel's stretches apart, called *markers*.

A marker may occur any number of times in a haplotype. So a read that fits several copies of a
repeat still says how many there are. That works only if all copies are scored together. So blocks
that share much sequence with their neighbours, as in a tandem array, form one *unit*. Most units
are a single block. A k-mer that occurs in two units is no marker.

    blocks    0   1   2   3   4   5
    sequence  a   b   c   b   c   d          b and c are duplicated
    units     0   1   1   1   1   2

A marker's *pattern* is its number of copies in each haplotype. Markers of one pattern that lie
close together have the same reads, so only a few are kept.
"""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints, changes, find_sorted, narrowed, offsets_of
from haploom.core.bundle import Bundle
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.core.texts import Texts
from haploom.genotyping.known.panel import K, Lists, Panel

# Of the markers with one pattern in so many bases, so many are kept.
_SPACING, _KEPT = 100, 3
# Blocks are joined if this share of the sequence between the copies of their k-mers is repeated.
_MIN_REPEATED_SHARE = 0.1
_MIN_SHARED_BASES = 120
_SAMPLING = 4
_BASES_AT_A_TIME = 1 << 20
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Markers:
    unit_firsts: Ints  # The first block of each unit, and then the number of blocks.
    first_markers: Ints  # The first marker of each unit, and then the number of markers.
    # For each marker.
    kmers: Ints
    patterns: Ints  # Equal numbers for equal patterns in one unit.
    positions: Ints  # Of its first copy, among the bases of the region's segments.
    is_control: Ints  # 1 if every haplotype has it once, so that it measures the depth.
    # For each stretch, its markers. One with two copies is listed twice.
    numbers: Ints
    offsets: Ints

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        return cls(*(bundle[f"marker_{own.name}"].astype(np.int64) for own in fields(cls)))

    def as_bundle(self) -> Bundle:
        names = [own.name for own in fields(self)]

        arrays = {f"marker_{name}": narrowed(getattr(self, name)) for name in names}
        return Bundle({}, arrays)

    @property
    def lists(self) -> Lists:
        return Lists(self.numbers, self.offsets)


class _Kmers(NamedTuple):
    kmers: Ints
    groups: Ints  # The block or the unit of each.
    patterns: Ints  # A sum with a random number for each copy in each haplotype.
    positions: Ints

    def merged(self) -> "_Kmers":
        """Keep each k-mer of a group once, sorted by k-mer and then by group."""
        order = np.lexsort((self.groups, self.kmers))
        kmers, groups = self.kmers[order], self.groups[order]
        firsts = np.flatnonzero(changes(kmers, groups))
        if not len(firsts):
            return self
        patterns = np.add.reduceat(self.patterns[order], firsts)
        positions = np.minimum.reduceat(self.positions[order], firsts)
        return _Kmers(kmers[firsts], groups[firsts], patterns, positions)

    def take(self, chosen: Ints | Flags) -> "_Kmers":
        return _Kmers._make(column[chosen] for column in self)


def choose_markers(panel: Panel, with_context: Lists, segments: Texts) -> Markers:
    of_haplotypes = np.random.default_rng(0).integers(1 << 40, size=len(panel.names))
    of_stretches = np.zeros(len(panel.entries), np.int64)
    for stretches, number in zip(panel.stretches, of_haplotypes, strict=True):
        of_stretches[stretches] += number
    blocks = np.repeat(np.arange(panel.block_count), np.diff(panel.first_stretches))
    sizes = np.add.reduceat(segments.lengths[with_context.items], with_context.offsets[:-1])
    chunks = [*np.flatnonzero(changes(offsets_of(sizes)[:-1] // _BASES_AT_A_TIME)), len(sizes)]
    spelled = segments.data, segments.offsets, *with_context, np.diff(panel.step_offsets)

    parts = []
    for first, end in pairwise(chunks):
        kmers, stretches, positions = _kmers_of_stretches(*spelled, first, end)
        parts.append(_Kmers(kmers, blocks[stretches], of_stretches[stretches], positions).merged())
    by_block = _Kmers(*map(np.concatenate, zip(*parts, strict=True))).merged()
    unit_firsts = _unit_firsts(by_block, panel.block_count)
    units = unit_firsts.searchsorted(by_block.groups, "right") - 1
    chosen = _thinned(by_block._replace(groups=units).merged())

    by_kmer = np.argsort(chosen.kmers)
    numbers, counts = [], np.zeros(len(sizes), np.int64)
    for first, end in pairwise(chunks):
        kmers, stretches, _ = _kmers_of_stretches(*spelled, first, end)
        found = find_sorted(chosen.kmers[by_kmer], kmers)
        numbers.append(by_kmer[found[found >= 0]])
        counts += np.bincount(stretches[found >= 0], minlength=len(counts))
    return Markers(
        unit_firsts,
        chosen.groups.searchsorted(np.arange(len(unit_firsts))),
        chosen.kmers,
        np.cumsum(changes(chosen.groups, chosen.patterns)),
        chosen.positions,
        (chosen.patterns == of_haplotypes.sum()).astype(np.int64),
        np.concatenate(numbers),
        offsets_of(counts),
    )


def _unit_firsts(found: _Kmers, block_count: int) -> Ints:
    """Each k-mer adds, to the borders between two of its copies, the inverse of their distance.

    In a tandem duplication that sums to 1, and between two distant mobile elements to little.
    """
    lefts = np.flatnonzero(found.kmers[:-1] == found.kmers[1:])
    # Interspersed repeats give many pairs of blocks a few k-mers each. Those do not count.
    pairs = found.groups[lefts] * block_count + found.groups[lefts + 1]
    _, numbers, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    lefts = lefts[counts[numbers] * _SAMPLING >= _MIN_SHARED_BASES]
    distances = found.positions[lefts + 1] - found.positions[lefts]
    shares = _SAMPLING / np.maximum(distances, 1000)
    begun = np.bincount(found.groups[lefts] + 1, shares, block_count + 1)
    ended = np.bincount(found.groups[lefts + 1] + 1, shares, block_count + 1)
    return np.flatnonzero(np.cumsum(begun - ended) < _MIN_REPEATED_SHARE)


def _thinned(found: _Kmers) -> _Kmers:
    """Keep a few of the k-mers that only one unit has, sorted by unit, pattern and position."""
    is_first = changes(found.kmers)
    found = found.take(is_first & np.append(is_first[1:], True)[: len(is_first)])
    found = found.take(np.lexsort((found.positions, found.patterns, found.groups)))
    firsts = np.flatnonzero(changes(found.groups, found.patterns, found.positions // _SPACING))
    sizes = np.diff(firsts, append=len(found.kmers))
    ranks = np.arange(len(found.kmers)) - np.repeat(firsts, sizes)
    return found.take(ranks % np.repeat(-(-sizes // _KEPT), sizes) == 0)


@inline_kernel
def sampled_kmer(forward: np.uint64, backward: np.uint64) -> int:
    """Return the lower of a k-mer and its reverse complement, or -1 if it is not sampled."""
    kmer = min(forward, backward)
    is_sampled = (kmer * _MULTIPLIER >> np.uint64(40)) % np.uint64(_SAMPLING) == 0
    return int(np.int64(kmer)) if is_sampled else -1


@kernel
def _kmers_of_stretches(
    bases: Bases, bounds: Ints, steps: Ints, offsets: Ints, own_counts: Ints, first: int, end: int
) -> tuple[Ints, Ints, Ints]:
    """List the sampled k-mers that start in some stretches, each with its stretch and position."""
    room = 0
    for stretch in range(first, end):
        for segment in steps[offsets[stretch] : offsets[stretch] + own_counts[stretch]]:
            room += bounds[segment + 1] - bounds[segment]
    out = np.empty((3, room), np.int64)
    count = 0
    for stretch in range(first, end):
        forward = backward = np.uint64(0)
        since_n = past_end = 0
        for step, segment in enumerate(steps[offsets[stretch] : offsets[stretch + 1]]):
            for position in range(bounds[segment], bounds[segment + 1]):
                past_end += step >= own_counts[stretch]
                if past_end == K:
                    past_end -= 1
                    break
                code = CODES[bases[position]]
                since_n = 0 if code == NO_BASE else since_n + 1
                forward, backward = roll(forward, backward, code, K)
                kmer = sampled_kmer(forward, backward)
                if since_n >= K and kmer >= 0:
                    out[0, count], out[1, count], out[2, count] = kmer, stretch, position
                    count += 1
    return out[0, :count].copy(), out[1, :count].copy(), out[2, :count].copy()
