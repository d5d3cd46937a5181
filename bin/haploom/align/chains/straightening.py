"""Keeping only the jumps that a chain needs, each where it leaves the fewest differences.

A chain is a series of local alignments, its *legs*, with a *jump* from each to the next: an
insertion or a deletion. In a tandem repeat, two things go wrong. A contig's anchors may lie on the
wrong copy, so that the chain jumps to that copy and back, and shows an insertion and a deletion
that are not there. And a true jump can be put anywhere along the repeat, where a poor choice turns
the differences between the copies into SNPs.

Both are mended by extending each leg over its neighbours, so that there is a choice:

    first leg     =====x====x====x==         x is a difference
    second leg        x===x=============
    best switch                ^                 one difference is left, and not three

The best traversal (`align/local/collinear.py`) of the extended legs leaves out needless jumps.
Each jump that remains then moves to the best point for switching from one extended leg to the
next.

Long copies are often equal over thousands of bases, and the leftmost of the best switches would
then cut a gene in two. So there the switch goes outwards, and leaves one copy as whole as it can.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.align.base.alignment import Alignment, Axis
from haploom.align.base.cigar import LONG_COPY
from haploom.align.local.collinear import Jumps, best_traversal
from haploom.align.local.local_aligner import extended
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Ints
from haploom.core.store import SequenceStore

# If the distances of two legs on the reference and on the contig differ by no more than this,
# they are joined by base-level alignment, and not by a jump.
_MAX_DRIFT = 20
# A switch gains 1 for so many bases by which it keeps a copy together. A difference costs 2.
_BASES_PER_POINT_FOR_WHOLE_COPY = 2500


def straighten(
    reference: SequenceStore, subcontig: Subcontig, legs: list[Alignment], jumps: Jumps
) -> list[Alignment]:
    """Return a chain's legs with needless jumps removed, and the others at their best places.

    `legs` are in order along their strand of the subcontig. They may overlap on the reference.
    """
    if len(legs) == 1:
        return legs
    extensions = [
        _extended_over_neighbours(reference, subcontig, legs, index) for index in range(len(legs))
    ]
    # The legs take part too. A traversal jumps only where one of its alignments starts or ends,
    # and an extension may have crept past a true jump, by many small gaps.
    best = best_traversal([*extensions, *legs], jumps)
    extension_of = dict(zip(legs, extensions, strict=True))
    tracks = [extension_of.get(diagonal, diagonal) for diagonal in best.diagonals]

    straight = list(best.legs)
    for index in range(len(straight) - 1):
        straight[index], straight[index + 1] = _with_best_switch(
            straight[index], straight[index + 1], tracks[index], tracks[index + 1]
        )
    return straight


def _extended_over_neighbours(
    reference: SequenceStore, subcontig: Subcontig, legs: list[Alignment], index: int
) -> Alignment:
    """Extend a leg over the contig bases of each neighbour that a jump separates it from."""
    leg = legs[index]
    start, end = leg.query_start, leg.query_end
    if index > 0 and _is_jump(legs[index - 1], leg):
        start = legs[index - 1].query_start
    if index + 1 < len(legs) and _is_jump(leg, legs[index + 1]):
        end = legs[index + 1].query_end
    return extended(reference, subcontig, leg, *subcontig.flip(start, end, leg.reverse))


def _is_jump(before: Alignment, after: Alignment) -> bool:
    ref_gap = after.ref_start - before.ref_end
    query_gap = after.query_start - before.query_end
    return abs(ref_gap - query_gap) > _MAX_DRIFT


def _with_best_switch(
    before: Alignment, after: Alignment, first_track: Alignment, second_track: Alignment
) -> tuple[Alignment, Alignment]:
    """Move the jump between two legs to where they score best together, and return them.

    A leg's *track* is the extended alignment that it was cut from, and can grow along. A jump
    that skips many bases of both sequences stays where it is.
    """
    # An insertion is at one position of the reference, and a deletion at one of the contig.
    ref_gap, query_gap = after.ref_start - before.ref_end, after.query_start - before.query_end
    if min(ref_gap, query_gap) > _MAX_DRIFT:
        return before, after
    axis: Axis = "ref" if ref_gap < query_gap else "query"

    switches = _switch_positions(
        before.corners(axis),
        after.corners(axis),
        first_track.corners(axis),
        second_track.corners(axis),
    )
    exits = first_track.progress_at(axis, switches, "first")
    entries = second_track.progress_at(axis, switches, "last")
    goes_forwards = exits <= entries
    if not goes_forwards.any():
        return before, after
    exits = exits[goes_forwards]
    entries = entries[goes_forwards]
    # The first track counts up to the switch, and the second loses its score up to there.
    balance = first_track.points(exits).score - second_track.points(entries).score
    balance = balance + _whole_copy_gains(switches[goes_forwards], abs(ref_gap - query_gap))
    # Of equal switches the leftmost is taken, so that haplotypes agree.
    best = np.argmax(balance)
    return (
        first_track.leg(before.progress_start, int(exits[best])),
        second_track.leg(int(entries[best]), after.progress_end),
    )


def _whole_copy_gains(switches: Ints, length: int) -> NDArray[np.float64]:
    """Favour the switches that keep most of one copy together, if a jump is of a long copy."""
    first, last = switches[[0, -1]].tolist()
    is_of_copy = length >= LONG_COPY and last - first >= length / 2
    off_middle: NDArray[np.float64] = np.abs(switches - (first + last) / 2)
    return int(is_of_copy) * off_middle / _BASES_PER_POINT_FOR_WHOLE_COPY


def _switch_positions(before: Ints, after: Ints, first_track: Ints, second_track: Ints) -> Ints:
    """Return the sorted positions at which a switch is worth trying.

    Each argument has the positions, on one axis, at which that alignment's runs start and end. The
    balance of the two tracks changes only at these, where one of them has a difference.
    """
    # A switch lies on both tracks, and leaves each leg at least a base.
    lowest = max(before[0] + 1, second_track[0])
    highest = min(after[-1] - 1, first_track[-1])
    present_switch = before[-1:]
    positions = np.concatenate([first_track, second_track, present_switch])
    return np.sort(positions[(lowest <= positions) & (positions <= highest)])
