"""Which segments the reads run through, and where those lie along each read."""

from collections.abc import Iterable

import numpy as np

from haploom.arrays import Ints, Table
from haploom.formats.reads import Reads
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.hits import Hits, blocks_of, walk_of
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream
from haploom.mapping.strands import (
    Strands,
    other_vertex,
    steps_of_vertices,
    vertex_length,
    walk_starts,
)

# `step` is in the read's direction. `start` and `end` are where the segment's ends would be on the
# read, and `offset` is its start on the path of the read's `hit`, counted from 0 for each read.
VISIT = np.dtype(
    [
        *((name, np.int64) for name in ("read", "step")),
        *((name, np.int32) for name in ("hit", "start", "end", "offset", "aligned", "quality")),
    ]
)


def map_to_visits(
    index: GraphIndex, batches: Iterable[Reads], paired: bool, threads: int
) -> Iterable[Table]:
    """In the order of the reads, and along each."""
    segments, before = len(index.stable_places), 0

    def visits(reads: Reads, found: Hits) -> tuple[Table, int]:
        rows = _visits(index.strands, found.data, found.offsets)
        rows[:, 1] = steps_of_vertices(rows[:, 1], segments)
        table = np.empty(len(rows), VISIT)
        for column, name in enumerate(VISIT.names or ()):
            table[name] = rows[:, column]
        return table[np.lexsort((table["start"], table["read"]))], len(reads)

    yield np.zeros(0, VISIT)
    for table, count in map_stream(index, batches, paired, threads, visits):
        table["read"] += before
        before += count
        yield table


@kernel
def _visits(strands: Strands, data: Ints, offsets: Ints) -> Ints:
    rows, count, number = np.empty((len(data) // 5, 8), np.int64), 0, 0
    for index in range(len(offsets) - 1):
        hit = data[offsets[index] : offsets[index + 1]]
        walk, blocks, size = walk_of(hit), blocks_of(hit), hit[hits.READ_LENGTH]
        starts = walk_starts(strands, walk)
        number = (number + 1) * hit[hits.SUPPLEMENTARY]
        first = 0
        step = -1
        while first < len(blocks):
            vertex = blocks[first, 1]
            last = first
            aligned = blocks[first, hits.LENGTH]
            step = step + 1
            while (
                last + 1 < len(blocks)
                and blocks[last + 1, 1] == vertex
                and blocks[last + 1, 2] > blocks[last, 2]
            ):
                last, aligned = last + 1, aligned + blocks[last + 1, hits.LENGTH]
            while step + 1 < len(walk) and walk[step] != vertex:
                step += 1
            start = blocks[first, 0] - blocks[first, 2] + strands.bounds[vertex]
            end = blocks[last, 0] - blocks[last, 2] + strands.bounds[vertex + 1]
            offset = starts[min(step, len(walk) - 1)]
            if hit[hits.REVERSE]:
                start, end = size - end, size - start
                offset = starts[-1] - offset - vertex_length(strands, vertex)
                vertex = other_vertex(strands, vertex)
            values = hit[hits.READ], vertex, number, start, end, offset, aligned, hit[hits.QUALITY]
            for column, value in enumerate(values):
                rows[count, column] = value
            first, count = last + 1, count + 1
    return rows[:count].copy()
