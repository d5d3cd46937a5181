"""Whether two extended ends of contigs run into each other, and what then lies between them.

The first end and its extension are read outwards, and the second with its extension inwards, so
that both are on one strand. Shared k-mers propose how the two overlap, and the bases must confirm
it. Here the contigs are in capitals, and the overlap is far shorter than a real one must be:

    first     GATTACAcgtac
    second            gtacgCCTGA         starts at offset 8 of the first
    bridge           cgtacg              a gap of 6: 3 bases from each extension

If the contigs themselves overlap, the gap is negative.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import reverse_complement
from haploom.core.store import SequenceStore
from haploom.extension.constraints import NONE, kmers_of
from haploom.extension.contig_ends import outward_bases
from haploom.extension.walking import Extension

# So many bases of each contig are compared. Two contigs must overlap by less.
LONGEST_OVERLAP = 5000
_SHORTEST_OVERLAP = 40
_MOST_MISMATCHES = 0.02  # As a share of the overlap.
_OFFSETS_TRIED = 3


class Bridge(NamedTuple):
    """What takes one end of a contig to another."""

    gap: int  # The number of bases between the contigs, or minus the number that they share.
    bases: Bases  # Those between, or those shared, outwards from the first end.
    reads: int  # The fewest on a base between the contigs, or 0 if there is no such base.


def find_bridge(
    contigs: SequenceStore, ends: tuple[int, int], extensions: dict[int, Extension]
) -> Bridge | None:
    """Find the bridge from the first end to the second, or None if they do not overlap."""
    first, second = (extensions[end] for end in ends)
    first_contig, second_contig = (outward_bases(contigs, end, LONGEST_OVERLAP) for end in ends)
    left = np.append(first_contig, first.bases)
    right = reverse_complement(np.append(second_contig, second.bases))
    for offset in _likely_offsets(left, right):
        if not _overlap_at(left, right, offset):
            continue
        second_contig_start = offset + len(second.bases)
        gap = second_contig_start - len(first_contig)
        if gap >= 0:
            return _fill_gap(first, second, gap)
        # Both contigs must stay whole, so they may not differ at all.
        shared = first_contig[gap:]
        is_short_enough = -gap < min(len(first_contig), len(second_contig))
        if is_short_enough and np.array_equal(shared, reverse_complement(second_contig[gap:])):
            return Bridge(gap, shared, reads=0)
    return None


def _likely_offsets(left: Bases, right: Bases) -> list[int]:
    """Where `right` may start on `left`. The offset with the most shared k-mers comes first."""
    shared, on_left, on_right = np.intersect1d(
        kmers_of(left, reverse=0), kmers_of(right, reverse=0), return_indices=True
    )
    offsets = Counter((on_left - on_right)[shared != NONE].tolist())
    return [offset for offset, _ in offsets.most_common(_OFFSETS_TRIED)]


def _overlap_at(left: Bases, right: Bases, offset: int) -> bool:
    """Whether the two agree well enough, without gaps, if `right` starts at `offset` of `left`."""
    start, end = max(0, offset), min(len(left), offset + len(right))
    if end - start < _SHORTEST_OVERLAP:
        return False
    differs = left[start:end] != right[start - offset : end - offset]
    return bool(differs.mean() <= _MOST_MISMATCHES)


def _fill_gap(first: Extension, second: Extension, gap: int) -> Bridge:
    """Take each half of a gap from the nearer end's extension, as far as that reaches."""
    from_first = min(len(first.bases), max(gap // 2, gap - len(second.bases)))
    from_second = gap - from_first
    bases = np.append(first.bases[:from_first], reverse_complement(second.bases[:from_second]))
    reads = np.append(first.reads[:from_first], second.reads[:from_second])
    return Bridge(gap, bases, int(reads.min()) if gap else 0)
