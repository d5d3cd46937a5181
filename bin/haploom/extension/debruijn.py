"""The paired-end multipositional de Bruijn graph.

A k-mer is the paper's tuple: its bases and its positions on the contigs and on the guide, and the
same three of the k-mer at its offset in the mate. A node keeps those of the first k-mer that had
them. Both mates are used, so it keeps a mate's apart for each side that the mate can be on.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Ints
from haploom.jit import inline_kernel, kernel
from haploom.sequence.kmers import CODES, NO_BASE

K, DELTA, EPSILON = 31, 5, 25
NONE = -1
CONTIG_BITS = 34
# The columns of a node. Those of the mate are of a left read; a RIGHT_READ's come this much later.
BASES, CONTIG, GUIDE, MATE_BASES, MATE_CONTIG, MATE_GUIDE = range(6)
RIGHT_READ, _NEXT, _READ, EDGES, VOTES = 3, 9, 10, 11, 13
# An edge has, for each direction, where it leads and the next edge from the same node.
TO, NEXT_EDGE, COUNT = 0, 2, 4
# The columns of a read's place.
_AT, _REVERSE, _ON_CONTIG, _FIRST, _LAST = range(5)
_BUCKET_BITS = 3
_SIGNED_CODES = CODES.astype(np.int64)

Kmer = tuple[int, int, int, int, int, int]


class DeBruijn(NamedTuple):
    """Row 0 of the nodes and of the edges stands for none."""

    nodes: Ints
    edges: Ints
    buckets: Ints  # The newest node of every 8 positions of the guide.
    sizes: Ints  # Nodes, edges and reads so far.
    variability: int


def empty_graph(positions: int, kmers: int, variability: int) -> DeBruijn:
    """Memory is taken only as the rows are used."""
    rows = min(kmers, 4 * positions) + 1
    buckets = np.zeros((positions >> _BUCKET_BITS) + 1, np.int64)
    nodes, edges = np.zeros((rows, VOTES + 4), np.int64), np.zeros((2 * rows, COUNT + 1), np.int64)
    return DeBruijn(nodes, edges, buckets, np.ones(3, np.int64), variability)


@inline_kernel
def _mismatches(first: int, second: int) -> int:
    """Counted up to DELTA."""
    differs, count = (first ^ second | (first ^ second) >> 1) & 0x1555555555555555, 0
    while differs and count < DELTA:
        differs, count = differs & differs - 1, count + 1
    return count


@inline_kernel
def _near(first: int, second: int, limit: int) -> bool:
    return first == NONE or second == NONE or abs(first - second) < limit


@kernel
def can_join(first: Kmer, second: Kmer, variability: int) -> bool:
    """The paper's constraints (1) to (6).

    Inserts vary, so two mates' bases can be expected to agree only if they lie at one position.
    """
    wide = EPSILON + 2 * variability
    comparable = (
        first[MATE_GUIDE] == second[MATE_GUIDE]
        and min(first[MATE_BASES], second[MATE_BASES]) != NONE
    )
    return (
        _mismatches(first[BASES], second[BASES]) < DELTA
        and (not comparable or _mismatches(first[MATE_BASES], second[MATE_BASES]) < DELTA)
        and _near(first[CONTIG], second[CONTIG], EPSILON)
        and abs(first[GUIDE] - second[GUIDE]) < EPSILON
        and _near(first[MATE_CONTIG], second[MATE_CONTIG], wide)
        and _near(first[MATE_GUIDE], second[MATE_GUIDE], wide)
    )


@kernel
def kmers_of(bases: Bases, reverse: int) -> Ints:
    """Along one strand, with NONE where there is an N."""
    kmers, kmer, known = np.empty(max(0, len(bases) - K + 1), np.int64), 0, 0
    for at in range(len(bases)):
        code = _SIGNED_CODES[bases[len(bases) - 1 - at if reverse else at]]
        kmer = (kmer << 2 | (3 - code if reverse else code) & 3) & (1 << 2 * K) - 1
        known = 0 if code == NO_BASE else known + 1
        if at >= K - 1:
            kmers[at - K + 1] = kmer if known >= K else NONE
    return kmers


@kernel
def thread(
    graph: DeBruijn, kmers: Ints, place: Ints, mates: Ints, mate_place: Ints, weight: int
) -> tuple[int, int]:
    """Add a read. Returns its first and its last node.

    A place is where the read starts on the guide, its strand, where it starts on its contig, and
    the range of its k-mers that are on that contig.
    """
    side, wide = RIGHT_READ * place[_REVERSE], EPSILON + 2 * graph.variability
    first = last = 0
    graph.sizes[2] += 1
    for at in range(len(kmers)):
        guide = place[_AT] + at
        if (
            kmers[at] == NONE
            or not EPSILON <= guide < (len(graph.buckets) << _BUCKET_BITS) - EPSILON
        ):
            last = 0
            continue
        # Close to a contig's end, the mates of one k-mer may rightly be on the next contig too.
        is_deep = mate_place[_FIRST] + wide <= at < mate_place[_LAST] - wide
        is_placed = mate_place[_AT] != NONE
        kmer = (
            kmers[at],
            place[_ON_CONTIG] + at if place[_FIRST] <= at < place[_LAST] else NONE,
            guide,
            mates[at] if is_placed and at < len(mates) else NONE,
            mate_place[_ON_CONTIG] + at if is_deep else NONE,
            mate_place[_AT] + at if is_placed else NONE,
        )
        node = _joined(
            graph.nodes,
            graph.edges,
            graph.buckets,
            graph.sizes,
            kmer,
            side,
            last,
            graph.variability,
        )
        if node:
            graph.nodes[node, VOTES + (kmers[at] >> K - 1 & 3)] += weight
            if last:
                _connect(graph.nodes, graph.edges, graph.sizes, last, node, weight)
        first, last = node if at == 0 else first, node
    return first, last


@kernel
def _joined(
    nodes: Ints,
    edges: Ints,
    buckets: Ints,
    sizes: Ints,
    kmer: Kmer,
    side: int,
    last: int,
    variability: int,
) -> int:
    """The node that a k-mer joins, or a new one, or 0 if out of room. A read takes a node once."""
    best, least, edge = 0, 1 << 30, nodes[last, EDGES]
    while edge:
        cost = _cost(nodes, edges[edge, TO], kmer, side, sizes[2], variability)
        if cost < least:
            best, least = edges[edge, TO], cost
        edge = edges[edge, NEXT_EDGE]
    if least >= EPSILON:
        for bucket in range(
            kmer[GUIDE] - EPSILON >> _BUCKET_BITS, (kmer[GUIDE] + EPSILON >> _BUCKET_BITS) + 1
        ):
            node = buckets[bucket]
            while node:
                cost = _cost(nodes, node, kmer, side, sizes[2], variability)
                if cost < least:
                    best, least = node, cost
                node = nodes[node, _NEXT]
    if not best and sizes[0] < len(nodes):
        best, sizes[0], bucket = sizes[0], sizes[0] + 1, kmer[GUIDE] >> _BUCKET_BITS
        nodes[best, _NEXT], buckets[bucket] = buckets[bucket], best
        for column in range(_NEXT):
            nodes[best, column] = NONE
    if best:
        for column in range(6):
            own = column + side * (column >= MATE_BASES)
            # A mate's bases go with its position.
            if nodes[best, own + 2 * (column == MATE_BASES)] == NONE:
                nodes[best, own] = kmer[column]
        nodes[best, _READ] = sizes[2]
    return best


@inline_kernel
def _cost(nodes: Ints, node: int, kmer: Kmer, side: int, read: int, variability: int) -> int:
    """Of joining: mismatches count before distance."""
    held = (
        nodes[node, BASES],
        nodes[node, CONTIG],
        nodes[node, GUIDE],
        nodes[node, MATE_BASES + side],
        nodes[node, MATE_CONTIG + side],
        nodes[node, MATE_GUIDE + side],
    )
    if nodes[node, _READ] == read or not can_join(held, kmer, variability):
        return 1 << 30
    return int(EPSILON * _mismatches(held[BASES], kmer[BASES]) + abs(held[GUIDE] - kmer[GUIDE]))


@kernel
def _connect(nodes: Ints, edges: Ints, sizes: Ints, source: int, target: int, weight: int) -> None:
    edge = nodes[source, EDGES]
    while edge and edges[edge, TO] != target:
        edge = edges[edge, NEXT_EDGE]
    if not edge and sizes[1] < len(edges):
        edge, sizes[1] = sizes[1], sizes[1] + 1
        for backwards, (start, end) in enumerate(((source, target), (target, source))):
            edges[edge, TO + backwards] = end
            edges[edge, NEXT_EDGE + backwards] = nodes[start, EDGES + backwards]
            nodes[start, EDGES + backwards] = edge
    edges[edge, COUNT] += weight


@kernel
def exact_place(graph: DeBruijn, kmers: Ints, rough: int) -> int:
    """Where a read starts, if a k-mer of its ends or middle is a node nearby; or NONE."""
    best, reach = NONE, EPSILON + graph.variability
    for at in (0, len(kmers) // 2, len(kmers) - 1):
        first, last = max(0, rough + at - reach >> _BUCKET_BITS), rough + at + reach >> _BUCKET_BITS
        for node in graph.buckets[first : max(0, last + 1)]:
            while node:
                start = graph.nodes[node, GUIDE] - at
                if graph.nodes[node, BASES] == kmers[at] and (
                    best == NONE or abs(start - rough) < abs(best - rough)
                ):
                    best = start
                node = graph.nodes[node, _NEXT]
    return best
