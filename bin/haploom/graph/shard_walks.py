"""Lists the segments that each row of a shard passes, and the links that those walks need.

`shard_graph.py` explains runs, cuts, nodes and joints, and has an example. A row with n runs has
n + 1 *matches*, the intervals in which it equals the reference:

    match 0, run 0, match 1, run 1, ..., match n

A match passes consecutive reference nodes, and a run its own list of alt nodes. The first or last
match is empty if the row starts or ends with a substitution.
"""

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Ints, Table, distinct
from haploom.core.kernels.jit import kernel
from haploom.core.steps import link_key
from haploom.graph.alt_nodes import RunPaths

# The columns of a table of nodes.
_FIRST_SEGMENT, _SEGMENT_COUNT = range(2)
# The segment number that stands for the joint before the shard.
_JOINT_BEFORE = -1
# The columns of a table of the last two segments that followed each segment.
_LATEST, _EARLIER = range(2)


def walk_rows(
    rows: Table, runs: Edits, cuts: Ints, run_paths: RunPaths, ref_nodes: Ints, alt_nodes: Ints
) -> tuple[Ints, Ints]:
    """Return the segments of all walks end to end, and where each row's begin and the last ends.

    `ref_nodes` and `alt_nodes` have a row for each node: its first segment and how many it has.
    """
    segment_count = ref_nodes[:, _SEGMENT_COUNT].sum() + alt_nodes[:, _SEGMENT_COUNT].sum()
    # With the joints as nodes of one segment, node i is the one that ends at cut i.
    ref_nodes = np.concatenate([[(_JOINT_BEFORE, 1)], ref_nodes, [(segment_count, 1)]])
    run_offsets = np.searchsorted(runs.row, np.arange(len(rows) + 1))

    match_starts = np.insert(runs.end, run_offsets[:-1], rows["start"])
    match_ends = np.insert(runs.pos, run_offsets[1:], rows["end"])
    first_nodes = np.searchsorted(cuts, match_starts, "right")
    last_nodes = np.searchsorted(cuts, match_ends)
    end_nodes = np.where(match_starts == match_ends, first_nodes, last_nodes + 1)
    return _list_segments(
        run_offsets,
        first_nodes,
        end_nodes,
        ref_nodes,
        run_paths.offsets,
        alt_nodes[run_paths.nodes],
    )


@kernel
def _list_segments(
    run_offsets: Ints,
    first_nodes: Ints,
    end_nodes: Ints,
    ref_nodes: Ints,
    path_offsets: Ints,
    path_nodes: Ints,
) -> tuple[Ints, Ints]:
    """Write out each row's matches and runs in turn, and return what `walk_rows` does.

    Row r has the runs from `run_offsets[r]` up to `run_offsets[r + 1]`.
    Match m passes `ref_nodes[first_nodes[m] : end_nodes[m]]`.
    Run i passes `path_nodes[path_offsets[i] : path_offsets[i + 1]]`.
    Both tables of nodes have the shape (nodes, 2). The segment numbers come back as 32-bit.
    """
    segments_before = np.append(0, np.cumsum(ref_nodes[:, _SEGMENT_COUNT]))
    in_matches = (segments_before[end_nodes] - segments_before[first_nodes]).sum()
    in_runs = path_nodes[:, _SEGMENT_COUNT].sum()
    walked = np.empty(in_matches + in_runs, np.int32)
    offsets = np.zeros(len(run_offsets), np.int64)
    at = 0
    for row in range(len(run_offsets) - 1):
        end_run = run_offsets[row + 1]
        for run in range(run_offsets[row], end_run + 1):
            match = run + row  # Each earlier row has one match more than it has runs.
            at = _put_segments(walked, at, ref_nodes[first_nodes[match] : end_nodes[match]])
            if run < end_run:
                at = _put_segments(
                    walked, at, path_nodes[path_offsets[run] : path_offsets[run + 1]]
                )
        offsets[row + 1] = at
    return walked, offsets


@kernel
def _put_segments(walked: Ints, at: int, nodes: Ints) -> int:
    """Write the segments of a table of nodes from `at` on, and return where they end."""
    for node in range(len(nodes)):
        first = nodes[node, _FIRST_SEGMENT]
        for segment in range(first, first + nodes[node, _SEGMENT_COUNT]):
            walked[at] = segment
            at += 1
    return at


def links_of_walks(walked: Ints, offsets: Ints, segment_count: int) -> Ints:
    """Return the distinct pairs of segments that follow each other in a walk, sorted."""
    keys = distinct(_link_keys(walked, offsets, segment_count))
    sources, targets = np.divmod(keys, link_key(1, 0))
    links: Ints = np.column_stack([sources, targets]) + _JOINT_BEFORE
    return links


@kernel
def _link_keys(walked: Ints, offsets: Ints, segment_count: int) -> Ints:
    """Return a `link_key` for every link of the walks, some of them more than once.

    A key cannot hold a negative number, so in the keys segments count from the joint before.
    Remembering the last two links from each segment leaves out most repeats before the sort.
    """
    keys = np.empty(len(walked), np.int64)
    count = 0
    recent = np.full((segment_count + 2, 2), -1, np.int64)
    for row in range(len(offsets) - 1):
        for index in range(offsets[row] + 1, offsets[row + 1]):
            source = int(walked[index - 1]) - _JOINT_BEFORE
            target = int(walked[index]) - _JOINT_BEFORE
            if target != recent[source, _LATEST] and target != recent[source, _EARLIER]:
                recent[source, _EARLIER] = recent[source, _LATEST]
                recent[source, _LATEST] = target
                keys[count] = link_key(source, target)
                count += 1
    return keys[:count]
