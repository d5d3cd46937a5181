"""Surjection: projecting hits from the graph on the linear reference, for SAM.

A hit is made of blocks, which are stretches aligned without gaps inside one vertex. Those on the
reference's segments stay as they are. The bases of the read between two of them are aligned anew to
the reference there, so an allele that the read takes turns into mismatches and gaps.

                          .- T -.
    graph        A C G --+-- C --+-- G A       the reference has the C
    read         A C G       T       G A       6= in the graph
    surjected    `kept'    anew     `kept'     3=1X2=

Where a hit turns round, goes back, changes sequence or jumps far, a new record starts. A hit with
no block on the reference gives no record.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import MATCH, length_of, operation_of, push_all, push_columns
from haploom.align.base.dynamic_programming import MATCH_GAIN, extend
from haploom.core.arrays import Bases, Ints, offsets_of
from haploom.core.bases import N
from haploom.core.kernels.jit import kernel
from haploom.graph.stable import FLIPPED, OFFSET, SEQUENCE
from haploom.mapping import hits
from haploom.mapping.batch_kernel import both_strands
from haploom.mapping.gap_filling import align_gap, read_score
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import LENGTH, blocks_of
from haploom.mapping.linear_chaining import MAX_JUMP
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.strands import Strands, lay_out_walk, segment_of, vertices_of
from haploom.mapping.trimming import Alignment, spanned_lengths, trimmed

# The columns of a record.
HIT = 0  # The index of the hit that it comes from.
CHROM = 1  # The index of the reference sequence.
START = 2  # The aligned interval of that sequence.
END = 3
REVERSE = 4  # 1 if it is the read's reverse complement that runs along the reference.
QUERY_START = 5  # The aligned interval of that strand of the read.
QUERY_END = 6
SCORE = 7
EDITS = 8  # The number of mismatched, inserted and deleted bases.
OPERATIONS = 9  # The number of codes in its CIGAR.
_RECORD_COLUMNS = 10

# The columns of a block on the reference.
_CHROM = 0
_IS_AGAINST = 1  # 1 if the hit's walk runs against the reference here.
_QUERY_START = 2  # On the strand of the read that runs along the reference.
_REF_START = 3
_LENGTH = 4
_BLOCK_COLUMNS = 5

# A record must score as much as 20 matching bases.
_MIN_SCORE = 20 * MATCH_GAIN
# Up to this many bases at a read's end are aligned to as many of the reference, not extended.
_SHORT_END = 3


class Linear(NamedTuple):
    """The linear reference."""

    bases: Bases  # Its sequences, end to end.
    starts: Ints  # Where each of them starts, and then where the last one ends.
    places: Ints  # Where each segment lies, as in `Stable.places`.

    def sequences(self) -> list[Bases]:
        return np.split(self.bases, self.starts[1:-1])


def linear_reference(index: GraphIndex) -> Linear:
    """Spell the reference from the graph, with N where the graph has none of it."""
    starts = offsets_of(index.stable_lengths[: index.reference_sequences])
    # The steps are taken last first, so that an overlap gets the bases of the later segment.
    steps, sequences, offsets = index.reference_steps[::-1].T
    vertices = vertices_of(steps, len(index.stable_places))
    bases = np.full(starts[-1], N, np.uint8)
    lay_out_walk(index.strands, vertices, starts[sequences] + offsets, bases, 0)
    return Linear(bases, starts, index.stable_places)


@kernel
def surject(
    strands: Strands, linear: Linear, found: tuple[Ints, Ints], reads: tuple[Bases, Ints]
) -> tuple[Ints, Ints]:
    """Project a batch's hits. `found` and `reads` are each data and their offsets.

    Returns a table with a row for each record, and the records' CIGARs end to end.
    """
    hit_data, hit_offsets = found
    read_bases, read_offsets = reads
    records = [0][:0]  # Empty, and of a type that numba knows.
    cigars = [0][:0]
    for index in range(len(hit_offsets) - 1):
        hit = hit_data[hit_offsets[index] : hit_offsets[index + 1]]
        number = hit[hits.READ]
        read = both_strands(read_bases[read_offsets[number] : read_offsets[number + 1]])
        blocks = _blocks_on_reference(strands, linear, hit)
        is_noisy = hit[hits.IS_NOISY] > 0
        first = 0
        while first < len(blocks):
            end = first + 1
            while end < len(blocks) and _continues(blocks[end - 1], blocks[end]):
                end += 1
            chrom = blocks[first, _CHROM]
            ref = linear.bases[linear.starts[chrom] : linear.starts[chrom + 1]]
            reverse = blocks[first, _IS_AGAINST] ^ hit[hits.REVERSE]
            alignment = _align_run(ref, read[reverse], blocks, first, end, is_noisy)
            score = read_score(alignment.cigar, is_noisy)
            if score >= _MIN_SCORE:
                _add_record(index, chrom, reverse, alignment, score, records, cigars)
            first = end
    return np.array(records).reshape(-1, _RECORD_COLUMNS), np.array(cigars)


@kernel
def _add_record(
    hit: int,
    chrom: int,
    reverse: int,
    alignment: Alignment,
    score: int,
    records: list[int],
    cigars: list[int],
) -> None:
    """Append a record's columns to `records` and its CIGAR to `cigars`."""
    query_start, start, cigar = alignment
    edits = 0
    for code in cigar:
        cigars.append(code)
        if operation_of(code) != MATCH:
            edits += length_of(code)
    query_length, ref_length = spanned_lengths(cigar)
    end = start + ref_length
    query_end = query_start + query_length
    records.extend(
        [hit, chrom, start, end, reverse, query_start, query_end, score, edits, len(cigar)]
    )


@kernel
def _blocks_on_reference(strands: Strands, linear: Linear, hit: Ints) -> Ints:
    """List a hit's blocks that lie on the reference, in the hit's order and in new columns."""
    blocks = blocks_of(hit)
    out = np.empty((len(blocks), _BLOCK_COLUMNS), np.int64)
    count = 0
    for block in blocks:
        vertex = block[VERTEX]
        segment = segment_of(strands, vertex)
        place = linear.places[segment]
        if not 0 <= place[SEQUENCE] < len(linear.starts) - 1:
            continue
        is_reverse = vertex != segment
        is_against = is_reverse != (place[FLIPPED] > 0)
        if is_against:
            query_start = hit[hits.READ_LENGTH] - block[QUERY] - block[LENGTH]
            into_segment = strands.bounds[vertex + 1] - block[POSITION] - block[LENGTH]
        else:
            query_start = block[QUERY]
            into_segment = block[POSITION] - strands.bounds[vertex]
        out[count, _CHROM] = place[SEQUENCE]
        out[count, _IS_AGAINST] = is_against
        out[count, _QUERY_START] = query_start
        out[count, _REF_START] = place[OFFSET] + into_segment
        out[count, _LENGTH] = block[LENGTH]
        count += 1
    return out[:count]


@kernel
def _continues(before: Ints, after: Ints) -> bool:
    """Tell whether two successive blocks on the reference belong in one record."""
    if before[_CHROM] != after[_CHROM] or before[_IS_AGAINST] != after[_IS_AGAINST]:
        return False
    left, right = (after, before) if before[_IS_AGAINST] else (before, after)
    skipped = right[_REF_START] - left[_REF_START] - left[_LENGTH]
    return bool(0 <= skipped <= MAX_JUMP)


@kernel
def _align_run(
    ref: Bases, query: Bases, blocks: Ints, first: int, end: int, is_noisy: bool
) -> Alignment:
    """Align a query to a reference sequence through the rows `first` up to `end` of `blocks`."""
    # Only the record at an end of the hit may take in the bases beyond.
    extends_left = first == 0
    extends_right = end == len(blocks)
    run = blocks[first:end]
    if blocks[first, _IS_AGAINST]:
        extends_left, extends_right = extends_right, extends_left
        run = run[::-1].copy()

    cigar = np.empty(2 * len(query) + 4, np.int64)
    size = 0
    # The alignment so far runs from these starts to these ends.
    query_start = query_end = run[0, _QUERY_START]
    ref_start = ref_end = run[0, _REF_START]
    if extends_left and query_start > 0:
        head, ref_used, query_used = _align_end(ref[:ref_start], query[:query_start], True)
        size = push_all(cigar, size, head)
        query_start -= query_used
        ref_start -= ref_used
    for block in run:
        on_query, on_ref = block[_QUERY_START], block[_REF_START]
        if on_query > query_end or on_ref > ref_end:
            size = push_all(
                cigar, size, align_gap(ref[ref_end:on_ref], query[query_end:on_query], is_noisy)
            )
        query_end = on_query + block[_LENGTH]
        ref_end = on_ref + block[_LENGTH]
        size = push_columns(cigar, size, ref[on_ref:ref_end], query[on_query:query_end])
    if extends_right and query_end < len(query):
        tail, _, _ = _align_end(ref[ref_end:], query[query_end:], False)
        size = push_all(cigar, size, tail)
    return trimmed(ref, query, Alignment(query_start, ref_start, cigar[:size]), is_noisy)


@kernel
def _align_end(ref: Bases, query: Bases, backwards: bool) -> tuple[Ints, int, int]:
    """Align the bases beyond a record's outer block, and return what `extend` does.

    A SNP in a read's last few bases stays aligned, where an extension would clip it.
    """
    length = len(query)
    if length > min(_SHORT_END, len(ref)):
        return extend(ref, query, backwards)
    nearest = ref[len(ref) - length :] if backwards else ref[:length]
    return align_gap(nearest, query, False), length, length
