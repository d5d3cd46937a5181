"""The part of each read that lies over a window, with a few bases on either side.

An excerpt is *anchored* on a side if the read's alignment reaches past the window there. On a side
where it is not, the read's clipped bases are taken too, as they may be of another allele:

    window                 [-----]
    read       = = = = = = = = = = = = = = =       anchored on both sides
    excerpt            * * * * * * * *
    read       = = = = = = = c c c c c c c c       anchored on the left
    excerpt            * * * * * * * * * * *
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, offsets_of, ranges
from haploom.core.bases import excerpts
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import hash_bases
from haploom.core.texts import Texts
from haploom.genotyping.local import projection
from haploom.genotyping.local.projection import LENGTH, OFFSET, START, Aligned

FLANK = 12
# An excerpt has at most so many clipped bases, in a small window and in a long one.
MAX_CLIPPED, MAX_CLIPPED_IF_LONG = 40, 110
# A read counts in a window that its alignment stops this short of.
_NEAR = 10
# The columns of a table of excerpts, after those of its alignment. The read's own allele is from
# INNER_START to INNER_END of the excerpt, and has a HASH. These are -1 unless both flanks match.
FRAGMENT, WEIGHT, IS_REVERSE, MAPPING_QUALITY = range(4)
WINDOW, LEFT_ANCHORED, RIGHT_ANCHORED, INNER_START, INNER_END, HASH = range(4, 10)


class Excerpts(NamedTuple):
    lane: int
    rows: Ints
    bases: Texts
    qualities: Texts


def excerpts_of(aligned: Aligned, starts: Ints, ends: Ints, is_long: Flags) -> Excerpts:
    """The windows have these starts and ends. The small ones come first, in order."""
    firsts, lasts = aligned.spans
    small = np.count_nonzero(~is_long)
    lowest = ends[:small].searchsorted(firsts - _NEAR, "right")
    counts = np.maximum(0, starts[:small].searchsorted(lasts + _NEAR) - lowest)
    pairs = [np.column_stack([np.repeat(np.arange(len(firsts)), counts), ranges(lowest, counts)])]
    # A long window takes the reads over either of its flanks.
    for flanks in starts[small:] - 1, ends[small:]:
        order = np.argsort(flanks, kind="stable")
        lowest = flanks[order].searchsorted(firsts - _NEAR)
        counts = flanks[order].searchsorted(lasts + _NEAR) - lowest
        alignments = np.repeat(np.arange(len(firsts)), counts)
        pairs.append(np.column_stack([alignments, small + order[ranges(lowest, counts)]]))
    of_long = np.unique(np.concatenate(pairs[1:]), axis=0)
    rows, offsets, lengths = _cut(
        aligned, np.concatenate([pairs[0], of_long]), starts, ends, is_long
    )
    bounds = offsets_of(lengths)
    bases, qualities = (
        excerpts(own, offsets, lengths) for own in (aligned.bases, aligned.qualities)
    )
    return Excerpts(aligned.lane, rows, Texts(bases, bounds), Texts(qualities, bounds))


@kernel
def _cut(
    aligned: Aligned, pairs: Ints, starts: Ints, ends: Ints, is_long: Flags
) -> tuple[Ints, Ints, Ints]:
    """`pairs` has a row for each alignment and window that may overlap."""
    out: NDArray[Any] = np.full((len(pairs), HASH + 1), -1, np.int32)
    offsets, lengths = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    count = 0
    for pair in range(len(pairs)):
        alignment, window = pairs[pair, 0], pairs[pair, 1]
        row = aligned.rows[alignment]
        runs = aligned.runs[aligned.run_offsets[alignment] : aligned.run_offsets[alignment + 1]]
        start, end = starts[window], ends[window]
        span_start, span_end = runs[0, START], runs[-1, START] + runs[-1, LENGTH]
        is_left, is_right = span_start <= start - FLANK // 2, span_end >= end + FLANK // 2
        first, _ = _offset_at(runs, start - FLANK)
        last, _ = _offset_at(runs, end + FLANK - 1)
        left_flank, has_left = _offset_at(runs, start - 1)
        right_flank, has_right = _offset_at(runs, end)
        clipped = MAX_CLIPPED_IF_LONG if is_long[window] else MAX_CLIPPED
        if not is_right:
            last = (left_flank if is_long[window] else _offset_at(runs, span_end - 1)[0]) + clipped
        if not is_left:
            first = (right_flank if is_long[window] else runs[0, OFFSET]) - clipped
        first, last = max(first, row[projection.FIRST]), min(last, row[projection.END] - 1)
        if not (is_left or is_right) or last <= left_flank or first >= right_flank or last < first:
            continue
        for column in range(WINDOW):
            out[count, column] = row[column]
        out[count, WINDOW], out[count, LEFT_ANCHORED], out[count, RIGHT_ANCHORED] = (
            window,
            is_left,
            is_right,
        )
        if has_left and has_right and first <= left_flank and right_flank <= last:
            out[count, INNER_START], out[count, INNER_END] = (
                left_flank + 1 - first,
                right_flank - first,
            )
            out[count, HASH] = hash_bases(aligned.bases[left_flank + 1 : right_flank]) >> np.uint64(
                33
            )
        offsets[count], lengths[count] = first, last + 1 - first
        count += 1
    return out[:count].copy(), offsets[:count].copy(), lengths[:count].copy()


@kernel
def _offset_at(runs: Ints, start: int) -> tuple[int, bool]:
    """Find the read's base at a base of the template, and whether it matches.

    Outside the runs, the read is taken to go on without gaps.
    """
    low, high = 0, len(runs)
    while low + 1 < high:
        middle = (low + high) // 2
        low, high = (middle, high) if runs[middle, START] <= start else (low, middle)
    into = start - runs[low, START]
    offset = runs[low, OFFSET] + into
    if low + 1 < len(runs):
        offset = min(offset, runs[low + 1, OFFSET] - 1)
    return offset, 0 <= into < runs[low, LENGTH]
