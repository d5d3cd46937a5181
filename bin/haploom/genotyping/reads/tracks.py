"""The alignments of reads, in the one form that the later steps need.

A *track* is a part of a read that runs forwards through the graph. A hit on the reverse strand is
turned round, and a hit that changes strand, as at an inversion, gives a track for each part. A
track is a list of *blocks* without gaps. Their offsets count along the read as it is turned:

    read     A C G T - - C A        offset  position  length
    graph    A C C T G G C A             0        20       4
            20          26               4        26       2
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Ints, offsets_of, ranges
from haploom.core.kernels.jit import kernel
from haploom.mapping import hits, points
from haploom.mapping.hits import Hits, blocks_of
from haploom.mapping.strands import Strands

# The columns of a table of tracks. TURNS is 1 if the read goes on along the other strand.
READ, IS_REVERSE, QUALITY, TURNS = range(4)
# The columns of a table of blocks.
OFFSET, POSITION, LENGTH = range(3)


class Tracks(NamedTuple):
    rows: Ints  # One for each track, in the order of their reads.
    blocks: Ints
    offsets: Ints  # Where the blocks of each track start, and then where the last ones end.

    @classmethod
    def of(cls, strands: Strands, found: Hits) -> "Tracks":
        return Tracks(*_tracks_of_hits(found.data, found.offsets, len(strands.bases)))

    @classmethod
    def joined(cls, parts: Sequence[Self], read_counts: Sequence[int]) -> Self:
        """Concatenate the tracks of batches that have so many reads."""
        rows = np.concatenate([part.rows for part in parts])
        firsts = offsets_of(np.array(read_counts))[:-1]
        rows[:, READ] += np.repeat(firsts, [len(part.rows) for part in parts])
        sizes = np.concatenate([np.diff(part.offsets) for part in parts])
        return cls(rows, np.concatenate([part.blocks for part in parts]), offsets_of(sizes))

    @property
    def reads(self) -> Ints:
        return self.rows[:, READ]

    def take(self, tracks: Ints) -> Self:
        sizes = np.diff(self.offsets)[tracks]
        blocks = self.blocks.take(ranges(self.offsets[tracks], sizes), axis=0)
        return type(self)(self.rows.take(tracks, axis=0), blocks, offsets_of(sizes))

    def of_reads(self, reads: Ints) -> Self:
        """Take the tracks of some reads, which are numbered anew."""
        own = np.ascontiguousarray(self.reads)
        firsts = own.searchsorted(reads)
        counts = own.searchsorted(reads, "right") - firsts
        taken = self.take(ranges(firsts, counts))
        taken.rows[:, READ] = np.repeat(np.arange(len(reads)), counts)
        return taken

    def within(self, first: int, length: int) -> Self:
        """Keep the blocks in an interval, and count positions from its start."""
        blocks = self.blocks - np.array([0, first, 0])
        is_inside = (blocks[:, POSITION] >= 0) & (blocks[:, POSITION] + blocks[:, LENGTH] <= length)
        kept = type(self)(self.rows, blocks[is_inside], offsets_of(is_inside)[self.offsets])
        return kept.take(np.flatnonzero(np.diff(kept.offsets)))


@kernel
def _tracks_of_hits(data: Ints, hit_offsets: Ints, position_count: int) -> tuple[Ints, Ints, Ints]:
    """`position_count` is that of both strands."""
    room = len(data) // hits.BLOCK_COLUMNS + 1
    rows = np.empty((room, 4), np.int64)
    blocks = np.empty((room, 3), np.int64)
    offsets = np.zeros(room, np.int64)
    tracks = count = 0
    for number in range(len(hit_offsets) - 1):
        hit = data[hit_offsets[number] : hit_offsets[number + 1]]
        given = blocks_of(hit)
        first = 0
        while first < len(given):
            is_flipped = 2 * given[first, points.POSITION] >= position_count
            end = first + 1
            while (
                end < len(given)
                and (2 * given[end, points.POSITION] >= position_count) == is_flipped
            ):
                end += 1
            for index in range(end - first):
                offset, _, position, length = given[
                    end - 1 - index if is_flipped else first + index
                ]
                if is_flipped:
                    offset = hit[hits.READ_LENGTH] - offset - length
                    position = position_count - position - length
                blocks[count, OFFSET], blocks[count, POSITION] = offset, position
                blocks[count, LENGTH] = length
                count += 1
            rows[tracks, READ] = hit[hits.READ]
            rows[tracks, IS_REVERSE] = hit[hits.REVERSE] != is_flipped
            rows[tracks, QUALITY] = hit[hits.QUALITY]
            rows[tracks, TURNS] = end - first < len(given)
            tracks += 1
            offsets[tracks] = count
            first = end
    return rows[:tracks].copy(), blocks[:count].copy(), offsets[: tracks + 1].copy()
