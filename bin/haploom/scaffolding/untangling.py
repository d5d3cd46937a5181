"""From all the links that reads show to one line of segments."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from haploom.arrays import Flags, Ints
from haploom.graph.sequence_graph import SequenceGraph, distinct_links

# Between two segments that seem to overlap but do not.
_UNKNOWN_GAP = 10
_SHORTEST_OVERLAP = 15


def nearest_links(graph: SequenceGraph, links: Ints, selected: Flags, fewest: int) -> Ints:
    """From each end of each selected segment to the one with the lowest median distance."""
    links = links[selected[(links[:, :2] >> 1) - 1].all(axis=1)]
    both = np.concatenate([links, np.column_stack([links[:, 1::-1] ^ 1, links[:, 2]])])
    frame = pl.DataFrame(both, ["source", "target", "distance"], orient="row")
    medians = frame.group_by("source", "target").agg(
        pl.col("distance").quantile(0.5, "lower").cast(pl.Int64), pl.len()
    )
    ranked = medians.filter(pl.col("len") >= fewest).sort("source", "distance", "target")
    nearest = distinct_links(
        ranked.unique("source", keep="first").drop("len").to_numpy().astype(np.int64)
    )
    for link in nearest:
        link[2] = _settled(graph, *link.tolist())
    return nearest


def _settled(graph: SequenceGraph, source: int, target: int, distance: int) -> int:
    """An overlap stands only if the bases agree, so that spelling a path loses none of them."""
    own, first, second = graph.links_from(source), graph.bases(source), graph.bases(target)
    direct = [
        int(known) for _, step, known in own if step == target and distance < _UNKNOWN_GAP * 10
    ]
    slack = _UNKNOWN_GAP + abs(distance) // 10
    nearby = range(max(_SHORTEST_OVERLAP, -distance - slack), -distance + slack)
    for overlap in [
        *(-known for known in direct if known <= 0),
        *sorted(nearby, key=lambda n: abs(n + distance)),
    ]:
        if overlap < min(len(first), len(second)) and np.array_equal(
            first[len(first) - overlap :], second[:overlap]
        ):
            return -overlap
    return max(distance, _UNKNOWN_GAP) if distance <= 0 else distance


def without_repeats(graph: SequenceGraph, links: Ints, selected: Flags, fewest: int) -> Flags:
    """The selection, less the segments that are the nearest of several, until there are none.

    Those with several on both sides go first, as they can make a unique neighbour look like one.
    """
    selected = selected.copy()
    while True:
        nearest = nearest_links(graph, links, selected, fewest)
        leaving = np.bincount(
            np.append(nearest[:, 0], nearest[:, 1] ^ 1), minlength=2 * len(graph) + 2
        )
        forks = (leaving[2:] > 1).reshape(-1, 2).sum(axis=1)
        if not forks.any():
            return selected
        selected[forks == forks.max()] = False


def lines_of(graph: SequenceGraph) -> Iterator[tuple[Ints, bool]]:
    """Every segment once, in paths that do not branch; and whether each closes a circle."""
    is_done = np.zeros(len(graph) + 1, np.bool_)

    def onwards(step: int) -> list[int]:
        steps = []
        while len(links := graph.links_from(step)) == 1:
            step = int(links[0, 1])
            if is_done[step >> 1] or len(graph.links_from(step ^ 1)) > 1:
                break
            is_done[step >> 1] = True
            steps.append(step)
        return steps

    for segment in np.argsort(-graph.lengths, kind="stable").tolist():
        if not is_done[segment + 1]:
            is_done[segment + 1] = True
            ahead = [2 * segment + 2, *onwards(2 * segment + 2)]
            steps = np.array([*(step ^ 1 for step in onwards(ahead[0] ^ 1)[::-1]), *ahead])
            yield steps, bool(graph.links_along(steps[[-1, 0]])[0] >= 0)
