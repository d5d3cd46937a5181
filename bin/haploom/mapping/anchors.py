"""Where a query's sampled k-mers are in the graph."""

import numpy as np

from haploom.arrays import Bases, Ints
from haploom.jit import inline_kernel, kernel
from haploom.mapping.seeds import SAMPLING, Seeds
from haploom.mapping.strands import Strands, line_at, other_position, other_vertex, vertex_at
from haploom.sequence.kmers import CODES, NO_BASE, roll, scramble

# An anchor pairs the middle base of a k-mer on the QUERY with a POSITION in a VERTEX.
QUERY, VERTEX, POSITION, LINE, COPIES = range(5)
ALL_USED, SOME_SKIPPED, ONLY_REPEATS = range(3)
_LONG_QUERY, _THINNING = 100_000, 4
_ALWAYS_USED, _MAX_COPIES = 12, 4096


@kernel
def look_up(seeds: Seeds, query: Bases) -> Ints:
    """For each k-mer that the graph has: its middle, its strand, and its range of entries."""
    sampling = SAMPLING * (_THINNING if len(query) > _LONG_QUERY else 1)
    found, count = np.empty((len(query), 4), np.int64), 0
    shift, k = np.uint64(seeds.position_bits), seeds.k
    forward, backward, known = np.uint64(0), np.uint64(0), 0
    for at in range(len(query)):
        code = CODES[query[at]]
        known = 0 if code == NO_BASE else known + 1
        forward, backward = roll(forward, backward, code, k)
        digest = scramble(min(forward, backward) + np.uint64(1))
        found[count, 0], found[count, 1] = at - k // 2, forward > backward
        found[count, 2] = digest >> shift
        count += (known >= k) & (not digest & np.uint64(sampling - 1))
    # In a loop of their own, the look-ups wait for memory together.
    held = 0
    for index in range(count):
        prefix = found[index, 2]
        bucket = prefix >> 64 - seeds.position_bits - seeds.bucket_bits
        first, end = seeds.buckets[bucket], seeds.buckets[bucket + 1]
        first = _first_from(seeds, first, end, np.uint64(prefix))
        last = _first_from(seeds, first, end, np.uint64(prefix + 1))
        found[held, 0], found[held, 1] = found[index, 0], found[index, 1]
        found[held, 2], found[held, 3] = first, last
        held += last > first
    return found[:held]


@inline_kernel
def _first_from(seeds: Seeds, first: int, last: int, prefix: np.uint64) -> int:
    while first < last:
        middle = (first + last) >> 1
        if seeds.entries[middle] >> np.uint64(seeds.position_bits) < prefix:
            first = middle + 1
        else:
            last = middle
    return first


@kernel
def rarest_anchors(strands: Strands, seeds: Seeds, kmers: Ints, budget: int) -> tuple[Ints, int]:
    """Of the rarest k-mers, up to about `budget` anchors; and whether others were left."""
    most = _ALWAYS_USED
    while (
        most < _MAX_COPIES
        and _total(kmers, 2 * most) <= budget
        and _total(kmers, most) < _total(kmers, 1 << 60)
    ):
        most *= 2
    total = _total(kmers, most)
    anchors, count = np.empty((total or budget, 5), np.int64), 0
    for index in range(len(kmers)):
        copies = kmers[index, 3] - kmers[index, 2]
        # With nothing but repeats, some copies of the first k-mers stand for all.
        used = copies * (copies <= most) if total else min(copies, budget // 4, budget - count)
        for entry in range(kmers[index, 2], kmers[index, 2] + used):
            _put(
                strands,
                anchors[count],
                kmers[index],
                _position(strands, seeds, kmers[index], entry),
            )
            count += 1
    skipped = total < _total(kmers, 1 << 60)
    return anchors[:count], ALL_USED if not skipped else SOME_SKIPPED if total else ONLY_REPEATS


@kernel
def anchors_within(strands: Strands, seeds: Seeds, kmers: Ints, start: int, end: int) -> Ints:
    """Those in a range of positions, however common their k-mers."""
    anchors, count = np.empty((_ALWAYS_USED * len(kmers), 5), np.int64), 0
    for kmer in kmers:
        for entry in range(kmer[2], min(kmer[3], kmer[2] + _MAX_COPIES)):
            position = _position(strands, seeds, kmer, entry)
            if start <= position < end and count < len(anchors):
                _put(strands, anchors[count], kmer, position)
                count += 1
    return anchors[:count]


@kernel
def _total(kmers: Ints, most: int) -> int:
    total = 0
    for index in range(len(kmers)):
        copies = kmers[index, 3] - kmers[index, 2]
        total += copies * (copies <= most)
    return total


@inline_kernel
def _position(strands: Strands, seeds: Seeds, kmer: Ints, entry: int) -> int:
    position = int(np.int64(seeds.entries[entry]) & (1 << seeds.position_bits) - 1)
    return other_position(strands, position) if kmer[1] else position


@inline_kernel
def _put(strands: Strands, anchor: Ints, kmer: Ints, position: int) -> None:
    vertex = vertex_at(strands, position)
    anchor[QUERY], anchor[VERTEX], anchor[POSITION] = kmer[0], vertex, position
    anchor[LINE], anchor[COPIES] = line_at(strands, vertex, position), kmer[3] - kmer[2]


@kernel
def mirrored(strands: Strands, anchors: Ints, query_length: int) -> Ints:
    """As the query's reverse complement has them."""
    out = np.empty((len(anchors), 5), np.int64)
    for index in range(len(anchors)):
        old, new = anchors[len(anchors) - 1 - index], out[index]
        new[QUERY], new[LINE], new[COPIES] = query_length - 1 - old[QUERY], -old[LINE], old[COPIES]
        new[VERTEX] = other_vertex(strands, old[VERTEX])
        new[POSITION] = other_position(strands, old[POSITION])
    return out
