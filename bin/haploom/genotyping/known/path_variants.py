"""Variants of the reference, and where a path departs from it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import MATCH, ON_QUERY, ON_REFERENCE, length_of, operation_of
from haploom.align.local.global_aligner import align_pair
from haploom.core.arrays import Ints, offsets_of
from haploom.core.bases import as_bases, shared_start
from haploom.genotyping.known.backbone import Backbone


class Variant(NamedTuple):
    """`bases` replace those from `start` to `end`. Either side may be empty."""

    start: int
    end: int
    bases: bytes

    @property
    def size(self) -> int:
        return max(self.end - self.start, len(self.bases))

    @property
    def growth(self) -> int:
        return len(self.bases) - (self.end - self.start)


class Departures(NamedTuple):
    """Each array has an item for each stretch in which a path is not the reference."""

    starts: Ints  # On the reference.
    ends: Ints
    own_starts: Ints  # On the sequence that the path spells.
    own_ends: Ints
    first_steps: Ints  # The interval of the path that lies between the two anchors.
    end_steps: Ints

    @classmethod
    def of(cls, path: Ints, backbone: Backbone) -> "Departures":
        anchors = np.flatnonzero(backbone.on_reference[path])
        firsts, ends = anchors[:-1] + 1, anchors[1:]
        starts = backbone.coordinates[path[anchors[:-1]] + 1]
        offsets = offsets_of(backbone.lengths[path])
        columns = starts, backbone.coordinates[path[ends]], offsets[firsts], offsets[ends]
        departs = (columns[1] > starts) | (ends > firsts)
        return cls(*(column[departs] for column in (*columns, firsts, ends)))


def trimmed(text: bytes, variant: Variant) -> Variant:
    """Drop the last and then the first bases that a variant shares with what it replaces."""
    start, end, bases = variant
    old = text[start:end]
    at_end = shared_start([old[::-1], bases[::-1]])
    old, bases = old[: len(old) - at_end], bases[: len(bases) - at_end]
    at_start = shared_start([old, bases])
    return Variant(start + at_start, end - at_end, bases[at_start:])


def split_up(text: bytes, variant: Variant) -> list[Variant]:
    """Write a variant as the smallest ones that have matching bases between them.

    Where `text` has GATTACA, the bases GCTTAA become A to C, and the loss of the C.
    """
    whole = trimmed(text, variant)
    if not whole.size:
        return []
    if whole.size == 1 or not whole.bases or whole.start == whole.end:
        return [whole]
    return list(_aligned_parts(text, whole))


def _aligned_parts(text: bytes, whole: Variant) -> Iterator[Variant]:
    cigar = align_pair(as_bases(text[whole.start : whole.end]), as_bases(whole.bases))
    operations, lengths = operation_of(cigar), length_of(cigar)
    on_text = (whole.start + offsets_of(lengths * ON_REFERENCE[operations])).tolist()
    on_own = offsets_of(lengths * ON_QUERY[operations]).tolist()
    first = 0
    for end in [*np.flatnonzero(operations == MATCH).tolist(), len(cigar)]:
        if end > first:
            yield Variant(on_text[first], on_text[end], whole.bases[on_own[first] : on_own[end]])
        first = end + 1


def applied(text: bytes, start: int, end: int, variants: list[Variant]) -> bytes:
    """Spell an interval of `text` with variants in it, which are sorted and do not overlap."""
    parts: list[bytes] = []
    for variant in variants:
        parts += text[start : variant.start], variant.bases
        start = variant.end
    return b"".join([*parts, text[start:end]])
