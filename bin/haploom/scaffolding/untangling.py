"""From all the links that reads show to scaffolds, after Yanes et al. 2019.

Reads link a segment to everything that lies within their reach, at distances that vary from read to
read. So each end of a segment keeps only the link to its nearest neighbour. That leaves unbranched
lines, except at repeats, which are the nearest neighbour of several segments. The repeats are left
out and the nearest neighbours are found again, so that reads which span a repeat bridge it.

    genome                 a  R  b  c  R  d
    nearest links          a-R  c-R  R-b  R-d  b-c       R has two links at each end
    the same without R     a-b  b-c  c-d                 one scaffold, with gaps where R was

A link is a row of the step that it leaves, the step that it enters, and the distance between them,
which is negative for an overlap. A step is a segment in one direction (see `core/steps.py`).
`selected` has a flag for each segment, and only selected segments are linked.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.steps import opposite, segment_index, step_of
from haploom.graph.sequence_graph import DISTANCE, SOURCE, TARGET, SequenceGraph, distinct_links

# The gap between two segments that seem to overlap, but whose bases do not agree.
_UNKNOWN_GAP = 10
# If the reads give a distance below this, the overlap of the graph's own link is tried first.
_NEAR = 100
# Other overlaps are tried within this many bases, plus a tenth, of what the reads give.
_SLACK = 10
_MIN_OVERLAP = 15
# Reads may show an overlap of up to this many bases where there is none.
_MAX_ERROR = 300


def nearest_links(graph: SequenceGraph, links: Ints, selected: Flags, fewest: int) -> Ints:
    """Link each end of each selected segment to the neighbour with the lowest median distance.

    `links` has a row for each read that shows a link, and a neighbour needs `fewest` of them. An
    end gets further links if it is the nearest neighbour of others.
    """
    is_selected = selected[segment_index(links[:, [SOURCE, TARGET]])].all(axis=1)
    links = links[is_selected]
    both_ways = np.concatenate([links, _from_other_end(links)])
    frame = pl.DataFrame(both_ways, ["source", "target", "distance"], orient="row")
    neighbours = frame.group_by("source", "target").agg(
        distance=pl.col("distance").quantile(0.5, "lower").cast(pl.Int64), reads=pl.len()
    )
    ranked = neighbours.filter(pl.col("reads") >= fewest).sort("source", "distance", "target")
    ranked = ranked.drop("reads")
    is_possible = [_is_possible(graph, *link) for link in ranked.iter_rows()]
    possible = ranked.filter(pl.Series(is_possible, dtype=pl.Boolean))
    first_of_each_end = possible.unique("source", keep="first")
    nearest = distinct_links(first_of_each_end.to_numpy().astype(np.int64))
    for link in nearest:
        source, target, estimate = link.tolist()
        link[DISTANCE] = _checked_distance(graph, source, target, estimate)
    return nearest


def _is_possible(graph: SequenceGraph, source: int, target: int, estimate: int) -> bool:
    """A hit deep inside a segment, as on a repeat there, gives an overlap that the bases deny."""
    return (
        estimate >= -_MAX_ERROR or _checked_distance(graph, source, target, estimate) < estimate / 2
    )


def _from_other_end(links: Ints) -> Ints:
    """Write each link as it is on the other strand."""
    sources, targets = opposite(links[:, TARGET]), opposite(links[:, SOURCE])
    return np.column_stack([sources, targets, links[:, DISTANCE]])


def _checked_distance(graph: SequenceGraph, source: int, target: int, estimate: int) -> int:
    """Turn the reads' estimate of a distance into an exact overlap, or else into a gap.

    An overlap stands only if the bases agree, so that spelling a path loses none of them.
    """
    first, second = graph.bases(source), graph.bases(target)
    for overlap in _overlaps_to_try(graph, source, target, estimate):
        if _overlap_agrees(first, second, overlap):
            return -overlap
    return estimate if estimate > 0 else _UNKNOWN_GAP


def _overlaps_to_try(graph: SequenceGraph, source: int, target: int, estimate: int) -> list[int]:
    """List the overlaps of the graph's own links, then those around the estimate, closest first."""
    known = []
    if estimate < _NEAR:
        for link in graph.links_from(source):
            if link[TARGET] == target and link[DISTANCE] <= 0:
                known.append(-int(link[DISTANCE]))
    expected = -estimate
    slack = _SLACK + abs(estimate) // 10
    around = range(max(_MIN_OVERLAP, expected - slack), expected + slack)
    return known + sorted(around, key=lambda overlap: abs(overlap - expected))


def _overlap_agrees(first: Bases, second: Bases, overlap: int) -> bool:
    if overlap >= min(len(first), len(second)):
        return False
    tail = first[len(first) - overlap :]
    # Comparing a few bases first spares most of the long comparisons.
    may_agree = tail[:_MIN_OVERLAP].data == second[: min(overlap, _MIN_OVERLAP)].data
    return may_agree and np.array_equal(tail, second[:overlap])


def without_repeats(graph: SequenceGraph, links: Ints, selected: Flags, fewest: int) -> Flags:
    """Return the selection less its repeats, so that no end has several of the `nearest_links`.

    Segments that fork at both ends go first, as they can make a unique neighbour look like a
    repeat. The links are found again after each round.
    """
    selected = selected.copy()
    segment_ids = np.arange(1, len(graph) + 1)
    # For each segment, the two steps that leave through its ends.
    ends = np.column_stack([step_of(segment_ids, False), step_of(segment_ids, True)])
    while True:
        nearest = nearest_links(graph, links, selected, fewest)
        linked_ends = np.append(nearest[:, SOURCE], opposite(nearest[:, TARGET]))
        links_at_end = np.bincount(linked_ends, minlength=step_of(len(graph), True) + 1)
        forked_ends = (links_at_end[ends] > 1).sum(axis=1)
        if not forked_ends.any():
            return selected
        selected[forked_ends == forked_ends.max()] = False


def lines_of(graph: SequenceGraph) -> Iterator[tuple[Ints, bool]]:
    """Yield the steps of each unbranched path, and whether a link closes it to a circle.

    Every segment is in one path. Each path grows both ways from the longest segment that is left,
    which it takes forwards.
    """
    is_taken = np.zeros(len(graph), np.bool_)
    for segment in np.argsort(-graph.lengths, kind="stable").tolist():
        if is_taken[segment]:
            continue
        is_taken[segment] = True
        seed = step_of(segment + 1, False)
        ahead = _follow_line(graph, seed, is_taken)
        behind = _follow_line(graph, opposite(seed), is_taken)
        steps = np.array([*map(opposite, reversed(behind)), seed, *ahead])
        last_to_first = steps[[-1, 0]]
        yield steps, bool(graph.links_along(last_to_first)[0] >= 0)


def _follow_line(graph: SequenceGraph, step: int, is_taken: Flags) -> list[int]:
    """Take the steps after `step`, up to a dead end, a fork, a merge or a segment that is taken."""
    steps = []
    while len(links := graph.links_from(step)) == 1:
        step = int(links[0, TARGET])
        if is_taken[segment_index(step)] or len(graph.links_from(opposite(step))) > 1:
            break
        is_taken[segment_index(step)] = True
        steps.append(step)
    return steps
