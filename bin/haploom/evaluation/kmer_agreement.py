"""How well a graph's k-mers agree with those of a sample's reads, after Novak et al. 2017.

This judges a graph without mapping to it. The graph's k-mers are those along every walk, whether a
haplotype takes it or not. Precision is the share of them that the reads have, and recall is the
share of the reads' k-mers that the graph has. A k-mer and its reverse complement are the same.

    graph   AAC -> G or T -> A        with k = 3: AAC inside a segment,
                                      and ACG, CGA, ACT and CTA across links

If all reads are AACGA, precision is 3 / 5 and recall is 1. The k-mers inside segments come from one
scan of the bases. Those across links come from a search that starts near the end of each *vertex*,
which is a segment in one direction (see `mapping/strands.py`).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Hashes
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.kmers.counts import NO_KMER, KmerCounts, kmers_along
from haploom.mapping.strands import ENTRY, TARGET, Strands

K = 20
# The most links that a k-mer crosses, as in the paper. It bounds the walks through dense variation.
_MAX_LINKS = 7
# About this many of the graph's k-mers are in memory at a time.
_CHUNK = 1 << 22


class _Prefix(NamedTuple):
    """The first bases of a k-mer, and where it goes on."""

    vertex: int
    position: int  # Of the next base.
    length: int
    links_crossed: int
    forward: np.uint64  # The bases so far, at two bits each.
    backward: np.uint64  # Their reverse complement.


def kmer_agreement(strands: Strands, reads: KmerCounts) -> dict[str, float]:
    """Return precision and recall. In both, a k-mer counts as often as it occurs."""
    is_in_graph = np.zeros(len(reads.kmers), np.bool_)
    graph_total = 0
    graph_shared = 0
    for kmers, weight in _graph_kmers(strands, reads.k):
        kmers = np.sort(kmers[kmers != NO_KMER])
        indexes = reads.indexes(kmers)
        shared = indexes[indexes >= 0]
        is_in_graph[shared] = True
        graph_total += weight * len(kmers)
        graph_shared += weight * len(shared)
    reads_total = int(reads.counts.sum(dtype=np.int64))
    reads_shared = int(np.sum(reads.counts, where=is_in_graph, dtype=np.int64))
    return {
        "kmer_precision": graph_shared / max(1, graph_total),
        "kmer_recall": reads_shared / max(1, reads_total),
    }


def _graph_kmers(strands: Strands, k: int) -> Iterator[tuple[Hashes, int]]:
    """Yield the graph's k-mers in chunks, each with a weight.

    Those across links are found once on each strand. Those inside segments are found on the forward
    strand only, and so weigh 2.
    """
    forward_length = len(strands.bases) // 2
    for start in range(0, forward_length, _CHUNK):
        end = min(forward_length, start + _CHUNK + k - 1)
        first, last = np.searchsorted(strands.bounds, [start, end])
        segment_offsets = np.concatenate([[start], strands.bounds[first:last], [end]]) - start
        yield kmers_along(strands.bases[start:end], segment_offsets, k), 2
    vertex = 0
    while vertex < len(strands.lines):
        kmers, vertex = _kmers_across_links(strands, k, vertex)
        yield kmers, 1


@kernel
def _kmers_across_links(strands: Strands, k: int, vertex: int) -> tuple[Hashes, int]:
    """List the k-mers that cross links, vertex by vertex from this one, until a chunk is full.

    It returns their canonical codes, and the vertex to go on from. K-mers with an N are left out.
    """
    no_bases = np.uint64(0)
    # Two empty lists whose types numba can tell.
    kmers = [no_bases][:0]
    stack = [_Prefix(vertex, 0, 0, 0, no_bases, no_bases)][:0]
    while vertex < len(strands.lines) and len(kmers) < _CHUNK:
        vertex_start, vertex_end = strands.bounds[vertex], strands.bounds[vertex + 1]
        for start in range(max(vertex_start, vertex_end - k + 1), vertex_end):
            stack.append(_Prefix(vertex, start, 0, 0, no_bases, no_bases))
        while len(stack):
            current, position, length, crossed, forward, backward = stack.pop()
            end = strands.bounds[current + 1]
            while length < k and position < end and CODES[strands.bases[position]] != NO_BASE:
                forward, backward = roll(forward, backward, CODES[strands.bases[position]], k)
                position += 1
                length += 1
            if length == k:
                kmers.append(min(forward, backward))
            elif position == end and crossed < _MAX_LINKS:
                for link in range(strands.first_links[current], strands.first_links[current + 1]):
                    target = strands.links[link, TARGET]
                    entry = strands.links[link, ENTRY]
                    stack.append(_Prefix(target, entry, length, crossed + 1, forward, backward))
        vertex += 1
    return np.array(kmers), vertex
