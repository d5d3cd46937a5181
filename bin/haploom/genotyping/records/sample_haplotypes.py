"""A sample's haplotypes, as variants of the reference.

Each side of the mosaic starts with its known variants, and the windows then change them:

- A window on the reference replaces the variants in it by those of its called allele.
- A window inside a long allele changes that allele's bases.
- A long new allele replaces all that it overlaps.

Last, the two sides are dealt out to the two haplotypes, as the phasing has swapped them.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Ints, ranges
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.path_variants import Variant, applied, trimmed
from haploom.genotyping.local.call_windows import as_table
from haploom.genotyping.local.examination import Examination

_LOWER_CASE = 0x20


class Source(NamedTuple):
    """Where one of a haplotype's variants comes from."""

    side: int
    window: int = -1  # The long window that called it.
    known: Variant | None = None  # The mosaic's variant that it is, or was changed from.
    written: bytes = b""  # Its bases, in lower case where the reads do not decide them.


@dataclass
class Haplotype:
    sources: dict[Variant, Source] = field(default_factory=dict)
    variants: list[Variant] = field(default_factory=list)  # Sorted.

    def replace_overlapping(self, variant: Variant, source: Source) -> None:
        first = bisect_left(self.variants, (variant.start,))
        first -= first > 0 and self.variants[first - 1].end >= variant.start
        end = bisect_left(self.variants, (variant.end + 1,))
        for old in self.variants[first:end]:
            del self.sources[old]
        self.variants[first:end] = [variant]
        self.sources[variant] = source


def haplotypes_of(found: Examination, backbone: Backbone, is_undecided: Flags) -> list[Haplotype]:
    """`is_undecided` has a flag for each base of the template."""
    swaps = Swaps(found, backbone)
    haplotypes = [Haplotype() for _ in found.template.sides]
    long_alleles = []
    for side in range(len(haplotypes)):
        changes = _Changes(found, side, backbone.bases)
        for variant, source in changes.of_mosaic(is_undecided):
            haplotypes[side ^ swaps.at(variant.start)].sources[variant] = source
        for window, variant in changes.on_reference:
            haplotypes[side ^ swaps.of_windows[window]].sources[variant] = Source(side)
        long_alleles += [(side, *own) for own in changes.long]
    for haplotype in haplotypes:
        haplotype.variants = sorted(haplotype.sources)
    for side, window, variant in long_alleles:
        haplotypes[side ^ swaps.of_windows[window]].replace_overlapping(
            variant, Source(side, window)
        )
    return haplotypes


class Swaps:
    """Says where the first haplotype follows the mosaic's second side."""

    def __init__(self, found: Examination, backbone: Backbone) -> None:
        starts = as_table(found.windows)[0][found.order]
        places = found.template.positions_beside(starts)
        self.of_windows: list[int] = found.genotypes.is_swapped.tolist()
        self._starts = backbone.coordinates_of(places).tolist()
        self._swaps = [0, *found.genotypes.is_swapped[found.order].tolist()]

    def at(self, coordinate: int) -> int:
        return int(self._swaps[bisect_left(self._starts, coordinate)])


class _Changes:
    """What the windows do to one side."""

    def __init__(self, found: Examination, side: int, reference: bytes) -> None:
        self._found, self._side, self._reference = found, side, reference
        # Each of these two is a window and a variant of the reference.
        self.on_reference: list[tuple[int, Variant]] = []
        self.long: list[tuple[int, Variant]] = []
        self._edits: list[tuple[Variant, int]] = []  # Of the side's own bases, with a long window.
        replaced = []
        genotypes = found.genotypes
        called = genotypes.called[np.arange(len(genotypes.called)), side ^ genotypes.is_swapped]
        intervals = np.column_stack(found.template.on_side(side, *as_table(found.windows))).tolist()
        for number, (alleles, allele) in enumerate(
            zip(found.alleles, called.tolist(), strict=True)
        ):
            usual = alleles.of_sides[side]
            if usual >= 0 and alleles.variants:
                self.on_reference += [(number, variant) for variant in alleles.variants[allele]]
                replaced.append([*alleles.interval, *intervals[number]])
            elif usual not in (-1, allele) and found.windows[number].is_long:
                self._add_long(number, found.windows[number].seeds[allele - 1])
            elif usual not in (-1, allele):
                start, end = intervals[number]
                edit = Variant(start, end, alleles.bases[allele])
                self._edits.append((trimmed(found.template.sides[side].bases, edit), -1))
        self._replaced = np.array([[-1] * 4, *sorted(replaced)])

    def _add_long(self, window: int, variant: Variant) -> None:
        template = self._found.template
        table = np.array([[variant.start], [variant.end], [self._found.windows[window].piece]])
        (start,), (end,) = template.on_reference(*table)
        if 0 <= start <= end:
            own = trimmed(self._reference, Variant(int(start), int(end), variant.bases))
            self.long += [(window, own)] * (own.size > 0)
        else:
            (start,), (end,) = template.on_side(self._side, *table)
            self._edits.append((Variant(int(start), int(end), variant.bases), window))

    def of_mosaic(self, is_undecided: Flags) -> Iterator[tuple[Variant, Source]]:
        """Yield the side's variants outside the windows on the reference, with their edits."""
        template = self._found.template
        side = template.sides[self._side]
        departures = np.array(side.departures[:4]).T  # Each column is contiguous, for searching.
        holders = self._replaced[self._replaced[:, 2].searchsorted(departures[:, 2], "right") - 1]
        is_inside = (holders[:, ::2] <= departures[:, ::2]) & (
            departures[:, 1::2] <= holders[:, 1::2]
        )
        is_kept = ~(is_inside[:, 0] & is_inside[:, 1])

        written = np.frombuffer(side.bases, np.uint8).copy()
        inner = ranges(departures[:, 2], departures[:, 3] - departures[:, 2])
        offsets = template.offsets[side.positions[inner]]
        written[inner[is_undecided[offsets] & (offsets >= 0)]] |= _LOWER_CASE
        text = written.tobytes()
        for rows, edits in _clusters(departures, is_kept, self._distinct_edits()):
            start, end, own_start, own_end = _span(departures, rows, [edit for edit, _ in edits])
            bases = applied(text, own_start, own_end, [edit for edit, _ in edits])
            variant = trimmed(self._reference, Variant(start, end, bases.upper()))
            known = None
            if rows:
                row = max(
                    departures[rows].tolist(), key=lambda row: row[1] - row[0] + row[3] - row[2]
                )
                known = trimmed(
                    self._reference, Variant(row[0], row[1], side.bases[row[2] : row[3]])
                )
            window = max((window for _, window in edits), default=-1)
            if variant.size:
                own = bases[variant.start - start :][: len(variant.bases)]
                yield variant, Source(self._side, window, known, own)

    def _distinct_edits(self) -> list[tuple[Variant, int]]:
        """Sort the edits, and drop those that a longer one overlaps."""
        kept: list[tuple[Variant, int]] = []
        for edit in sorted(self._edits):
            if not kept or kept[-1][0].end < edit[0].start:
                kept.append(edit)
            elif edit[0].size > kept[-1][0].size:
                kept[-1] = edit
        return kept


def _clusters(
    departures: Ints, is_kept: Flags, edits: list[tuple[Variant, int]]
) -> list[tuple[list[int], list[tuple[Variant, int]]]]:
    """Group the kept departures, by their rows, with the edits that touch them on the side."""
    items = [(*departures[row, 2:].tolist(), row) for row in np.flatnonzero(is_kept).tolist()]
    items += [(edit.start, edit.end, ~number) for number, (edit, _) in enumerate(edits)]
    clusters: list[tuple[list[int], list[tuple[Variant, int]]]] = []
    reached = -1
    for start, end, item in sorted(items):
        if start > reached:
            clusters.append(([], []))
        if item >= 0:
            clusters[-1][0].append(item)
        else:
            clusters[-1][1].append(edits[~item])
        reached = max(reached, end)
    return clusters


def _span(departures: Ints, rows: list[int], edits: list[Variant]) -> tuple[int, int, int, int]:
    """Return the interval of a cluster on the reference, and then that on the side."""
    own_start = min([*departures[rows, 2].tolist(), *(edit.start for edit in edits)])
    own_end = max([*departures[rows, 3].tolist(), *(edit.end for edit in edits)])
    # After a departure, the side and the reference run in step until the next.
    before = departures[:, 2].searchsorted(own_start) - 1
    last = departures[:, 2].searchsorted(own_end, "right") - 1
    shifts = [
        int(departures[row, 1] - departures[row, 3]) if row >= 0 else 0 for row in (before, last)
    ]
    return own_start + shifts[0], own_end + shifts[1], own_start, own_end
