"""How far the position of each difference from the reference is in doubt.

A pairwise aligner has to put a gap somewhere, even where other places are as good. Both of these
alignments delete one CA:

    reference   G C A C A C A T       G C A C A C A T
    row         G - - C A C A T       G C A C A - - T

The *footprint* of an edit (a substitution, an insertion or a deletion) is the interval of the
reference in which it might just as well have been put:

- That of a substitution is its own base.
- That of a gap is all the repeat along which it can slide, here CACACA, plus a margin. The units
  of that repeat may differ a little. It also takes in the row's edits that follow it closely.
- A long gap may be a copy of its surroundings, even an old and imperfect one, and then it may have
  been put anywhere in them. So its margin on each side is its own length.
- But a phage or an island has nothing in common with its surroundings. So beyond `LARGE_INSERTION`
  bases, a gap's margin grows only with the k-mers that it shares with them.

Edits whose footprints overlap are aligned together, and window bounds keep clear of footprints.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH, ROW
from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.kmer_hashes import kmer_matches
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.rows import Rows

# On each side of a short gap.
_MARGIN = 8
_MAX_LONG_GAP_MARGIN = 100_000
# An insertion of more bases than this has enough k-mers to show what it is related to.
LARGE_INSERTION = 1000
KMER_LENGTH = 15
# A copy that differs by 18% still has a twentieth of the k-mers, and so gets its whole margin.
_MARGIN_PER_SHARED_KMER = 20
# A repeat is followed for at most this many bases in each direction.
_MAX_SLIDE = 1000
# One with imperfect units is followed if they have such a length. A base that repeats scores 1, and
# any other -1. The repeat must reach the last score, and ends once it has fallen by as much.
_MIN_IMPERFECT_UNIT = 3
_MAX_IMPERFECT_UNIT = _MAX_SLIDE
_MAX_FALL = 8


class Footprints(NamedTuple):
    starts: Ints
    ends: Ints


def footprints(rows: Rows, chosen: Ints | Flags | slice) -> Footprints:
    """Find the chosen edits' footprints. Each stays a base from its row's ends and any barrier."""
    edits = rows.edits
    margins = np.minimum(np.maximum(edits.alt_length, edits.ref_length), _MAX_LONG_GAP_MARGIN)
    margins[margins < MIN_SV_LENGTH] = _MARGIN
    indexes = np.arange(len(edits))[chosen]
    for index in indexes[margins[chosen] > LARGE_INSERTION].tolist():
        position, length = edits.pos.item(index), edits.ref_length.item(index)
        gap = position, position + length, edits.alt(index).tobytes()
        if gap not in rows.known_margins:
            rows.known_margins[gap] = _margin_of_large_gap(rows, index, int(margins[index]))
        margins[index] = rows.known_margins[gap]
    starts, ends = _unclipped_footprints(rows.ref, edits.table, edits.bases, margins)
    next_barrier = np.searchsorted(rows.barriers, edits.pos, "right")
    lowest = np.maximum(rows.starts[edits.row], rows.barriers[next_barrier - 1]) + 1
    highest = np.minimum(rows.ends[edits.row], rows.barriers[next_barrier]) - 1
    return Footprints(np.maximum(starts, lowest)[chosen], np.minimum(ends, highest)[chosen])


def _margin_of_large_gap(rows: Rows, index: int, widest: int) -> int:
    position, end = rows.edits.pos[index], rows.edits.pos[index] + rows.edits.ref_length[index]
    gap_bases = rows.ref[position:end] if position < end else rows.edits.alt(index)
    next_barrier = rows.barriers.searchsorted(position, "right")
    before = rows.ref[max(position - widest, rows.barriers[next_barrier - 1]) : position]
    after = rows.ref[end : min(end + widest, rows.barriers[next_barrier])]
    share, _ = kmer_matches(gap_bases, np.append(before, after), KMER_LENGTH)
    return int(np.clip(_MARGIN_PER_SHARED_KMER * share * len(gap_bases), LARGE_INSERTION, widest))


@kernel
def _unclipped_footprints(
    ref: Bases, table: Ints, bases: Bases, margins: Ints
) -> tuple[Ints, Ints]:
    """Return the start and end of each edit's footprint. `table` and `bases` are an `Edits`'."""
    starts = table[:, POS].copy()
    ends = table[:, POS] + table[:, REF_LENGTH]
    bases_used = 0
    for index in range(len(table)):
        start, end = starts[index], ends[index]
        alt_length = table[index, ALT_LENGTH]
        bases_used += alt_length
        if alt_length == end - start:  # A substitution.
            continue
        is_insertion = alt_length > 0
        gap_bases = bases[bases_used - alt_length : bases_used] if is_insertion else ref[start:end]
        left = _slide_left(ref, start, gap_bases)
        right = _slide_right(ref, end, gap_bases)
        if _MIN_IMPERFECT_UNIT <= len(gap_bases) <= _MAX_IMPERFECT_UNIT:
            left = max(left, _imperfect_slide(ref, start - 1, -1, gap_bases))
            right = max(right, _imperfect_slide(ref, end, 1, gap_bases))

        starts[index] = start - left - margins[index]
        ends[index] = end + right + margins[index]

    _take_in_close_edits(table, starts, ends)
    return starts, ends


@inline_kernel
def _take_in_close_edits(table: Ints, starts: Ints, ends: Ints) -> None:
    """Widen the footprint of each gap to the series of close edits that it is one of."""
    first = 0
    for last in range(len(table)):
        series_end = table[last, POS] + table[last, REF_LENGTH]
        has_next = last + 1 < len(table) and table[last + 1, ROW] == table[last, ROW]
        if has_next and table[last + 1, POS] - series_end <= _MARGIN:
            continue
        for index in range(first, last + 1):
            if table[index, REF_LENGTH] != table[index, ALT_LENGTH]:
                starts[index] = min(starts[index], table[first, POS] - _MARGIN)
                ends[index] = max(ends[index], series_end + _MARGIN)
        first = last + 1


@inline_kernel
def _imperfect_slide(ref: Bases, first: int, step: int, unit: Bases) -> int:
    """Count the bases from `first` on, in the direction `step`, that mostly repeat the unit before.

    The first unit is compared with `unit`, and each later one with the one before it.
    """
    limit = min(_MAX_SLIDE, first + 1 if step < 0 else len(ref) - first)
    score, best_score, best_count = 0, 0, 0
    for count in range(limit):
        if count >= len(unit):
            earlier = ref[first + step * (count - len(unit))]
        else:
            earlier = unit[count if step > 0 else -1 - count]
        score += 1 if ref[first + step * count] == earlier else -1
        if score > best_score:
            best_score, best_count = score, count + 1
        elif score < best_score - _MAX_FALL:
            break
    return best_count if best_score >= _MAX_FALL else 0


@inline_kernel
def _slide_left(ref: Bases, start: int, unit: Bases) -> int:
    """Count the bases before `start` that are copies of `unit`, of which the first may be cut."""
    limit = min(_MAX_SLIDE, start)
    count = 0
    while count < limit and ref[start - 1 - count] == unit[-1 - count % len(unit)]:
        count += 1
    return count


@inline_kernel
def _slide_right(ref: Bases, end: int, unit: Bases) -> int:
    """Count the bases from `end` on that are copies of `unit`, of which the last may be cut."""
    limit = min(_MAX_SLIDE, len(ref) - end)
    count = 0
    while count < limit and ref[end + count] == unit[count % len(unit)]:
        count += 1
    return count
