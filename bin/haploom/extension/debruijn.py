"""The paired-end multipositional de Bruijn graph of AlignGraph (Bao, Jiang and Girke 2014).

Every read comes with a place on one line of coordinates, the axis, and is added along the axis's
strand. Each of its k-mers joins a node whose bases, positions and mate are similar enough
(`constraints.py`), or else starts a new one. Consecutive k-mers add to the count of an edge.

A node keeps the bases of its first k-mer, so these may hold an error. But every k-mer that joins
votes for its middle base, and a walk spells the winners. With 3-mers, for the sake of the drawing:

    read 1 at 100     ACT    CTT    TTA      this read has a T for the G of ACGTA
    read 2 at 100     ACG    CGT    GTA
    read 3 at 101            CGT    GTA
    nodes             ACT -> CTT -> TTA      the edges count 2 and 3 reads
    votes             C 2    G 2    T 3
                             T 1

Both mates of a pair are added. So a node is met by reads whose mate lies to the right and by reads
whose mate lies to the left, and it keeps a mate for each of the two sides.

Nodes and edges are rows of two tables. The edges that leave a node form a linked list, and so do
the nodes of a *bucket*, a short stretch of the axis. Row 0 stands for none, and ends every list.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.kernels.jit import also_in_kernels, inline_kernel, kernel
from haploom.extension.constraints import (
    EPSILON,
    NONE,
    Kmer,
    can_join,
    mate_limit,
    middle_base,
    mismatches,
)
from haploom.extension.read_positions import (
    AXIS_START,
    CONTIG_START,
    IS_REVERSE,
    ON_CONTIG_FROM,
    ON_CONTIG_TO,
)

NO_NODE = 0
NO_EDGE = 0

# The columns of a node. The first ones are the fields of a `Kmer`, and NONE until they are known.
_BASES, ON_CONTIG, ON_AXIS = range(3)
_MATE_BASES, _MATE_ON_CONTIG, MATE_ON_AXIS = range(3, 6)  # Add the mate's side to these.
MATE_TO_THE_RIGHT = 0
MATE_TO_THE_LEFT = 3
_KMER_COLUMNS = 9
_NEXT_IN_BUCKET = 9
_LAST_READ = 10  # The number of the read that joined it last.
FIRST_EDGE = 11  # Add a direction.
VOTES = 13  # Add the code of a base. These four columns are the last.
_NODE_COLUMNS = 17

# The columns of an edge. It can be followed in both directions of the axis.
RIGHTWARDS = 0
LEFTWARDS = 1
LEADS_TO = 0  # Add a direction.
NEXT_EDGE = 2  # Add a direction. The next edge that leaves the same node that way.
READ_COUNT = 4
_EDGE_COLUMNS = 5

# The indexes of `DeBruijn.counters`.
_NODES_USED, _EDGES_USED, _CURRENT_READ = range(3)

_BUCKET_BITS = 3  # A bucket has 8 positions.
_MOST_NODES_PER_POSITION = 4  # On average over the axis.
_EDGES_PER_NODE = 2
_CANNOT_JOIN = 1 << 30  # As a cost.


class DeBruijn(NamedTuple):
    nodes: Ints  # (rows, _NODE_COLUMNS)
    edges: Ints  # (rows, _EDGE_COLUMNS)
    buckets: Ints  # The newest node of each bucket.
    counters: Ints
    variability: int  # Of the fragments' length.


def empty_graph(axis_length: int, most_kmers: int, variability: int) -> DeBruijn:
    """Allocate the tables once. The system gives them memory only as their rows are used."""
    rows = 1 + min(most_kmers, _MOST_NODES_PER_POSITION * axis_length)
    return DeBruijn(
        nodes=np.zeros((rows, _NODE_COLUMNS), np.int64),
        edges=np.zeros((_EDGES_PER_NODE * rows, _EDGE_COLUMNS), np.int64),
        buckets=np.zeros(_bucket_of(axis_length) + 1, np.int64),
        counters=np.ones(3, np.int64),
        variability=variability,
    )


@also_in_kernels
def _bucket_of(position: int) -> int:
    return position >> _BUCKET_BITS


@kernel
def add_read(
    graph: DeBruijn, kmers: Ints, place: Ints, mate_kmers: Ints, mate_place: Ints, weight: int
) -> tuple[int, int]:
    """Add a read's k-mers to the graph, with `weight` on each vote and each edge.

    `kmers` and `mate_kmers` are from `kmers_of`, along the axis. The places are rows of a table of
    places (`read_positions.py`). Returns the nodes of the first and the last k-mer; each may be
    NO_NODE.
    """
    nodes, edges, buckets, counters, variability = graph
    counters[_CURRENT_READ] += 1
    side = MATE_TO_THE_LEFT if place[IS_REVERSE] else MATE_TO_THE_RIGHT
    has_mate = mate_place[AXIS_START] != NONE
    # Close to a contig's end, the mates of one k-mer may rightly be on the next contig too.
    # So a mate's contig counts only deep inside it.
    deep_from = mate_place[ON_CONTIG_FROM] + mate_limit(variability)
    deep_to = mate_place[ON_CONTIG_TO] - mate_limit(variability)
    axis_length = len(buckets) << _BUCKET_BITS

    first = previous = NO_NODE
    for at in range(len(kmers)):
        on_axis = place[AXIS_START] + at
        if kmers[at] == NONE or not EPSILON <= on_axis < axis_length - EPSILON:
            previous = NO_NODE
            continue
        is_on_contig = place[ON_CONTIG_FROM] <= at < place[ON_CONTIG_TO]
        kmer = Kmer(
            bases=kmers[at],
            on_contig=place[CONTIG_START] + at if is_on_contig else NONE,
            on_axis=on_axis,
            mate_bases=mate_kmers[at] if has_mate and at < len(mate_kmers) else NONE,
            mate_on_contig=mate_place[CONTIG_START] + at if deep_from <= at < deep_to else NONE,
            mate_on_axis=mate_place[AXIS_START] + at if has_mate else NONE,
        )
        read = counters[_CURRENT_READ]
        node = _cheapest_node(nodes, edges, buckets, kmer, side, previous, read, variability)
        if node == NO_NODE:
            node = _new_node(nodes, buckets, counters, kmer)
        if node != NO_NODE:
            _fill_in(nodes, node, kmer, side)
            nodes[node, _LAST_READ] = read
            nodes[node, VOTES + middle_base(kmer.bases)] += weight
            if previous != NO_NODE:
                _connect(nodes, edges, counters, previous, node, weight)
        if at == 0:
            first = node
        previous = node
    return first, previous


@kernel
def _cheapest_node(
    nodes: Ints,
    edges: Ints,
    buckets: Ints,
    kmer: Kmer,
    side: int,
    previous: int,
    read: int,
    variability: int,
) -> int:
    """Find the node that a k-mer joins at the least cost, or NO_NODE if it can join none.

    The successors of `previous`, the node of the read's k-mer before, are tried first. Only if
    none of them has the very same bases are all the nodes nearby tried.
    """
    best = NO_NODE
    least_cost = _CANNOT_JOIN
    edge = nodes[previous, FIRST_EDGE + RIGHTWARDS]
    while edge != NO_EDGE:
        node = edges[edge, LEADS_TO + RIGHTWARDS]
        cost = _cost(nodes, node, kmer, side, read, variability)
        if cost < least_cost:
            best = node
            least_cost = cost
        edge = edges[edge, NEXT_EDGE + RIGHTWARDS]
    if least_cost < EPSILON:
        return best

    for bucket in range(_bucket_of(kmer.on_axis - EPSILON), _bucket_of(kmer.on_axis + EPSILON) + 1):
        node = buckets[bucket]
        while node != NO_NODE:
            cost = _cost(nodes, node, kmer, side, read, variability)
            if cost < least_cost:
                best = node
                least_cost = cost
            node = nodes[node, _NEXT_IN_BUCKET]
    return best


@inline_kernel
def _cost(nodes: Ints, node: int, kmer: Kmer, side: int, read: int, variability: int) -> int:
    """The cost of joining a node: 1 for each position apart, and EPSILON for each mismatch.

    So mismatches count before distance. A read may join a node only once.
    """
    stored = Kmer(
        nodes[node, _BASES],
        nodes[node, ON_CONTIG],
        nodes[node, ON_AXIS],
        nodes[node, _MATE_BASES + side],
        nodes[node, _MATE_ON_CONTIG + side],
        nodes[node, MATE_ON_AXIS + side],
    )
    if nodes[node, _LAST_READ] == read or not can_join(stored, kmer, variability):
        return _CANNOT_JOIN
    return EPSILON * mismatches(stored.bases, kmer.bases) + abs(stored.on_axis - kmer.on_axis)


@kernel
def _new_node(nodes: Ints, buckets: Ints, counters: Ints, kmer: Kmer) -> int:
    """Start a node with a k-mer's bases and position. Returns NO_NODE if the table is full."""
    node = int(counters[_NODES_USED])
    if node == len(nodes):
        return NO_NODE
    counters[_NODES_USED] += 1
    for column in range(_KMER_COLUMNS):
        nodes[node, column] = NONE
    nodes[node, _BASES] = kmer.bases
    nodes[node, ON_AXIS] = kmer.on_axis
    bucket = _bucket_of(kmer.on_axis)
    nodes[node, _NEXT_IN_BUCKET] = buckets[bucket]
    buckets[bucket] = node
    return node


@kernel
def _fill_in(nodes: Ints, node: int, kmer: Kmer, side: int) -> None:
    """Give a node those fields of a k-mer that it does not know yet."""
    if nodes[node, ON_CONTIG] == NONE:
        nodes[node, ON_CONTIG] = kmer.on_contig
    if nodes[node, _MATE_ON_CONTIG + side] == NONE:
        nodes[node, _MATE_ON_CONTIG + side] = kmer.mate_on_contig
    # A mate's bases go with its position.
    if nodes[node, MATE_ON_AXIS + side] == NONE:
        nodes[node, MATE_ON_AXIS + side] = kmer.mate_on_axis
        nodes[node, _MATE_BASES + side] = kmer.mate_bases


@kernel
def _connect(nodes: Ints, edges: Ints, counters: Ints, left: int, right: int, weight: int) -> None:
    """Add `weight` to the edge between two nodes, and make that edge first if it is missing."""
    edge = nodes[left, FIRST_EDGE + RIGHTWARDS]
    while edge != NO_EDGE and edges[edge, LEADS_TO + RIGHTWARDS] != right:
        edge = edges[edge, NEXT_EDGE + RIGHTWARDS]
    if edge == NO_EDGE and counters[_EDGES_USED] < len(edges):
        edge = counters[_EDGES_USED]
        counters[_EDGES_USED] += 1
        edges[edge, LEADS_TO + RIGHTWARDS] = right
        edges[edge, NEXT_EDGE + RIGHTWARDS] = nodes[left, FIRST_EDGE + RIGHTWARDS]
        nodes[left, FIRST_EDGE + RIGHTWARDS] = edge
        edges[edge, LEADS_TO + LEFTWARDS] = left
        edges[edge, NEXT_EDGE + LEFTWARDS] = nodes[right, FIRST_EDGE + LEFTWARDS]
        nodes[right, FIRST_EDGE + LEFTWARDS] = edge
    # If the table is full, this goes to row 0, which no walk reads.
    edges[edge, READ_COUNT] += weight


@kernel
def exact_start(graph: DeBruijn, kmers: Ints, rough_start: int) -> int:
    """Find where a read starts on the axis, from nodes near its rough start. Returns NONE if not.

    A node must have the very bases of the read's first, middle or last k-mer. Of the starts that
    such nodes imply, the one nearest to `rough_start` is taken.
    """
    reach = EPSILON + graph.variability
    best = NONE
    for at in (0, len(kmers) // 2, len(kmers) - 1):
        first_bucket = max(0, _bucket_of(rough_start + at - reach))
        end_bucket = max(0, _bucket_of(rough_start + at + reach) + 1)
        for node in graph.buckets[first_bucket:end_bucket]:
            while node != NO_NODE:
                if graph.nodes[node, _BASES] == kmers[at]:
                    start = graph.nodes[node, ON_AXIS] - at
                    if best == NONE or abs(start - rough_start) < abs(best - rough_start):
                        best = start
                node = graph.nodes[node, _NEXT_IN_BUCKET]
    return best
