"""A hit is one alignment of a read to a walk through the graph.

Kernels make and pass hits by the million, so a hit is one flat array of integers, in four parts:

    | fields | walk | CIGAR | blocks |

- The fields are FIELDS numbers, reached by the constants below, as in `hit[SCORE]`.
- The walk lists the vertices that the read runs through. A vertex is a segment in one direction.
- The CIGAR aligns the query to the walk's bases, in the codes of `align/base/cigar.py`.
- The blocks give the same alignment as coordinates, so that a base can be looked up without
  replaying the CIGAR. A block is a stretch that is aligned without gaps inside one vertex.

The query is the read, or its reverse complement if the field REVERSE is set. Of the two, the mapper
takes the one that runs in the direction of the reference, or of the haplotype that the place is
from (`cover.py`). So an indel is left-aligned alike in reads from both strands. A
position is an index into the bases of all vertices, which lie end to end in one array
(`strands.py`).

In this example the query's first base is clipped:

    query offset       0  1  2  3     4  5     6  7
    query              T  A  C  G     T  G  -  T  C
    graph           G  G  A  C  G     T  C  A  T  C  A
    position       20 21 22 23 24    50 51 52 53 54 55
                   `- vertex 4 -'    `--- vertex 7 --'

    fields   QUERY_START 1, QUERY_END 8, PATH_START 2, PATH_END 10, PATH_LENGTH 11,
             MATCHES 6, COLUMNS 8, VERTICES 2, OPERATIONS 4, ...
    walk     4 7
    CIGAR    4= 1X 1D 2=
    blocks   QUERY  VERTEX  POSITION  LENGTH
                 1       4        22       3
                 4       7        50       2     a new vertex starts a block, a mismatch does not
                 6       7        53       2     a gap starts a block

The module also compares hits of one read: whether they compete for the same part of the read, and
whether they put it in the same place in the graph.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.mapping.points import POSITION, QUERY
from haploom.mapping.strands import Strands, other_position

# The fields. Intervals count from 0 and leave out their end.
READ = 0  # The read's index in its batch.
READ_LENGTH = 1
REVERSE = 2  # 1 if the query is the read's reverse complement, or else 0.
QUERY_START = 3  # The aligned interval of the query. `read_span` gives it on the read.
QUERY_END = 4
PATH_START = 5  # The aligned interval of the sequence that the walk spells, as in GAF.
PATH_END = 6
PATH_LENGTH = 7  # The length of that whole sequence.
MATCHES = 8  # The number of matching bases.
COLUMNS = 9  # The alignment's length: matching, mismatched, inserted and deleted bases.
SCORE = 10  # The alignment's score, in which a match is 10.
RANK = 11  # The score that hits are chosen by: SCORE, less a cost if the mate fits elsewhere.
RIVAL = 12  # The best RANK that the same part of the read has in another place, or 0.
CHAIN_SCORE = 13  # The score of the chain of k-mer matches that led to the hit.
QUALITY = 14  # The mapping quality, from 0 to 60. It grows with the lead of RANK over RIVAL.
SUPPLEMENTARY = 15  # 0 for a read's best hit, the primary one, and 1 for hits of its other parts.
FRAGMENT = 16  # The length of the sequenced fragment if the hit is in a proper pair, or else 0.
IS_NOISY = 17  # 1 if it was aligned and scored with the low gap costs of noisy reads, or else 0.
VERTICES = 18  # The number of vertices in the walk.
OPERATIONS = 19  # The number of codes in the CIGAR.
FIELDS = 20

# Scores are divided by this for users, who then see 2 for a match, as in minimap2.
SCORE_UNIT = 5

# A block's columns 0 to 2 are the QUERY offset, VERTEX and POSITION of its first base, as named in
# `points.py`. The last column is its length.
LENGTH = 3
BLOCK_COLUMNS = 4

# Two alignments put a base in the same place if its positions differ by no more than this, as they
# may near an indel. Positions are compared, not distances in the graph, which is an approximation.
_SAME_PLACE = 8
# Long alignments are compared at no more than this many points.
_MAX_PROBES = 16


@dataclass(frozen=True)
class Hits:
    """The hits of a batch of reads. Hit i is `data[offsets[i] : offsets[i + 1]]`.

    They are in the order of their reads, with each read's primary hit first. An unmapped read has
    none.
    """

    data: Ints
    offsets: Ints
    # The limit on the fragment of a proper pair that was used, or 0 for single reads.
    longest_fragment: int

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Ints]:
        return (self.data[start:end] for start, end in pairwise(self.offsets.tolist()))

    @cached_property
    def fields(self) -> Ints:
        """The fields as a table of shape (hits, FIELDS), for use as in `fields[:, QUALITY]`."""
        return self.data.take(self.offsets[:-1, None] + np.arange(FIELDS))


@kernel
def new_hit(walk: Ints, cigar: Ints, blocks: Ints) -> Ints:
    """Lay out a hit. All its fields but VERTICES and OPERATIONS are 0, for the caller to fill."""
    hit = np.zeros(FIELDS + len(walk) + len(cigar) + blocks.size, np.int64)
    hit[VERTICES] = len(walk)
    hit[OPERATIONS] = len(cigar)
    at = FIELDS
    for part in walk, cigar:
        for number in part:
            hit[at] = number
            at += 1
    for block in range(len(blocks)):
        for column in range(BLOCK_COLUMNS):
            hit[at] = blocks[block, column]
            at += 1
    return hit


@inline_kernel
def no_hits() -> list[Ints]:
    """Make an empty list of hits. It is cut from a full one, so that numba knows its type."""
    return [np.zeros(0, np.int64)][:0]


@inline_kernel
def walk_of(hit: Ints) -> Ints:
    return hit[FIELDS : FIELDS + hit[VERTICES]]


@inline_kernel
def cigar_of(hit: Ints) -> Ints:
    start = FIELDS + hit[VERTICES]
    return hit[start : start + hit[OPERATIONS]]


@also_in_kernels
def blocks_of(hit: Ints) -> Ints:
    """The blocks as a table of shape (blocks, BLOCK_COLUMNS), in order along the query."""
    return hit[first_block_at(hit) :].reshape(-1, BLOCK_COLUMNS)


@also_in_kernels
def read_span(hit: Ints) -> tuple[int, int]:
    """The start and end of the aligned bases on the read as it was given."""
    start = hit[READ_LENGTH] - hit[QUERY_END] if hit[REVERSE] else hit[QUERY_START]
    return start, start + hit[QUERY_END] - hit[QUERY_START]


@also_in_kernels
def first_block_at(hit: Ints) -> int:
    """Where the blocks start. Tight loops step through them from there, without making a table."""
    return int(FIELDS + hit[VERTICES] + hit[OPERATIONS])


@borrowing_kernel
def position_of(hit: Ints, offset: int) -> int:
    """Find the position to which a query offset is aligned: -1 if it is inserted or clipped."""
    start = first_block_at(hit)
    # A binary search for the last block that starts at or before the offset.
    low, high = 0, (len(hit) - start) // BLOCK_COLUMNS
    while low + 1 < high:
        middle = (low + high) >> 1
        is_before = hit[start + middle * BLOCK_COLUMNS + QUERY] <= offset
        low, high = (middle, high) if is_before else (low, middle)
    block = start + low * BLOCK_COLUMNS
    into_block = offset - hit[block + QUERY]
    return int(hit[block + POSITION] + into_block) if 0 <= into_block < hit[block + LENGTH] else -1


@also_in_kernels
def shared_length(first: tuple[int, int], second: tuple[int, int]) -> int:
    """The length that two intervals share. It is negative if they lie apart."""
    first_start, first_end = first
    second_start, second_end = second
    return min(first_end, second_end) - max(first_start, second_start)


@also_in_kernels
def probe_stride(count: int) -> int:
    """The stride that takes at most _MAX_PROBES of `count` items, evenly spread."""
    return 1 + count // _MAX_PROBES


@kernel
def compete(first: Ints, second: Ints) -> bool:
    """Tell whether two hits align the same part of a read: over half of the shorter one's bases."""
    first_start, first_end = read_span(first)
    second_start, second_end = read_span(second)
    shared = shared_length((first_start, first_end), (second_start, second_end))
    return 2 * shared > min(first_end - first_start, second_end - second_start)


@borrowing_kernel
def passes_through(strands: Strands, hit: Ints, reverse: int, offset: int, position: int) -> bool:
    """Tell whether a hit aligns one base of its read to `position`, or close to it.

    `offset` counts along the read, or along its reverse complement if `reverse` is 1. That need not
    be the strand which the hit is kept on.
    """
    if reverse != hit[REVERSE]:
        offset = hit[READ_LENGTH] - 1 - offset
        position = other_position(strands, position)
    aligned_to = position_of(hit, offset)
    return aligned_to >= 0 and abs(aligned_to - position) <= _SAME_PLACE


@borrowing_kernel
def aligns_base_to(strands: Strands, hit: Ints, offset: int, position: int) -> bool:
    """Tell whether a hit aligns a base of its read, as that was given, to just this position."""
    if hit[REVERSE]:
        offset = hit[READ_LENGTH] - 1 - offset
        position = other_position(strands, position)
    return position_of(hit, offset) == position


@borrowing_kernel
def same_place(strands: Strands, first: Ints, second: Ints) -> bool:
    """Tell whether two hits put a read in the same place, even if their walks differ in part.

    It is enough that they agree on one base. The middles of some of `second`'s blocks are tried.
    """
    start = first_block_at(second)
    stride = probe_stride((len(second) - start) // BLOCK_COLUMNS)
    for block in range(start, len(second), stride * BLOCK_COLUMNS):
        half = second[block + LENGTH] // 2
        offset, position = second[block + QUERY] + half, second[block + POSITION] + half
        if passes_through(strands, first, second[REVERSE], offset, position):
            return True
    return False
