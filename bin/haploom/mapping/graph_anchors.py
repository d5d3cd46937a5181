"""Finding where a read's sampled k-mers are in the graph.

An anchor is one such match: it pairs the middle base of a k-mer on the read with a position in the
graph. Both strands of the graph have positions, so the read is always taken as it was given.

A k-mer from a repeat has many copies, and each would be an anchor. So `look_up` first only counts
them, and `rarest_anchors` then spends a budget of anchors on the k-mers with the fewest copies.

    copies of five k-mers   1   1   20   90   3000
    with a budget of 150    the first four give 112 anchors, and the last is skipped
"""

import numpy as np

from haploom.core.arrays import Bases, Hashes, Ints
from haploom.core.kernels.instructions import prefetch
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.seed_table import SAMPLING, Seeds, entry_of, entry_position, sample_kmer
from haploom.mapping.strands import Strands, line_at, other_position, other_vertex, vertex_at

# An anchor's columns are QUERY, VERTEX and POSITION, and then these.
LINE = 3  # The position's linear coordinate (`cover.py`).
COPIES = 4  # How many times the graph has the k-mer.
ANCHOR_COLUMNS = 5

# The columns of a k-mer, as `look_up` gives it.
MIDDLE = 0  # The offset of its middle base on the read.
_IS_FLIPPED = 1  # 1 if the seeds have it as its reverse complement.
FIRST_ENTRY = 2  # Its range of `Seeds.entries`, which has one entry for each copy.
END_ENTRY = 3
_KMER_COLUMNS = 4
_HASH = FIRST_ENTRY  # Until the k-mer is looked up, that column holds its hash.

# Which of a read's k-mers `rarest_anchors` has used.
ALL_USED = 0
SOME_SKIPPED = 1
ONLY_REPEATS = 2  # None was rare enough, so the anchors are a few of the copies.

# A query of more than this many bases uses only one in _THINNING of its sampled k-mers.
_LONG_QUERY = 100_000
_THINNING = 4
_FETCHED_TOGETHER = 64
_FEW_ENTRIES = 16
# A k-mer with up to this many copies is used whatever the budget.
_ALWAYS_USED = 12
# The limit on copies is not raised once it has reached this.
_MAX_COPIES = 4096
_ANY_COPIES = 1 << 60
# If all k-mers are repeats, the budget is shared among this many of them at least.
_MIN_REPEATS_USED = 4


@kernel
def look_up(seeds: Seeds, query: Bases) -> Ints:
    """List the query's sampled k-mers with their copies, in a table of _KMER_COLUMNS columns."""
    sampling = SAMPLING * _THINNING if len(query) > _LONG_QUERY else SAMPLING
    kmers = np.empty((len(query), _KMER_COLUMNS), np.int64)
    sampled = _sample(query, seeds.k, sampling, 1, kmers)
    for start in range(0, sampled, _FETCHED_TOGETHER):
        _find_entries(seeds, kmers[start : min(sampled, start + _FETCHED_TOGETHER)])
    return kmers[:sampled]


@kernel
def look_up_apart(seeds: Seeds, query: Bases) -> Ints:
    """Do the same for a short read, but only with k-mers that do not overlap: about 8 of 34."""
    kmers = np.empty((len(query) // seeds.k + 1, _KMER_COLUMNS), np.int64)
    kmers = kmers[: _sample(query, seeds.k, SAMPLING, seeds.k, kmers)]
    _find_entries(seeds, kmers)
    return kmers


@borrowing_kernel
def _sample(query: Bases, k: int, sampling: int, spacing: int, kmers: Ints) -> int:
    """Write sampled k-mers that are `spacing` apart, with their hashes. Returns their number."""
    sampled = 0
    forward, backward = np.uint64(0), np.uint64(0)
    next_end = k - 1  # No k-mer that ends before this is taken.
    for offset in range(len(query)):
        code = CODES[query[offset]]
        next_end = offset + k if code == NO_BASE else next_end
        forward, backward = roll(forward, backward, code, k)
        digest, is_sampled, is_flipped = sample_kmer(forward, backward, sampling)
        # To avoid a branch, every k-mer is written, and only those that are to stay are counted.
        kmers[sampled, MIDDLE] = offset - k // 2
        kmers[sampled, _IS_FLIPPED] = is_flipped
        kmers[sampled, _HASH] = np.int64(digest)
        is_taken = (offset >= next_end) & is_sampled
        next_end = offset + spacing if is_taken else next_end
        sampled += is_taken
    return sampled


@borrowing_kernel
def _find_entries(seeds: Seeds, kmers: Ints) -> None:
    """Replace each k-mer's hash by its range of entries.

    Each needs its bucket from memory, and then its entries. So all wait for each of those together.
    """
    to_bucket = np.uint64(64 - seeds.bucket_bits)
    for index in range(len(kmers)):
        prefetch(seeds.buckets, int(np.int64(np.uint64(kmers[index, _HASH]) >> to_bucket)))
    for index in range(len(kmers)):
        prefetch(seeds.entries, seeds.buckets[np.uint64(kmers[index, _HASH]) >> to_bucket])
    position_mask = np.uint64((1 << seeds.position_bits) - 1)
    for index in range(len(kmers)):
        digest = np.uint64(kmers[index, _HASH])
        bucket = np.int64(digest >> to_bucket)
        bucket_entries = seeds.buckets[bucket], seeds.buckets[bucket + 1]
        first, end = _entries_between(
            seeds.entries, bucket_entries, digest & ~position_mask, digest | position_mask
        )
        kmers[index, FIRST_ENTRY] = first
        kmers[index, END_ENTRY] = end


@borrowing_kernel
def _entries_between(
    entries: Hashes, among: tuple[int, int], lowest: np.uint64, highest: np.uint64
) -> tuple[int, int]:
    """Narrow a range of entries down to those from `lowest` to `highest`."""
    start, stop = among
    if stop - start > _FEW_ENTRIES:
        own = entries[start:stop]
        below, up_to = np.searchsorted(own, lowest), np.searchsorted(own, highest, "right")
        return start + int(below), start + int(up_to)
    # Counting has no branches that the CPU could guess wrongly.
    first = end = start
    for entry in entries[start:stop]:
        first += entry < lowest
        end += entry <= highest
    return first, end


@also_in_kernels
def copies_of(kmers: Ints, index: int) -> int:
    return int(kmers[index, END_ENTRY] - kmers[index, FIRST_ENTRY])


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

    anchors = np.empty((total or budget, ANCHOR_COLUMNS), np.int64)
    count = 0
    for index in range(len(kmers)):
        first = kmers[index, FIRST_ENTRY]
        copies = copies_of(kmers, index)
        if total:
            used = copies if copies <= max_copies else 0
        else:  # With nothing but repeats, some copies of the first k-mers stand for all.
            used = min(copies, budget // _MIN_REPEATS_USED, budget - count)
        for entry in range(first, first + used):
            position = position_of_copy(strands, seeds, kmers[index], entry)
            fill_anchor(strands, anchors[count], kmers[index], position)
            count += 1
    if total == possible:
        return anchors[:count], ALL_USED
    return anchors[:count], SOME_SKIPPED if total else ONLY_REPEATS


@kernel
def kmers_within(strands: Strands, seeds: Seeds, kmers: Ints, start: int, end: int) -> Ints:
    """Keep only those copies of the k-mers that lie in a range of positions."""
    near = kmers.copy()
    for index in range(len(kmers)):
        among = kmers[index, FIRST_ENTRY], kmers[index, END_ENTRY]
        if copies_of(kmers, index):
            low, high = max(0, start), min(end, len(strands.bases)) - 1
            if kmers[index, _IS_FLIPPED]:
                low, high = other_position(strands, high), other_position(strands, low)
            # The copies of a k-mer are sorted by their positions.
            lowest = entry_of(seeds.entries[among[0]], low, seeds.position_bits)
            highest = entry_of(seeds.entries[among[0]], high, seeds.position_bits)
            first_near, end_near = _entries_between(seeds.entries, among, lowest, highest)
            near[index, FIRST_ENTRY] = first_near
            near[index, END_ENTRY] = end_near
    return near


@kernel
def rare_positions(strands: Strands, seeds: Seeds, kmers: Ints, max_copies: int) -> Ints:
    """List where the k-mers with up to `max_copies` copies lie, on the strand of the read."""
    positions = np.empty(_count_anchors(kmers, max_copies), np.int64)
    count = 0
    for index in range(len(kmers)):
        if copies_of(kmers, index) <= max_copies:
            for entry in range(kmers[index, FIRST_ENTRY], kmers[index, END_ENTRY]):
                positions[count] = position_of_copy(strands, seeds, kmers[index], entry)
                count += 1
    return positions


@kernel
def _count_anchors(kmers: Ints, max_copies: int) -> int:
    """Count the anchors that the k-mers with up to `max_copies` copies would give."""
    total = 0
    for index in range(len(kmers)):
        copies = copies_of(kmers, index)
        total += copies if copies <= max_copies else 0
    return total


@inline_kernel
def position_of_copy(strands: Strands, seeds: Seeds, kmer: Ints, entry: int) -> int:
    """Find the middle of one copy of a k-mer, on the strand that spells it as the read does."""
    position = entry_position(seeds.entries[entry], seeds.position_bits)
    return other_position(strands, position) if kmer[_IS_FLIPPED] else position


@inline_kernel
def fill_anchor(strands: Strands, anchor: Ints, kmer: Ints, position: int) -> None:
    vertex = vertex_at(strands, position)
    anchor[QUERY] = kmer[MIDDLE]
    anchor[VERTEX] = vertex
    anchor[POSITION] = position
    anchor[LINE] = line_at(strands, vertex, position)
    anchor[COPIES] = kmer[END_ENTRY] - kmer[FIRST_ENTRY]


@kernel
def mirrored(strands: Strands, anchors: Ints, query_length: int) -> Ints:
    """Turn a query's anchors into those of its reverse complement, which reverses their order."""
    out = np.empty((len(anchors), ANCHOR_COLUMNS), np.int64)
    for index in range(len(anchors)):
        anchor = anchors[len(anchors) - 1 - index]
        out[index, QUERY] = query_length - 1 - anchor[QUERY]
        out[index, VERTEX] = other_vertex(strands, anchor[VERTEX])
        out[index, POSITION] = other_position(strands, anchor[POSITION])
        out[index, LINE] = -anchor[LINE]
        out[index, COPIES] = anchor[COPIES]
    return out
