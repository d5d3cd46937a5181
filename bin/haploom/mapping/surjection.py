"""Hits projected on the linear reference.

The parts of a hit that lie on the reference's segments stay as they are. What lies between two of
them is aligned to the reference there. Where the hit turns or jumps, a new record starts.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.cigar import MATCH, ON_QUERY, ON_REFERENCE, left_align, push_columns
from haploom.align.dynamic import MATCH_GAIN, cigar_score, extend
from haploom.align.gaps import align_gap, best_part, push_all
from haploom.arrays import Bases, Ints, offsets_of
from haploom.graph.stable import FLIPPED, OFFSET, SEQUENCE
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.batches import both_strands
from haploom.mapping.chaining import MAX_JUMP
from haploom.mapping.hits import blocks_of
from haploom.mapping.index import GraphIndex
from haploom.mapping.strands import Strands, other_vertex, vertices_of
from haploom.sequence.bases import N

# The columns of a record. Its query interval is on the strand that runs along the reference.
HIT, CHROM, START, END, REVERSE, QUERY_START, QUERY_END, SCORE, EDITS, OPERATIONS = range(10)
_MIN_SCORE, _END_BONUS = 20 * MATCH_GAIN, 40


class Linear(NamedTuple):
    bases: Bases  # The reference's sequences, end to end.
    starts: Ints
    places: Ints


def linear_reference(index: GraphIndex) -> Linear:
    """With N where the graph has none of it."""
    starts = offsets_of(index.stable_lengths[: index.reference_sequences])
    steps, sequences, offsets = index.reference_steps.T
    walk = vertices_of(steps, len(index.stable_places))
    bases = np.full(starts[-1], N, np.uint8)
    _lay_out(index.strands, walk, starts[sequences] + offsets, bases)
    return Linear(bases, starts, index.stable_places)


@kernel
def _lay_out(strands: Strands, walk: Ints, offsets: Ints, out: Bases) -> None:
    for index, vertex in enumerate(walk):
        for at, base in enumerate(
            strands.bases[strands.bounds[vertex] : strands.bounds[vertex + 1]]
        ):
            out[offsets[index] + at] = base


@kernel
def surject(
    strands: Strands, linear: Linear, found: tuple[Ints, Ints], reads: tuple[Bases, Ints]
) -> tuple[Ints, Ints]:
    """The records, and their CIGARs end to end."""
    records, cigars = [0][:0], [0][:0]
    for number in range(len(found[1]) - 1):
        hit = found[0][found[1][number] : found[1][number + 1]]
        query = both_strands(reads[0][reads[1][hit[hits.READ]] : reads[1][hit[hits.READ] + 1]])
        blocks = _on_reference(strands, linear, hit)
        first = 0
        for last in range(1, len(blocks) + 1):
            if last < len(blocks) and _follows(blocks[last - 1], blocks[last]):
                continue
            chrom, against = blocks[first, 0], blocks[first, 1]
            ref = linear.bases[linear.starts[chrom] : linear.starts[chrom + 1]]
            reverse = against ^ hit[hits.REVERSE]
            # Only the record at an end of the hit may take in the bases beyond.
            free = (
                (first == 0, last == len(blocks))
                if not against
                else (last == len(blocks), first == 0)
            )
            own = (blocks[first:last][::-1] if against else blocks[first:last]).copy()
            q, r, cigar = _align(ref, query[reverse], own, free)
            first, score = last, cigar_score(cigar)
            if score >= _MIN_SCORE:
                end, query_end, edits = r, q, 0
                for code in cigar:
                    end = end + (code >> 2) * ON_REFERENCE[code & 3]
                    query_end = query_end + (code >> 2) * ON_QUERY[code & 3]
                    edits += (code >> 2) * (code & 3 != MATCH)
                    cigars.append(code)
                records.extend(
                    [number, chrom, r, end, reverse, q, query_end, score, edits, len(cigar)]
                )
    return np.array(records).reshape(-1, OPERATIONS + 1), np.array(cigars)


@kernel
def _on_reference(strands: Strands, linear: Linear, hit: Ints) -> Ints:
    """Rows of a sequence, whether the hit runs against it, query offset, position and length."""
    blocks = blocks_of(hit)
    out, count = np.empty((len(blocks), 5), np.int64), 0
    for block in blocks:
        q, vertex, length = block[0], block[1], block[hits.LENGTH]
        place = linear.places[min(vertex, other_vertex(strands, vertex))]
        if 0 <= place[SEQUENCE] < len(linear.starts) - 1:
            against = (vertex >= len(linear.places)) != (place[FLIPPED] > 0)
            offset = block[2] - strands.bounds[vertex]
            if against:
                q = hit[hits.READ_LENGTH] - q - length
                offset = strands.bounds[vertex + 1] - block[2] - length
            out[count, 0], out[count, 1], out[count, 2] = place[SEQUENCE], against, q
            out[count, 3], out[count, 4], count = place[OFFSET] + offset, length, count + 1
    return out[:count]


@kernel
def _follows(before: Ints, after: Ints) -> bool:
    left, right = (after, before) if before[1] else (before, after)
    return bool(
        before[0] == after[0]
        and before[1] == after[1]
        and 0 <= right[3] - left[3] - left[4] <= MAX_JUMP
    )


@kernel
def _align(
    ref: Bases, query: Bases, blocks: Ints, free: tuple[bool, bool]
) -> tuple[int, int, Ints]:
    start, origin = blocks[0, 2], blocks[0, 3]
    out, at, q, r = np.empty(2 * len(query) + 4, np.int64), 0, start, origin
    if free[0] and start:
        head, ref_used, query_used = _outwards(ref[:r], query[:q], True)
        at, start, origin = push_all(out, at, head), q - query_used, r - ref_used
    for block in blocks:
        if block[2] > q or block[3] > r:
            at = push_all(out, at, align_gap(ref[r : block[3]], query[q : block[2]]))
        q, r = block[2] + block[4], block[3] + block[4]
        at = push_columns(out, at, ref[block[3] : r], query[block[2] : q])
    if free[1] and q < len(query):
        tail, _, query_used = _outwards(ref[r:], query[q:], False)
        at, q = push_all(out, at, tail), q + query_used
    cigar = left_align(ref[origin:], query[start:], out[:at])
    first, last = best_part(cigar, _END_BONUS * (start == 0), _END_BONUS * (q == len(query)))
    for code in cigar[:first]:
        start = start + (code >> 2) * ON_QUERY[code & 3]
        origin = origin + (code >> 2) * ON_REFERENCE[code & 3]
    return start, origin, cigar[first:last]


@kernel
def _outwards(ref: Bases, query: Bases, backwards: bool) -> tuple[Ints, int, int]:
    """A SNP in a read's last bases stays aligned, where an extension would clip it."""
    size = len(query)
    if size > min(3, len(ref)):
        return extend(ref, query, backwards)
    return align_gap(ref[len(ref) - size :] if backwards else ref[:size], query), size, size
