"""The known haplotypes of a region, in a form whose size follows their distinct parts.

The region's segments are cut into *blocks* of about 500 bases. In one block, a thousand
haplotypes have only a few distinct paths, which are called *stretches*:

    block          0      1      2
    haplotype a   1 2    4      6 7         stretches 0 2 4
    haplotype b   1 2           6 7                   0 3 4     stretch 3 is empty: a deletion
    haplotype c   1 3    4      6 7                   1 2 4

A stretch's *entry* is the first segment that its haplotypes take from the block's start on: 6 for
stretch 3. A mosaic may change from one haplotype to another wherever their entries are the same,
since it is then still a walk through the graph.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, changes, narrowed, offsets_of, ranges
from haploom.core.bundle import Bundle
from haploom.core.texts import Texts
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.path_variants import Departures, Variant, trimmed

_BLOCK_LENGTH = 500
# The length of the k-mers that tell stretches apart. Each is spelled this far into the next block.
K = 25


class Lists(NamedTuple):
    """Lists of numbers, end to end. List i is `items[offsets[i] : offsets[i + 1]]`."""

    items: Ints
    offsets: Ints

    def joined(self, lists: Ints) -> Ints:
        return self.items[ranges(self.offsets[lists], self.sizes(lists))]

    def sizes(self, lists: Ints) -> Ints:
        return self.offsets[lists + 1] - self.offsets[lists]


@dataclass(frozen=True)
class Panel:
    names: list[str]  # Of the haplotypes. The reference is the first.
    block_firsts: Ints  # The first segment of each block, and then the number of segments.
    stretches: Ints  # A row for each haplotype, with its stretch in each block.
    # For each stretch. Those of one block have consecutive numbers.
    entries: Ints
    steps: Ints
    step_offsets: Ints
    variant_numbers: Ints  # Those that start in it.
    variant_offsets: Ints
    # For each known variant, in the order of the reference.
    variant_starts: Ints
    variant_ends: Ints
    variant_bases: Texts

    @classmethod
    def from_bundle(cls, bundle: Bundle, haplotypes: list[str]) -> Self:
        names = [own.name for own in fields(cls)[1:-1]]
        arrays: dict[str, Any] = {name: bundle[f"panel_{name}"].astype(np.int64) for name in names}
        return cls(haplotypes, **arrays, variant_bases=Texts.from_arrays(bundle.arrays, "alleles"))

    def as_bundle(self) -> Bundle:
        names = [own.name for own in fields(self)[1:-1]]
        arrays = {f"panel_{name}": narrowed(getattr(self, name)) for name in names}
        return Bundle({}, arrays | self.variant_bases.as_arrays("alleles"))

    @property
    def block_count(self) -> int:
        return len(self.block_firsts) - 1

    @cached_property
    def first_stretches(self) -> Ints:
        """The first stretch of each block, and then the number of stretches."""
        return np.append(self.stretches.min(axis=0), len(self.entries))

    @cached_property
    def variants(self) -> list[Variant]:
        intervals = self.variant_starts.tolist(), self.variant_ends.tolist()
        return list(map(Variant, *intervals, self.variant_bases))

    @property
    def variant_lists(self) -> Lists:
        return Lists(self.variant_numbers, self.variant_offsets)

    def path(self, stretches: Ints) -> Ints:
        return Lists(self.steps, self.step_offsets).joined(stretches)


class Paths:
    """The haplotypes' paths, as a bit for each segment."""

    def __init__(self, paths: Iterable[Flags], segment_count: int) -> None:
        self._rows = [np.packbits(path) for path in paths]
        self._segment_count = segment_count

    def __iter__(self) -> Iterator[Ints]:
        return (np.flatnonzero(np.unpackbits(row)) for row in self._rows)

    def visits(self) -> Ints:
        counts = np.zeros(self._segment_count, np.int64)
        for path in self:
            counts[path] += 1
        return counts


def make_panel(names: list[str], paths: Paths, backbone: Backbone) -> tuple[Panel, Lists]:
    """Also returns the segments of each stretch with those that its last k-mers run into."""
    blocks = _Blocks(backbone, _block_firsts(backbone, paths.visits()))
    stretches, is_first = numbered(np.array([blocks.hashes(path) for path in paths]))
    parts = [
        blocks.parts(path, np.flatnonzero(new)) for path, new in zip(paths, is_first, strict=True)
    ]
    order = np.argsort(stretches[is_first])
    steps, with_context, numbers = (_gathered(own, order) for own in zip(*parts, strict=True))

    variants = sorted(set(blocks.variants))
    rank_of = {variant: rank for rank, variant in enumerate(variants)}
    ranks = np.array([rank_of[variant] for variant in blocks.variants], np.int64)
    panel = Panel(
        names,
        blocks.firsts,
        stretches,
        with_context.items[with_context.offsets[:-1]],
        *steps,
        ranks[numbers.items],
        numbers.offsets,
        np.array([variant.start for variant in variants], np.int64),
        np.array([variant.end for variant in variants], np.int64),
        Texts.of(variant.bases for variant in variants),
    )
    return panel, with_context


def _block_firsts(backbone: Backbone, visits: Ints) -> Ints:
    """Start each block at a segment that many haplotypes take, so that many can change there."""
    bins = backbone.segments.offsets[:-1] // _BLOCK_LENGTH
    order = np.lexsort((-visits, bins))
    firsts = order[changes(bins[order])]
    return np.concatenate([[0], firsts[1:], [len(visits)]])


def numbered(hashes: Ints) -> tuple[Ints, Flags]:
    """Number the distinct hashes of each column, and flag the first row that has each."""
    order = np.argsort(hashes, axis=0, kind="stable")
    ordered = np.take_along_axis(hashes, order, axis=0)
    is_new = np.ones(hashes.shape, np.bool_)
    is_new[1:] = ordered[1:] != ordered[:-1]
    numbers, is_first = np.empty_like(hashes), np.empty_like(is_new)
    np.put_along_axis(numbers, order, np.cumsum(is_new.T).reshape(is_new.T.shape).T - 1, axis=0)
    np.put_along_axis(is_first, order, is_new, axis=0)
    return numbers, is_first


def _gathered(parts: tuple[Lists, ...], order: Ints) -> Lists:
    sizes = np.concatenate([np.diff(part.offsets) for part in parts])
    lists = Lists(np.concatenate([part.items for part in parts]), offsets_of(sizes))
    return Lists(lists.joined(order), offsets_of(sizes[order]))


def _slices(items: NDArray[Any], firsts: Ints, ends: Ints) -> Lists:
    return Lists(items[ranges(firsts, ends - firsts)], offsets_of(ends - firsts))


class _Blocks:
    """Cuts paths into stretches, and collects their variants."""

    def __init__(self, backbone: Backbone, firsts: Ints) -> None:
        self.firsts = firsts
        self.variants: list[Variant] = []
        self._backbone = backbone
        self._numbers: dict[int, int] = {}  # Of the variants, by their hashes.
        # The sum of these over some segments tells them from others. It may wrap around.
        self._hashes = np.random.default_rng(0).integers(1 << 62, size=len(backbone.segments))

    def hashes(self, path: Ints) -> Ints:
        """Hash a path's stretch in each block, with the whole of each variant that starts in it."""
        bounds, context_ends = self._bounds(path)
        sums = offsets_of(self._hashes[path])
        departures, variant_hashes = self._departures(path)
        variant_sums = offsets_of(variant_hashes)[(departures.first_steps - 1).searchsorted(bounds)]
        hashes: Ints = sums[context_ends] - sums[bounds[:-1]] + 3 * np.diff(variant_sums)
        return hashes

    def parts(self, path: Ints, blocks: Ints) -> tuple[Lists, Lists, Lists]:
        """For a path's stretches in some blocks: their segments, without and with the context, and
        their variants."""
        bounds, context_ends = self._bounds(path)
        departures, hashes = self._departures(path)
        by_block = (departures.first_steps - 1).searchsorted(bounds)
        chosen = _slices(np.arange(len(hashes)), by_block[blocks], by_block[blocks + 1])
        bases = self._backbone.segments.take(path).data.tobytes()
        numbers = []
        for digest, start, end, own_start, own_end in np.column_stack([hashes, *departures[:4]])[
            chosen.items
        ].tolist():
            if digest not in self._numbers:
                self._numbers[digest] = len(self.variants)
                variant = Variant(start, end, bases[own_start:own_end])
                self.variants.append(trimmed(self._backbone.bases, variant))
            numbers.append(self._numbers[digest])
        return (
            _slices(path, bounds[blocks], bounds[blocks + 1]),
            _slices(path, bounds[blocks], context_ends[blocks]),
            Lists(np.array(numbers, np.int64), chosen.offsets),
        )

    def _bounds(self, path: Ints) -> tuple[Ints, Ints]:
        """Return the step at which each block starts, and that at which its context ends."""
        bounds = path.searchsorted(self.firsts)
        offsets = offsets_of(self._backbone.lengths[path])
        context_ends = np.minimum(offsets.searchsorted(offsets[bounds[1:]] + K - 1), len(path))
        return bounds, np.where(np.diff(bounds) > 0, context_ends, bounds[1:] + 1)

    def _departures(self, path: Ints) -> tuple[Departures, Ints]:
        departures = Departures.of(path, self._backbone)
        sums = offsets_of(self._hashes[path])
        return departures, sums[departures.end_steps + 1] - sums[departures.first_steps - 1]
