"""How the graph's k-mers, along every walk, agree with those of the reads."""

from collections.abc import Iterator

import numpy as np

from haploom.arrays import Hashes
from haploom.jit import kernel
from haploom.kmers.counts import NO_KMER, KmerCounts, kmers_along
from haploom.mapping.strands import ENTRY, TARGET, Strands
from haploom.sequence.kmers import CODES, NO_BASE, roll

K = 20
# As in the paper. It bounds the walks through dense variation.
_MAX_LINKS = 7
_CHUNK = 1 << 22


def kmer_agreement(strands: Strands, reads: KmerCounts) -> dict[str, float]:
    """Both are shares of instances: a k-mer counts as often as it occurs."""
    is_in_graph, found, total = np.zeros(len(reads.kmers), np.bool_), 0, 0
    for kmers, weight in _graph_kmers(strands, reads.k):
        kmers = np.sort(kmers[kmers != NO_KMER])
        indexes = reads.indexes(kmers)
        is_in_graph[indexes[indexes >= 0]] = True
        found, total = found + weight * int(np.sum(indexes >= 0)), total + weight * len(kmers)
    recalled = int(np.sum(reads.counts, where=is_in_graph, dtype=np.int64))
    return {
        "kmer_precision": float(found / max(1, total)),
        "kmer_recall": recalled / max(1, int(reads.counts.sum(dtype=np.int64))),
    }


def _graph_kmers(strands: Strands, k: int) -> Iterator[tuple[Hashes, int]]:
    """Those across links are found on both strands, so those inside segments count twice."""
    size = len(strands.bases) // 2
    for start in range(0, size, _CHUNK):
        end = min(size, start + _CHUNK + k - 1)
        bounds = strands.bounds[slice(*np.searchsorted(strands.bounds, [start, end]))]
        yield (
            kmers_along(
                strands.bases[start:end], np.concatenate([[start], bounds, [end]]) - start, k
            ),
            2,
        )
    vertex = 0
    while vertex < len(strands.lines):
        kmers, vertex = _across_links(strands, k, vertex)
        yield kmers, 1


@kernel
def _across_links(strands: Strands, k: int, vertex: int) -> tuple[Hashes, int]:
    """Those that start in some vertices from this one on, and the next vertex."""
    zero = np.uint64(0)
    out, stack = [zero][:0], [(vertex, vertex, vertex, vertex, zero, zero)][:0]
    while vertex < len(strands.lines) and len(out) < _CHUNK:
        for start in range(
            max(strands.bounds[vertex], strands.bounds[vertex + 1] - k + 1),
            strands.bounds[vertex + 1],
        ):
            stack.append((vertex, start, 0, 0, zero, zero))
        while len(stack):
            own, position, length, crossed, forward, backward = stack.pop()
            while (
                length < k
                and position < strands.bounds[own + 1]
                and CODES[strands.bases[position]] != NO_BASE
            ):
                forward, backward = roll(forward, backward, CODES[strands.bases[position]], k)
                position, length = position + 1, length + 1
            if length == k:
                out.append(min(forward, backward))
            elif position == strands.bounds[own + 1] and crossed < _MAX_LINKS:
                for link in strands.links[strands.first_links[own] : strands.first_links[own + 1]]:
                    stack.append(
                        (link[TARGET], link[ENTRY], length, crossed + 1, forward, backward)
                    )
        vertex += 1
    return np.array(out), vertex
