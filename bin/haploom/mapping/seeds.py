"""The sampled k-mers of a graph's walks.

An entry holds a hash in its high bits, and in its low bits the position of the k-mer's middle base,
on the strand where it is canonical. So a k-mer that many haplotypes have in one place is one entry.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from haploom.arrays import Flags, Hashes, Ints, changes
from haploom.jit import kernel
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
from haploom.sequence.kmers import CODES, NO_BASE, roll, scramble

SAMPLING = 4
_MIN_MERGED = 1 << 24
_UNSEEN, _NO_SUCCESSOR = -2, -1


class Seeds(NamedTuple):
    k: int
    position_bits: int
    bucket_bits: int
    entries: Hashes
    buckets: Ints  # Where the entries with each value of the top bits start.


def collect_seeds(strands: Strands, walks: Iterable[Ints]) -> Seeds:
    """Of the walks, and across every link that none of them follows."""
    bits = max(8, len(strands.bases).bit_length())
    k = 15 if bits <= 27 else 17 if bits <= 30 else 19
    successors = np.full(len(strands.lines), _UNSEEN, np.int64)
    followed = np.zeros(len(strands.links), np.bool_)
    parts, held, limit = [], 0, _MIN_MERGED
    for walk in walks:
        parts.append(_along_walk(strands, walk, k, bits, successors, followed))
        held += len(parts[-1])
        if held > limit:
            parts = [_merged(parts)]
            held, limit = len(parts[0]), max(limit, len(parts[0]) * 3 // 2)
    entries = _merged([*parts, _across_links(strands, k, bits, followed)])
    bucket_bits = min(max(1, len(entries).bit_length() - 2), 64 - bits)
    floors = np.arange(1 << bucket_bits, dtype=np.uint64) << np.uint64(64 - bucket_bits)
    buckets = np.append(np.searchsorted(entries, floors), len(entries))
    return Seeds(k, bits, bucket_bits, entries, buckets)


def _merged(parts: list[Hashes]) -> Hashes:
    entries = np.concatenate(parts)
    entries.sort()
    return entries[changes(entries)]


@kernel
def _sampled(
    strands: Strands, walk: Ints, span: tuple[int, int], k: int, bits: int, news: Ints
) -> Hashes:
    """The entries of an interval of the walk, less those that earlier walks gave.

    `news` says for each vertex in how many of its first bases a new k-mer can end.
    """
    starts, shift = walk_starts(strands, walk), np.uint64(bits)
    out, recent = np.empty(min(span[1], starts[-1]) - span[0], np.uint64), np.zeros(32, np.int64)
    forward, backward, known, at, new_until, count = np.uint64(0), np.uint64(0), 0, span[0], 0, 0
    for index in range(len(walk)):
        offset = strands.bounds[walk[index]] - starts[index]
        new_until = max(new_until, at + news[index])
        for position in range(at + offset, min(span[1] + offset, strands.bounds[walk[index] + 1])):
            code = CODES[strands.bases[position]]
            known, recent[at & 31], at = 0 if code == NO_BASE else known + 1, position, at + 1
            forward, backward = roll(forward, backward, code, k)
            digest = scramble(min(forward, backward) + np.uint64(1))
            if known >= k and at <= new_until and not digest & np.uint64(SAMPLING - 1):
                middle = recent[at - 1 - k // 2 & 31]
                middle = middle if forward < backward else other_position(strands, middle)
                out[count], count = digest >> shift << shift | np.uint64(middle), count + 1
    return out[:count].copy()


@kernel
def _along_walk(
    strands: Strands, walk: Ints, k: int, bits: int, successors: Ints, followed: Flags
) -> Hashes:
    """`successors` has the vertex that followed each in the run in which both were first seen."""
    news, was_new, length = np.zeros(len(walk), np.int64), False, 0
    for index, vertex in enumerate(walk):
        is_new, flipped = successors[vertex] == _UNSEEN, other_vertex(strands, vertex)
        length += vertex_length(strands, vertex)
        if is_new:
            successors[vertex] = successors[flipped] = _NO_SUCCESSOR
            news[index] = vertex_length(strands, vertex) + k
        if index and successors[walk[index - 1]] != vertex:
            before, link = walk[index - 1], link_between(strands, walk[index - 1], vertex)
            news[index] = max(news[index], k)
            if link >= 0:
                followed[link] = True
                followed[link_between(strands, flipped, other_vertex(strands, before))] = True
            if is_new and was_new:
                successors[before], successors[flipped] = vertex, other_vertex(strands, before)
        was_new = is_new
    return _sampled(strands, walk, (0, length), k, bits, news)


@kernel
def _across_links(strands: Strands, k: int, bits: int, followed: Flags) -> Hashes:
    out, count = np.empty(2 * k * (len(followed) - followed.sum()), np.uint64), 0
    for source in range(len(strands.lines)):
        for link in range(strands.first_links[source], strands.first_links[source + 1]):
            target = strands.links[link, TARGET]
            if followed[link] or strands.links[link, ENTRY] - strands.bounds[target] >= k:
                continue
            before = straight_on(strands, other_vertex(strands, source), k)
            walk = np.array(before[::-1] + straight_on(strands, target, k))
            for index in range(len(before)):
                walk[index] = other_vertex(strands, walk[index])
            joint = walk_starts(strands, walk[: len(before)])[-1]
            span = max(0, joint - k + 1), joint + k - 1
            for entry in _sampled(strands, walk, span, k, bits, np.full(len(walk), span[1])):
                out[count], count = entry, count + 1
    return out[:count]
