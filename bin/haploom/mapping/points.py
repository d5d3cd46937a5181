"""A point pairs a base of a query with a base of the graph.

The query is the sequence that is being aligned: a read, or its reverse complement. Anchors, the
cells of the wavefront and the blocks of a hit are all points with something added, so their tables
start with the same three columns.
"""

from typing import NamedTuple

from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import also_in_kernels

QUERY = 0  # An offset in the query.
VERTEX = 1  # A segment in one direction; see strands.py.
POSITION = 2  # An index into `Strands.bases`. It does not count from the vertex's start.
POINT_COLUMNS = 3


class Point(NamedTuple):
    query: int
    vertex: int
    position: int


class BothStrands(NamedTuple):
    """A read as it was given, and its reverse complement. A strand's flag can index it."""

    forward: Bases
    reverse: Bases


@also_in_kernels
def point_at(table: Ints, row: int) -> Point:
    return Point(table[row, QUERY], table[row, VERTEX], table[row, POSITION])
