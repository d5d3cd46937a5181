"""Which segments the reads run through, and where those lie along each read.

A visit is one pass of a read over one segment. Its `start` and `end` are where the segment's ends
would be on the read, so they lie outside the read if it covers only a part of the segment:

    segments   |------- 1: 100 bases -------|--- 2: 60 bases ---|
    read                          |---- 50 bases ----|               30 on segment 1, 20 on 2

    step   start   end   offset   aligned
      1+     -70    30        0        30
      2+      30    90      100        20
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, Table
from haploom.core.kernels.jit import kernel
from haploom.formats.reads.read_batches import Reads
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import BLOCK_COLUMNS, LENGTH, Hits, blocks_of, walk_of
from haploom.mapping.mapper import map_stream
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.strands import (
    Strands,
    other_vertex,
    steps_of_vertices,
    vertex_length,
    walk_starts,
)

VISIT = np.dtype(
    [
        ("read", np.int64),  # Counted from 0 over all batches.
        ("step", np.int64),  # The segment, in the direction in which the read runs over it.
        ("hit", np.int32),  # Which of the read's hits the visit is part of, counted from 0.
        ("start", np.int32),
        ("end", np.int32),
        ("offset", np.int32),  # Where the segment starts on the hit's path.
        ("aligned", np.int32),  # The number of the read's bases that are aligned to the segment's.
        ("quality", np.int32),  # The hit's mapping quality.
    ]
)


class _Visit(NamedTuple):
    """A row as the kernel makes it: the columns of VISIT, but with a vertex for the step."""

    read: int
    vertex: int
    hit: int
    start: int
    end: int
    offset: int
    aligned: int
    quality: int


_VISIT_COLUMNS = len(_Visit._fields)


def map_to_visits(index: GraphIndex, batches: Iterable[Reads], threads: int) -> Iterable[Table]:
    """Map reads, and yield tables of VISIT, in the order of the reads and along each read.

    The first table is empty, so that there is always one.
    """
    segment_count = len(index.stable_places)

    def visits_and_read_count(reads: Reads, found: Hits) -> tuple[Table, int]:
        rows = _visits(index.strands, found.data, found.offsets)
        table = np.empty(len(rows), VISIT)
        for column, name in enumerate(VISIT.names or ()):
            table[name] = rows[:, column]
        table["step"] = steps_of_vertices(table["step"], segment_count)
        return table[np.lexsort((table["start"], table["read"]))], len(reads)

    yield np.zeros(0, VISIT)
    reads_before = 0
    for table, read_count in map_stream(index, batches, threads, visits_and_read_count):
        table["read"] += reads_before
        reads_before += read_count
        yield table


@kernel
def _visits(strands: Strands, data: Ints, offsets: Ints) -> Ints:
    """List the visits of the hits that `data` and `offsets` hold, as rows of `_Visit`."""
    # Each visit takes up a vertex and at least one block of its hit.
    rows = np.empty((len(data) // (1 + BLOCK_COLUMNS), _VISIT_COLUMNS), np.int64)
    count = 0
    hit_number = 0
    for index in range(len(offsets) - 1):
        hit = data[offsets[index] : offsets[index + 1]]
        hit_number = hit_number + 1 if hit[hits.SUPPLEMENTARY] else 0
        walk = walk_of(hit)
        blocks = blocks_of(hit)
        starts = walk_starts(strands, walk)
        on_walk = -1
        first = 0
        while first < len(blocks):
            vertex = blocks[first, VERTEX]
            last, aligned = _blocks_of_visit(blocks, first)
            # A vertex that the read deletes whole has no block, and is passed over.
            on_walk += 1
            while on_walk + 1 < len(walk) and walk[on_walk] != vertex:
                on_walk += 1
            offset = starts[min(on_walk, len(walk) - 1)]
            start = blocks[first, QUERY] - (blocks[first, POSITION] - strands.bounds[vertex])
            end = blocks[last, QUERY] + (strands.bounds[vertex + 1] - blocks[last, POSITION])
            if hit[hits.REVERSE]:
                start, end = hit[hits.READ_LENGTH] - end, hit[hits.READ_LENGTH] - start
                offset = starts[-1] - offset - vertex_length(strands, vertex)
                vertex = other_vertex(strands, vertex)
            visit = _Visit(
                hit[hits.READ], vertex, hit_number, start, end, offset, aligned, hit[hits.QUALITY]
            )
            for column, value in enumerate(visit):
                rows[count, column] = value
            count += 1
            first = last + 1
    return rows[:count].copy()


@kernel
def _blocks_of_visit(blocks: Ints, first: int) -> tuple[int, int]:
    """Find the last block of the visit that starts with block `first`, and count its bases.

    A block in the same vertex that lies no further on starts a new visit: the read took a loop.
    """
    last = first
    aligned = blocks[first, LENGTH]
    while (
        last + 1 < len(blocks)
        and blocks[last + 1, VERTEX] == blocks[first, VERTEX]
        and blocks[last + 1, POSITION] > blocks[last, POSITION]
    ):
        last += 1
        aligned += blocks[last, LENGTH]
    return last, aligned
