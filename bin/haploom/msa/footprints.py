"""How far the position of each difference from the reference is in doubt.

A pairwise aligner has to put a gap somewhere, even where other places are as good. Both of these
alignments delete one CA:

    reference   G C A C A C A T       G C A C A C A T
    row         G - - C A C A T       G C A C A - - T

The *footprint* of an edit (a substitution, an insertion or a deletion) is the interval of the
reference in which it might just as well have been put:

- That of a substitution is its own base.
- That of a gap is all the repeat along which it can slide, here CACACA, plus a margin.
- A long insertion may be a copy of its surroundings, even an old and imperfect one, and then it
  may have been put anywhere in them. So its margin on each side is its own length.
- But a phage or an island has nothing in common with its surroundings. So beyond `LARGE_INSERTION`
  bases, an insertion's margin grows only with the k-mers that it shares with them.

Edits whose footprints overlap are aligned together, and window bounds keep clear of footprints.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.edits import ALT_LENGTH, POS, REF_LENGTH, ROW
from haploom.arrays import Bases, Flags, Ints
from haploom.jit import inline_kernel, kernel
from haploom.msa.rows import Rows
from haploom.sequence.kmers import kmer_matches
from haploom.sequence.lengths import MIN_SV_LENGTH

# On each side of a deletion or a short insertion.
_MARGIN = 8
_MAX_LONG_INSERTION_MARGIN = 100_000
# An insertion of more bases than this has enough k-mers to show what it is related to.
LARGE_INSERTION = 1000
KMER_LENGTH = 15
# A copy that differs by 18% still has a twentieth of the k-mers, and so gets its whole margin.
_MARGIN_PER_SHARED_KMER = 20
# A repeat is followed for at most this many bases in each direction.
_MAX_SLIDE = 1000


class Footprints(NamedTuple):
    starts: Ints
    ends: Ints


def footprints(rows: Rows, chosen: Ints | Flags | slice) -> Footprints:
    """Find the chosen edits' footprints. Each stays a base from its row's ends and any barrier."""
    edits = rows.edits
    margins = np.minimum(edits.alt_length, _MAX_LONG_INSERTION_MARGIN)
    margins[edits.alt_length < MIN_SV_LENGTH] = _MARGIN
    indexes = np.arange(len(edits))[chosen]
    for index in indexes[margins[chosen] > LARGE_INSERTION].tolist():
        margins[index] = _margin_of_large_insertion(rows, index, int(margins[index]))
    starts, ends = _unclipped_footprints(rows.ref, edits.table, edits.bases, margins)
    next_barrier = np.searchsorted(rows.barriers, edits.pos, "right")
    lowest = np.maximum(rows.starts[edits.row], rows.barriers[next_barrier - 1]) + 1
    highest = np.minimum(rows.ends[edits.row], rows.barriers[next_barrier]) - 1
    return Footprints(np.maximum(starts, lowest)[chosen], np.minimum(ends, highest)[chosen])


def _margin_of_large_insertion(rows: Rows, index: int, widest: int) -> int:
    inserted = rows.edits.alt(index)
    position = rows.edits.pos[index]
    next_barrier = rows.barriers.searchsorted(position, "right")
    start = max(position - widest, rows.barriers[next_barrier - 1])
    end = min(position + widest, rows.barriers[next_barrier])
    share, _ = kmer_matches(inserted, rows.ref[start:end], KMER_LENGTH)
    return int(np.clip(_MARGIN_PER_SHARED_KMER * share * len(inserted), LARGE_INSERTION, widest))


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

        following = index + 1
        if (
            is_insertion
            and following < len(table)
            and table[following, ROW] == table[index, ROW]
            and table[following, POS] == end
        ):
            # The insertion replaces the bases that the next edit removes, so it covers those too.
            right = max(right, table[following, REF_LENGTH])

        starts[index] = start - left - margins[index]
        ends[index] = end + right + margins[index]
    return starts, ends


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
