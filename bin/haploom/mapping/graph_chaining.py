"""Joining linear chains through the graph, the second of the two rounds of chaining.

A linear chain (`linear_chaining.py`) ends where the read enters a long allele, which has
coordinates of its own, or where it has a long gap. As in minigraph (Li, Feng and Chu 2020), two
chains are joined if a walk leads from one to the other, at a cost that grows with the drift: the
difference between the walk's length and the distance on the read.

    read     |--- chain A ---|  |--- chain B ---|  |--- chain C ---|

                               .-- an insertion, B --.
    graph    --- reference, A +-----------------------+ reference, C ---

Here a search of the graph finds walks from A to B and from B to C, and the three become one chain.
A search is slow, so it is made only if the linear coordinates do not already show a small drift.

The chains are sorted by their ends on the read, and each gets the predecessor that gives the best
total score. A chain loses the anchors by which it overlaps its predecessor.
"""

import numpy as np

from haploom.align.base.backtracking import take_chain
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import kernel
from haploom.mapping.graph_anchors import LINE
from haploom.mapping.linear_chaining import (
    BASES_PER_DRIFT,
    CHAIN_COLUMNS,
    DRIFT_PER_POINT,
    END_ANCHOR,
    FIRST_ANCHOR,
    LOOK_BACK,
    MAX_JUMP,
    SCORE,
    SMALL_DRIFT,
    copy_row,
    order_of,
)
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.shortest_walks import NO_WALK, least_drift
from haploom.mapping.strands import Place, Strands

# The graph is searched from at most this many predecessors of a chain,
_MAX_SEARCHES = 4
# if both sides have this score,
_MIN_SEARCHED_SCORE = 20
# and if no more than this many bases of the read lie between them.
_MAX_SEARCHED_GAP = 5000
# A search allows for this much drift, on top of that which grows with the distance.
_SEARCH_SLACK = 200


@kernel
def graph_chains(
    strands: Strands, anchors: Ints, chains: Ints, query_length: int
) -> tuple[Ints, Ints]:
    """Join linear chains. Returns two new tables like theirs, best chain first."""
    if len(chains) < 2:
        return anchors, chains
    query_ends = np.empty(len(chains), np.int64)
    for index in range(len(chains)):
        query_ends[index] = anchors[chains[index, END_ANCHOR] - 1, QUERY]
    order = order_of(query_ends)

    # For each chain: its predecessor, the anchor at which that enters it, and their total score.
    previous = np.full(len(chains), -1, np.int64)
    entries = chains[:, FIRST_ANCHOR].copy()
    totals = chains[:, SCORE].copy()
    for rank, current in enumerate(order):
        first, end = chains[current, FIRST_ANCHOR], chains[current, END_ANCHOR]
        score = chains[current, SCORE]
        searches = 0
        for earlier in order[max(0, rank - LOOK_BACK) : rank][::-1]:
            could_improve = totals[earlier] + score > totals[current]
            starts_before = anchors[chains[earlier, FIRST_ANCHOR], QUERY] < anchors[first, QUERY]
            if not (could_improve and starts_before):
                continue
            is_strong = min(totals[earlier], score) >= _MIN_SEARCHED_SCORE
            may_search = is_strong and searches < _MAX_SEARCHES
            if may_search:
                searches += 1
            leaving = anchors[chains[earlier, END_ANCHOR] - 1]
            skipped, drift = _way_in(strands, leaving, anchors[first:end], may_search)
            if drift == NO_WALK or drift > min(query_length, MAX_JUMP):
                continue
            kept_score = score * (end - first - skipped) // (end - first)
            drift_cost = min(drift // DRIFT_PER_POINT, int(np.sqrt(drift)))
            total = totals[earlier] + kept_score - drift_cost
            if total > totals[current]:
                previous[current] = earlier
                entries[current] = first + skipped
                totals[current] = total
    return _joined_chains(anchors, chains, previous, entries, totals)


@kernel
def _way_in(strands: Strands, leaving: Ints, anchors: Ints, may_search: bool) -> tuple[int, int]:
    """Find how to get from the anchor `leaving` into the chain that has these `anchors`.

    Returns the index of the anchor at which to enter, and the drift on the way there, or NO_WALK.
    """
    ahead_on_read = 0
    while ahead_on_read < len(anchors) and anchors[ahead_on_read, QUERY] <= leaving[QUERY]:
        ahead_on_read += 1
    if ahead_on_read == len(anchors):
        return 0, NO_WALK

    # One way is along the linear coordinates, to the first anchor that is ahead in those too.
    ahead_on_line = ahead_on_read
    while ahead_on_line < len(anchors) and anchors[ahead_on_line, LINE] <= leaving[LINE]:
        ahead_on_line += 1
    line_drift = NO_WALK
    if ahead_on_line < len(anchors):
        on_line = anchors[ahead_on_line, LINE] - leaving[LINE]
        on_query = anchors[ahead_on_line, QUERY] - leaving[QUERY]
        if on_line <= MAX_JUMP:
            line_drift = abs(on_line - on_query)

    # The other is over links. It is taken if it drifts less.
    gap = anchors[ahead_on_read, QUERY] - leaving[QUERY]
    line_is_good = line_drift != NO_WALK and line_drift <= SMALL_DRIFT
    if may_search and gap <= _MAX_SEARCHED_GAP and not line_is_good:
        origin = Place(leaving[VERTEX], leaving[POSITION])
        goal = Place(anchors[ahead_on_read, VERTEX], anchors[ahead_on_read, POSITION])
        max_length = gap + gap // BASES_PER_DRIFT + _SEARCH_SLACK
        walk_drift = least_drift(strands, origin, goal, gap, max_length)
        if walk_drift != NO_WALK and (line_drift == NO_WALK or walk_drift < line_drift):
            return ahead_on_read, walk_drift
    return ahead_on_line, line_drift


@kernel
def _joined_chains(
    anchors: Ints, chains: Ints, previous: Ints, entries: Ints, totals: Ints
) -> tuple[Ints, Ints]:
    """Follow the predecessors back, from the best total on, and make the joined chains' tables."""
    is_taken = np.zeros(len(chains), np.bool_)
    members = np.empty(len(chains), np.int64)
    # Members come last first, so the anchors are filled in from the table's end.
    joined_anchors = np.empty(anchors.shape, np.int64)
    at = len(anchors)
    joined = np.empty(chains.shape, np.int64)
    count = 0
    for last in order_of(-totals):
        if is_taken[last]:
            continue
        length, stopped_at = take_chain(last, previous, is_taken, members)
        joined[count, END_ANCHOR] = at
        for index in range(length):
            member = members[index]
            has_predecessor = index + 1 < length
            first = entries[member] if has_predecessor else chains[member, FIRST_ANCHOR]
            for anchor in range(chains[member, END_ANCHOR] - 1, first - 1, -1):
                at -= 1
                copy_row(anchors[anchor], joined_anchors[at])
        joined[count, FIRST_ANCHOR] = at
        # A chain that branches off a better one scores only what it adds.
        added_score = totals[last] - (totals[stopped_at] if stopped_at >= 0 else 0)
        joined[count, SCORE] = max(chains[last, SCORE], added_score)
        count += 1

    best_first = np.empty((count, CHAIN_COLUMNS), np.int64)
    for rank, index in enumerate(order_of(-joined[:count, SCORE])):
        copy_row(joined[index], best_first[rank])
    return joined_anchors, best_first
