"""The table of seeds: a sample of the graph's k-mers, each with its position.

A graph spells far too many k-mers over all combinations of its variants. So they are taken along
the haplotypes' walks, and once across each link that no walk follows. Of those, one in four is
kept. Its hash decides, so a read samples the same k-mers as the graph (`sample_kmer`).

A k-mer and its reverse complement count as one, and the smaller of the two is the canonical one.
Each seed is an entry of 64 bits:

    | the high bits of the k-mer's hash: the key | the position of its middle base |
                                                  `-------- position_bits --------'

The position is on the strand that spells the canonical k-mer. K is odd, so both strands have the
same middle base. A k-mer that many haplotypes have in one place is thus one entry, and once the
entries are sorted, all copies of a k-mer are neighbours.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Flags, Hashes, Ints
from haploom.core.kernels.jit import also_in_kernels, inline_kernel, kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll, scramble
from haploom.mapping.strands import (
    ENTRY,
    TARGET,
    Strands,
    link_between,
    other_position,
    other_vertex,
    straight_on,
    vertex_length,
    walk_starts,
)

# One k-mer in this many is a seed. It is a power of two.
SAMPLING = 4
# Duplicates are removed along the way once more than this many entries are held.
_MIN_ENTRIES_TO_MERGE = 1 << 24
# The positions of this many bases are remembered: a power of two, and more than half of k.
_RECENT_BASES = 32

# In the place of a vertex's successor: no walk has had the vertex yet, or it has no successor.
_UNSEEN = -2
_NO_SUCCESSOR = -1


class Seeds(NamedTuple):
    k: int
    position_bits: int
    # The entries whose top `bucket_bits` bits are b lie from buckets[b] up to buckets[b + 1].
    bucket_bits: int
    entries: Hashes  # Sorted.
    buckets: Ints


@inline_kernel
def sample_kmer(
    forward: np.uint64, backward: np.uint64, sampling: int
) -> tuple[np.uint64, bool, bool]:
    """Hash a k-mer, given the codes of its two strands, and decide whether it is a seed.

    Returns the hash, whether it is among the one in `sampling` that are kept, and whether the
    canonical k-mer is the reverse complement. A larger power of two keeps a subset of the same.
    """
    digest = scramble(min(forward, backward) + np.uint64(1))
    return digest, not digest & np.uint64(sampling - 1), bool(backward < forward)


@also_in_kernels
def key_of(digest: np.uint64, position_bits: int) -> np.uint64:
    """The key of a k-mer's hash, or of an entry."""
    return digest >> np.uint64(position_bits)


@also_in_kernels
def entry_position(entry: np.uint64, position_bits: int) -> int:
    return int(np.int64(entry) & ((1 << position_bits) - 1))


@also_in_kernels
def entry_of(digest: np.uint64, position: int, position_bits: int) -> np.uint64:
    return key_of(digest, position_bits) << np.uint64(position_bits) | np.uint64(position)


def collect_seeds(strands: Strands, walks: Iterable[Ints]) -> Seeds:
    """Sample the k-mers of the walks, and those across every link that none of them follows."""
    position_bits = max(8, len(strands.bases).bit_length())
    k = _kmer_length(position_bits)
    successors = np.full(len(strands.lines), _UNSEEN, np.int64)
    is_followed = np.zeros(len(strands.links), np.bool_)
    gathered = _Gathered()
    for walk in walks:
        gathered.add(_entries_along_walk(strands, walk, k, position_bits, successors, is_followed))
    gathered.add(_entries_across_links(strands, k, position_bits, is_followed))
    entries = gathered.merged()

    # A bucket gets two to four entries on average, unless the key has too few bits for that.
    bucket_bits = min(max(1, len(entries).bit_length() - 2), 64 - position_bits)
    buckets = _bucket_starts(entries, bucket_bits)
    return Seeds(k, position_bits, bucket_bits, entries, buckets)


def _kmer_length(position_bits: int) -> int:
    """Choose k: 15, or 17 for a graph from 67 Mb, or 19 from 537 Mb."""
    if position_bits <= 27:
        return 15
    return 17 if position_bits <= 30 else 19


class _Gathered:
    """Entries in one array that grows and is sorted in place, as a copy would double the memory."""

    def __init__(self) -> None:
        self._entries = np.zeros(0, np.uint64)
        self._merge_above = _MIN_ENTRIES_TO_MERGE

    def add(self, entries: Hashes) -> None:
        start = len(self._entries)
        self._entries.resize(start + len(entries), refcheck=False)
        self._entries[start:] = entries
        if len(self._entries) > self._merge_above:
            self._merge_above = max(self._merge_above, len(self.merged()) * 3 // 2)

    def merged(self) -> Hashes:
        """Sort the entries, and keep each once. The result is valid until the next `add`."""
        self._entries.sort()
        self._entries.resize(_move_distinct_forward(self._entries), refcheck=False)
        return self._entries


@kernel
def _move_distinct_forward(entries: Hashes) -> int:
    """Bring each value of a sorted array to its front once, and return their number."""
    count = min(1, len(entries))
    for entry in entries:
        if entry != entries[count - 1]:
            entries[count] = entry
            count += 1
    return count


@kernel
def _bucket_starts(entries: Hashes, bucket_bits: int) -> Ints:
    starts = np.zeros((1 << bucket_bits) + 1, np.int64)
    for entry in entries:
        starts[np.int64(entry >> np.uint64(64 - bucket_bits)) + 1] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    return starts


@kernel
def _entries_along_walk(
    strands: Strands, walk: Ints, k: int, position_bits: int, successors: Ints, is_followed: Flags
) -> Hashes:
    """Sample a walk's k-mers, leaving out most of those that earlier walks have given.

    Haplotypes share most of their sequence. A k-mer can only be new if it touches a new vertex, or
    if it leaves a run of vertices that were first seen together. `successors` has those runs: for
    each vertex, the next one in its run. This updates it, and marks the walk's links in
    `is_followed`.
    """
    new_lengths = np.zeros(len(walk), np.int64)
    total_length = 0
    was_new = False
    for index, vertex in enumerate(walk):
        flipped = other_vertex(strands, vertex)
        total_length += vertex_length(strands, vertex)
        is_new = successors[vertex] == _UNSEEN
        if is_new:
            successors[vertex] = _NO_SUCCESSOR
            successors[flipped] = _NO_SUCCESSOR
            new_lengths[index] = vertex_length(strands, vertex) + k
        if index > 0 and successors[walk[index - 1]] != vertex:
            previous = walk[index - 1]
            flipped_previous = other_vertex(strands, previous)
            new_lengths[index] = max(new_lengths[index], k)
            link = link_between(strands, previous, vertex)
            if link >= 0:
                is_followed[link] = True
                is_followed[link_between(strands, flipped, flipped_previous)] = True
            if is_new and was_new:
                successors[previous] = vertex
                successors[flipped] = flipped_previous
        was_new = is_new
    return _sample_walk(strands, walk, (0, total_length), k, position_bits, new_lengths)


@kernel
def _entries_across_links(
    strands: Strands, k: int, position_bits: int, is_followed: Flags
) -> Hashes:
    """Sample the k-mers across each link that no walk follows, going straight on at both sides."""
    entries = np.empty(2 * k * (len(is_followed) - is_followed.sum()), np.uint64)
    count = 0
    for source in range(len(strands.lines)):
        for link in range(strands.first_links[source], strands.first_links[source + 1]):
            target = strands.links[link, TARGET]
            overlap = strands.links[link, ENTRY] - strands.bounds[target]
            # With an overlap of k bases, every k-mer lies inside one of the two vertices.
            if is_followed[link] or overlap >= k:
                continue
            # The way to the link is found on the other strand, and then turned round.
            behind = straight_on(strands, other_vertex(strands, source), k)
            walk = np.array(behind[::-1] + straight_on(strands, target, k))
            for index in range(len(behind)):
                walk[index] = other_vertex(strands, walk[index])
            joint = walk_starts(strands, walk[: len(behind)])[-1]
            start, end = max(0, joint - k + 1), joint + k - 1
            all_new = np.full(len(walk), end)
            for entry in _sample_walk(strands, walk, (start, end), k, position_bits, all_new):
                entries[count] = entry
                count += 1
    return entries[:count]


@kernel
def _sample_walk(
    strands: Strands,
    walk: Ints,
    span: tuple[int, int],
    k: int,
    position_bits: int,
    new_lengths: Ints,
) -> Hashes:
    """Make the entries of the sampled k-mers in the interval `span` of what a walk spells.

    `new_lengths` says for each vertex within how many bases of its start a new k-mer can end. That
    may reach into the vertices after it. Other k-mers are left out, and so are those with an N.
    """
    start, end = span
    starts = walk_starts(strands, walk)
    entries = np.empty(min(end, starts[-1]) - start, np.uint64)
    count = 0
    recent_positions = np.zeros(_RECENT_BASES, np.int64)  # A ring, indexed by `at`.
    ring_mask = _RECENT_BASES - 1
    forward, backward = np.uint64(0), np.uint64(0)
    bases_since_n = 0
    new_until = 0
    at = start  # The distance along the walk.
    for index, vertex in enumerate(walk):
        to_position = strands.bounds[vertex] - starts[index]
        new_until = max(new_until, at + new_lengths[index])
        stop = min(end + to_position, strands.bounds[vertex + 1])
        if at >= new_until and at + to_position < stop - k:
            # No new k-mer ends in this vertex. Only its last bases may start one.
            at = stop - k - to_position
            bases_since_n = 0
        for position in range(at + to_position, stop):
            code = CODES[strands.bases[position]]
            bases_since_n = 0 if code == NO_BASE else bases_since_n + 1
            recent_positions[at & ring_mask] = position
            forward, backward = roll(forward, backward, code, k)
            digest, is_sampled, is_flipped = sample_kmer(forward, backward, SAMPLING)
            if bases_since_n >= k and at < new_until and is_sampled:
                middle = recent_positions[(at - k // 2) & ring_mask]
                if is_flipped:
                    middle = other_position(strands, middle)
                entries[count] = entry_of(digest, middle, position_bits)
                count += 1
            at += 1
    return entries[:count]
