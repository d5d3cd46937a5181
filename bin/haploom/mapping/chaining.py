"""Anchors chained along lines, and those chains chained through the graph, as in minigraph.

Chains are a table of anchors, in order along the query within each, and rows of FIRST and LAST
anchor and SCORE. A score is about the number of query bases that the anchors' k-mers cover.
"""

import numpy as np

from haploom.arrays import Ints
from haploom.jit import kernel
from haploom.mapping.anchors import LINE, POSITION, QUERY, VERTEX
from haploom.mapping.strands import Strands
from haploom.mapping.walks import least_drift

FIRST, LAST, SCORE = range(3)
MAX_JUMP = 100_000
_MAX_STEP, _LOOK_BACK = 1000, 40
_MAX_SEARCHED_GAP, _SEARCH_SLACK, _MAX_SEARCHES, _MIN_SEARCHED_SCORE = 5000, 200, 4, 20
# A chain inside one with this many times its score is not worth keeping.
_DWARFED, _BIN_BITS = 4, 3


@kernel
def order_of(keys: Ints) -> Ints:
    """A stable argsort, compiled once for all that need one."""
    return np.argsort(keys, kind="mergesort")


@kernel
def linear_chains(anchors: Ints, k: int, query_length: int, min_score: int) -> tuple[Ints, Ints]:
    order = order_of(anchors[:, LINE].copy())
    previous, scores = _best_predecessors(anchors, order, k)
    chained, chains = np.empty(anchors.shape, np.int64), np.empty((len(anchors), 3), np.int64)
    used = np.zeros(len(order), np.bool_)
    cover = np.zeros((query_length >> _BIN_BITS) + 1, np.int64)
    size = count = 0
    for head in order_of(-scores):
        member, tail, members = head, head, 0
        while member >= 0 and not used[member]:
            used[member], tail, member, members = True, member, previous[member], members + 1
        score = scores[head] - (scores[member] if member >= 0 else 0)
        first = anchors[order[tail], QUERY] >> _BIN_BITS
        last = anchors[order[head], QUERY] >> _BIN_BITS
        if not members or score < min_score or min(cover[first], cover[last]) > _DWARFED * score:
            continue
        for index in range(first, last + 1):
            cover[index] = max(cover[index], score)
        chains[count, FIRST] = size
        chains[count, LAST] = size + members
        chains[count, SCORE] = score
        size, count, member = size + members, count + 1, head
        for index in range(size - 1, size - members - 1, -1):
            _copy_row(anchors[order[member]], chained[index])
            member = previous[member]
    return chained[:size], chains[:count]


@kernel
def _copy_row(source: Ints, target: Ints) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@kernel
def _best_predecessors(anchors: Ints, order: Ints, k: int) -> tuple[Ints, Ints]:
    previous, scores = np.full(len(order), -1, np.int64), np.full(len(order), k, np.int64)
    for this in range(len(order)):
        line, query = anchors[order[this], LINE], anchors[order[this], QUERY]
        for other in range(this - 1, max(-1, this - _LOOK_BACK), -1):
            on_line = line - anchors[order[other], LINE]
            on_query = query - anchors[order[other], QUERY]
            drift, step = abs(on_line - on_query), min(on_line, on_query)
            if on_line > _MAX_STEP:
                break
            if step > 0 and drift <= 30 + step // 8:
                score = scores[other] + min(step, k) - (drift + 3) // 4
                if score > scores[this]:
                    previous[this], scores[this] = other, score
                    if not drift and step <= k:
                        break
    return previous, scores


@kernel
def graph_chains(
    strands: Strands, anchors: Ints, chains: Ints, query_length: int
) -> tuple[Ints, Ints]:
    """Best first. A linear chain loses the anchors by which it overlaps the one before."""
    if len(chains) < 2:
        return anchors, chains
    ends = np.empty(len(chains), np.int64)
    for index in range(len(chains)):
        ends[index] = anchors[chains[index, LAST] - 1, QUERY]
    order = order_of(ends)
    previous, entries = np.full(len(chains), -1, np.int64), chains[:, FIRST].copy()
    totals = chains[:, SCORE].copy()
    for rank, this in enumerate(order):
        searches, own = 0, chains[this]
        for other in order[max(0, rank - _LOOK_BACK) : rank][::-1]:
            leaving = anchors[chains[other, LAST] - 1]
            if totals[other] + own[SCORE] <= totals[this] or (
                anchors[chains[other, FIRST], QUERY] >= anchors[own[FIRST], QUERY]
            ):
                continue
            search = (
                searches < _MAX_SEARCHES and min(totals[other], own[SCORE]) >= _MIN_SEARCHED_SCORE
            )
            entry, drift = _way_in(strands, leaving, anchors[own[FIRST] : own[LAST]], search)
            searches += search
            if 0 <= drift <= min(query_length, MAX_JUMP):
                kept = own[SCORE] * (own[LAST] - own[FIRST] - entry) // (own[LAST] - own[FIRST])
                total = totals[other] + kept - min(drift // 4, int(np.sqrt(drift)))
                if total > totals[this]:
                    previous[this], entries[this], totals[this] = other, own[FIRST] + entry, total
    return _followed_back(anchors, chains, previous, entries, totals)


@kernel
def _way_in(strands: Strands, leaving: Ints, anchors: Ints, search: bool) -> tuple[int, int]:
    """The anchor at which to enter a chain, and the drift on the way there, or -1 for no way."""
    entry = 0
    while entry < len(anchors) and anchors[entry, QUERY] <= leaving[QUERY]:
        entry += 1
    if entry == len(anchors):
        return 0, -1
    along, gap, drift = entry, anchors[entry, QUERY] - leaving[QUERY], -1
    while along < len(anchors) and anchors[along, LINE] <= leaving[LINE]:
        along += 1
    if along < len(anchors) and anchors[along, LINE] - leaving[LINE] <= MAX_JUMP:
        drift = abs(anchors[along, LINE] - leaving[LINE] - anchors[along, QUERY] + leaving[QUERY])
    if search and gap <= _MAX_SEARCHED_GAP and not 0 <= drift <= 30:
        origin = leaving[VERTEX], leaving[POSITION]
        goal = anchors[entry, VERTEX], anchors[entry, POSITION]
        walked = least_drift(strands, origin, goal, gap, gap + gap // 8 + _SEARCH_SLACK)
        if walked >= 0 and not 0 <= drift <= walked:
            return entry, walked
    return along, drift


@kernel
def _followed_back(
    anchors: Ints, chains: Ints, previous: Ints, entries: Ints, totals: Ints
) -> tuple[Ints, Ints]:
    joined, found = np.empty(anchors.shape, np.int64), np.empty(chains.shape, np.int64)
    used, at, count = np.zeros(len(chains), np.bool_), len(anchors), 0
    for head in order_of(-totals):
        member, last = head, at
        while member >= 0 and not used[member]:
            used[member], before = True, previous[member]
            first = entries[member] if before >= 0 and not used[before] else chains[member, FIRST]
            for index in range(chains[member, LAST] - 1, first - 1, -1):
                at -= 1
                _copy_row(anchors[index], joined[at])
            member = before
        if at < last:
            score = max(chains[head, SCORE], totals[head] - (totals[member] if member >= 0 else 0))
            found[count, FIRST], found[count, LAST], found[count, SCORE] = at, last, score
            count += 1
    ranked = np.empty((count, 3), np.int64)
    for rank, index in enumerate(order_of(-found[:count, SCORE])):
        _copy_row(found[index], ranked[rank])
    return joined, ranked
