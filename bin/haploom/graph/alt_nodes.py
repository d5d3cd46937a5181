"""Finds a shard's alt nodes: those made of the bases in which rows differ from the reference.

A *run* is a series of one row's differences with no match between them. A *cell* is one letter in
one column of the MSA, and all runs that have that letter there share the cell. Two cells belong to
one node if they never occur apart: every run that has the first goes on to the second, and every
run that has the second comes from the first. With three insertions at one place:

    run 0   G G T C      nodes  GG, T, C
    run 1   G G A C             GG, A, C
    run 2   - - A C             A, C

The second G does not join the T, as run 1 goes on to A instead. Nor does A join C, which run 0
reaches from T.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import kernel
from haploom.graph.columns import base_columns, base_ranks, node_keys
from haploom.graph.nodes import Nodes

# In place of a cell's neighbour: no run with the cell has been seen yet.
_UNSEEN = -1
# In place of a cell's neighbour: runs disagree on it, or one of them ends on that side.
_VARIED = -2


class RunPaths(NamedTuple):
    """Run i passes the alt nodes `nodes[offsets[i] : offsets[i + 1]]`. A deletion passes none."""

    nodes: Ints
    offsets: Ints


def find_alt_nodes(edits: Edits, runs: Edits, origin: int) -> tuple[Nodes, RunPaths]:
    """Return the alt nodes, and the path of each run through them.

    `runs` are `edits` merged, so both have the same `bases`. Columns count from `origin`.
    """
    keys = node_keys(base_columns(edits, origin), base_ranks(edits.bases))
    cell_keys, cell_of_base = np.unique(keys, return_inverse=True)
    starts_a_node = _starts_a_node(cell_of_base, runs.offsets, len(cell_keys))

    # An entry is an index into `edits.bases` at which a run enters a node.
    entries = np.flatnonzero(starts_a_node[cell_of_base])
    first_cells, first_entries, node_of_entry = np.unique(
        cell_of_base[entries], return_index=True, return_inverse=True
    )
    # A run always passes the whole node, so the first one to enter it shows all its bases.
    bases_until_next_entry = np.diff(entries, append=len(cell_of_base))
    nodes = Nodes(
        keys=cell_keys[first_cells],
        bases=edits.bases,
        starts=entries[first_entries],
        lengths=bases_until_next_entry[first_entries],
    )
    return nodes, RunPaths(node_of_entry, np.searchsorted(entries, runs.offsets))


@kernel
def _starts_a_node(cells: Ints, run_offsets: Ints, cell_count: int) -> Flags:
    """Return for each of the `cell_count` cells whether it is the first of its node.

    Run i has the cells `cells[run_offsets[i] : run_offsets[i + 1]]`.
    """
    # The one cell that all runs have before, and after, each cell.
    before = np.full(cell_count, _UNSEEN)
    after = np.full(cell_count, _UNSEEN)
    for run in range(len(run_offsets) - 1):
        first, last = run_offsets[run], run_offsets[run + 1] - 1
        for index in range(first, last + 1):
            cell = cells[index]
            previous = cells[index - 1] if index > first else _VARIED
            following = cells[index + 1] if index < last else _VARIED
            before[cell] = previous if before[cell] in (_UNSEEN, previous) else _VARIED
            after[cell] = following if after[cell] in (_UNSEEN, following) else _VARIED
    starts = np.empty(cell_count, np.bool_)
    for cell in range(cell_count):
        starts[cell] = before[cell] == _VARIED or after[before[cell]] != cell
    return starts
