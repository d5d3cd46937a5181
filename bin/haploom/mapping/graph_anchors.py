"""Finding where a read's sampled k-mers are in the graph.

An anchor is one such match: it pairs the middle base of a k-mer on the read with a position in the
graph. Both strands of the graph have positions, so the read is always taken as it was given.

A k-mer from a repeat has many copies, and each would be an anchor. So `look_up` first only counts
them, and `rarest_anchors` then spends a budget of anchors on the k-mers with the fewest copies.

    copies of five k-mers   1   1   20   90   3000
    with a budget of 150    the first four give 112 anchors, and the last is skipped
"""

import numpy as np

from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.seed_table import SAMPLING, Seeds, entry_position, key_of, sample_kmer
from haploom.mapping.strands import Strands, line_at, other_position, other_vertex, vertex_at

# An anchor's columns are QUERY, VERTEX and POSITION, and then these.
LINE = 3  # The position's linear coordinate (`cover.py`).
COPIES = 4  # How many times the graph has the k-mer.
_ANCHOR_COLUMNS = 5

# The columns of a k-mer, as `look_up` gives it.
_MIDDLE = 0  # The offset of its middle base on the read.
_IS_FLIPPED = 1  # 1 if the seeds have it as its reverse complement.
_FIRST_ENTRY = 2  # Its range of `Seeds.entries`, which has one entry for each copy.
_END_ENTRY = 3
_KMER_COLUMNS = 4
_KEY = _FIRST_ENTRY  # Until the k-mer is looked up, that column holds its key.

# Which of a read's k-mers `rarest_anchors` has used.
ALL_USED = 0
SOME_SKIPPED = 1
ONLY_REPEATS = 2  # None was rare enough, so the anchors are a few of the copies.

# A query of more than this many bases uses only one in _THINNING of its sampled k-mers.
_LONG_QUERY = 100_000
_THINNING = 4
# A k-mer with up to this many copies is used whatever the budget.
_ALWAYS_USED = 12
# The limit on copies is not raised once it has reached this.
_MAX_COPIES = 4096
_ANY_COPIES = 1 << 60
# If all k-mers are repeats, the budget is shared among this many of them at least.
_MIN_REPEATS_USED = 4


@kernel
def look_up(seeds: Seeds, query: Bases) -> Ints:
    """List the query's sampled k-mers that the graph has, in a table of _KMER_COLUMNS columns."""
    sampling = SAMPLING * _THINNING if len(query) > _LONG_QUERY else SAMPLING
    k = seeds.k
    kmers = np.empty((len(query), _KMER_COLUMNS), np.int64)
    # To avoid a branch, both loops write every row, and count only those that are to stay.
    sampled = 0
    forward, backward = np.uint64(0), np.uint64(0)
    bases_since_n = 0
    for offset in range(len(query)):
        code = CODES[query[offset]]
        bases_since_n = 0 if code == NO_BASE else bases_since_n + 1
        forward, backward = roll(forward, backward, code, k)
        digest, is_sampled, is_flipped = sample_kmer(forward, backward, sampling)
        kmers[sampled, _MIDDLE] = offset - k // 2
        kmers[sampled, _IS_FLIPPED] = is_flipped
        kmers[sampled, _KEY] = key_of(digest, seeds.position_bits)
        sampled += (bases_since_n >= k) & is_sampled

    # In a loop of their own, the look-ups wait for memory together.
    bits_below_bucket = 64 - seeds.position_bits - seeds.bucket_bits
    present = 0
    for index in range(sampled):
        key = kmers[index, _KEY]
        bucket = key >> bits_below_bucket
        bucket_start, bucket_end = seeds.buckets[bucket], seeds.buckets[bucket + 1]
        first = _first_entry_from(seeds, bucket_start, bucket_end, np.uint64(key))
        end = _first_entry_from(seeds, first, bucket_end, np.uint64(key + 1))
        kmers[present, _MIDDLE] = kmers[index, _MIDDLE]
        kmers[present, _IS_FLIPPED] = kmers[index, _IS_FLIPPED]
        kmers[present, _FIRST_ENTRY] = first
        kmers[present, _END_ENTRY] = end
        present += end > first
    return kmers[:present]


@inline_kernel
def _first_entry_from(seeds: Seeds, low: int, high: int, key: np.uint64) -> int:
    """Find the first entry from `low` up to `high` whose key is at least `key`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if key_of(seeds.entries[middle], seeds.position_bits) < key:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def rarest_anchors(strands: Strands, seeds: Seeds, kmers: Ints, budget: int) -> tuple[Ints, int]:
    """Make the anchors of the rarest of the `kmers` from `look_up`, up to about `budget` anchors.

    Returns their table, in order along the read, and ALL_USED, SOME_SKIPPED or ONLY_REPEATS.
    """
    possible = _count_anchors(kmers, _ANY_COPIES)
    max_copies = _ALWAYS_USED
    total = _count_anchors(kmers, max_copies)
    while max_copies < _MAX_COPIES and total < possible:
        total_if_doubled = _count_anchors(kmers, 2 * max_copies)
        if total_if_doubled > budget:
            break
        max_copies *= 2
        total = total_if_doubled

    anchors = np.empty((total or budget, _ANCHOR_COLUMNS), np.int64)
    count = 0
    for index in range(len(kmers)):
        first = kmers[index, _FIRST_ENTRY]
        copies = kmers[index, _END_ENTRY] - first
        if total:
            used = copies if copies <= max_copies else 0
        else:  # With nothing but repeats, some copies of the first k-mers stand for all.
            used = min(copies, budget // _MIN_REPEATS_USED, budget - count)
        for entry in range(first, first + used):
            position = _position_of_copy(strands, seeds, kmers[index], entry)
            _fill_anchor(strands, anchors[count], kmers[index], position)
            count += 1
    if total == possible:
        return anchors[:count], ALL_USED
    return anchors[:count], SOME_SKIPPED if total else ONLY_REPEATS


@kernel
def anchors_within(strands: Strands, seeds: Seeds, kmers: Ints, start: int, end: int) -> Ints:
    """Make the anchors that lie in a range of positions, from common k-mers as well as rare ones.

    It looks at the first _MAX_COPIES copies of a k-mer, and stops at _ALWAYS_USED anchors for each
    k-mer on average.
    """
    anchors = np.empty((_ALWAYS_USED * len(kmers), _ANCHOR_COLUMNS), np.int64)
    count = 0
    for kmer in kmers:
        first = kmer[_FIRST_ENTRY]
        for entry in range(first, min(kmer[_END_ENTRY], first + _MAX_COPIES)):
            position = _position_of_copy(strands, seeds, kmer, entry)
            if start <= position < end and count < len(anchors):
                _fill_anchor(strands, anchors[count], kmer, position)
                count += 1
    return anchors[:count]


@kernel
def rare_positions(strands: Strands, seeds: Seeds, kmers: Ints, max_copies: int) -> Ints:
    """List where the k-mers with up to `max_copies` copies lie, on the strand of the read."""
    positions = np.empty(_count_anchors(kmers, max_copies), np.int64)
    count = 0
    for index in range(len(kmers)):
        if kmers[index, _END_ENTRY] - kmers[index, _FIRST_ENTRY] <= max_copies:
            for entry in range(kmers[index, _FIRST_ENTRY], kmers[index, _END_ENTRY]):
                positions[count] = _position_of_copy(strands, seeds, kmers[index], entry)
                count += 1
    return positions


@kernel
def _count_anchors(kmers: Ints, max_copies: int) -> int:
    """Count the anchors that the k-mers with up to `max_copies` copies would give."""
    total = 0
    for index in range(len(kmers)):
        copies = kmers[index, _END_ENTRY] - kmers[index, _FIRST_ENTRY]
        total += copies if copies <= max_copies else 0
    return total


@inline_kernel
def _position_of_copy(strands: Strands, seeds: Seeds, kmer: Ints, entry: int) -> int:
    """Find the middle of one copy of a k-mer, on the strand that spells it as the read does."""
    position = entry_position(seeds.entries[entry], seeds.position_bits)
    return other_position(strands, position) if kmer[_IS_FLIPPED] else position


@inline_kernel
def _fill_anchor(strands: Strands, anchor: Ints, kmer: Ints, position: int) -> None:
    vertex = vertex_at(strands, position)
    anchor[QUERY] = kmer[_MIDDLE]
    anchor[VERTEX] = vertex
    anchor[POSITION] = position
    anchor[LINE] = line_at(strands, vertex, position)
    anchor[COPIES] = kmer[_END_ENTRY] - kmer[_FIRST_ENTRY]


@kernel
def mirrored(strands: Strands, anchors: Ints, query_length: int) -> Ints:
    """Turn a query's anchors into those of its reverse complement, which reverses their order."""
    out = np.empty((len(anchors), _ANCHOR_COLUMNS), np.int64)
    for index in range(len(anchors)):
        anchor = anchors[len(anchors) - 1 - index]
        out[index, QUERY] = query_length - 1 - anchor[QUERY]
        out[index, VERTEX] = other_vertex(strands, anchor[VERTEX])
        out[index, POSITION] = other_position(strands, anchor[POSITION])
        out[index, LINE] = -anchor[LINE]
        out[index, COPIES] = anchor[COPIES]
    return out
