"""Ranking the candidate hits of two mates by how they fit together.

Two hits are a proper pair if they face each other at no more than a fragment's length. A mate can
thus decide between the copies of a repeat. Each hit gets a rank, by which `mapping_quality.py`
chooses: its score, less what the mate loses by going with it, and less UNPAIRED_COST at worst.

    first mate    A scores 1500     B scores 1500, in another copy of a repeat
    second mate   C scores 1470, and is a proper pair with B

    ranks         A 1500 - 100      B 1500 + 1     C 1470 + 1

The extra point goes to the one best pair, so that among equal pairs both mates choose the same.
"""

import numpy as np

from haploom.core.arrays import IntOrInts, Ints
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.mapping.graph_anchors import kmers_within
from haploom.mapping.hits import (
    BLOCK_COLUMNS,
    FRAGMENT,
    LENGTH,
    RANK,
    REVERSE,
    RIVAL,
    SCORE,
    first_block_at,
    read_span,
)
from haploom.mapping.linear_chaining import order_of
from haploom.mapping.mapping_quality import lot
from haploom.mapping.points import POSITION, VERTEX
from haploom.mapping.seed_table import Seeds
from haploom.mapping.shortest_walks import NO_WALK, least_distance
from haploom.mapping.strands import Place, Strands, line_at, other_position, other_vertex

# What a hit loses for having no proper pair: as much as three or four mismatches.
UNPAIRED_COST = 100
# Only this many pairs of hits may have the graph searched for a walk between them.
_MAX_SEARCHES = 4
# A mate that does not fit is looked for near this many of the other mate's best hits.
_MAX_RESCUES = 2


@also_in_kernels
def mate_of(read: IntOrInts) -> IntOrInts:
    """The index of a read's mate. In a batch, mates are neighbours: 0 and 1, 2 and 3, and so on."""
    return read ^ 1


@also_in_kernels
def is_second_mate(read: int) -> bool:
    return read % 2 == 1


@kernel
def rank_pairs(
    strands: Strands, firsts: list[Ints], seconds: list[Ints], longest: int, digest: np.uint64
) -> bool:
    """Set the RANK of each hit of two mates, and the FRAGMENT of the best proper pair.

    `longest` is the limit on a fragment's length, and `digest` breaks ties. Returns whether that
    pair has the best score of both mates. If either has no hits, nothing is changed.
    """
    if not len(firsts) or not len(seconds):
        return False
    top_first = _top_score(firsts)
    top_second = _top_score(seconds)
    # A proper pair with less than this is worse than the mates' best hits, taken apart.
    unpaired_total = top_first + top_second - UNPAIRED_COST
    for found in firsts, seconds:
        for hit in found:
            hit[RANK] = hit[SCORE] - UNPAIRED_COST
            hit[FRAGMENT] = 0

    best_pair = firsts[0], seconds[0]
    best_total = -1
    best_lot = 0
    best_fragment = 0
    searches = 0
    for row, first in enumerate(firsts):
        for column, second in enumerate(seconds):
            total = first[SCORE] + second[SCORE]
            may_search = searches < _MAX_SEARCHES and total > unpaired_total
            if may_search:
                searches += 1
            fragment = _fragment_length(strands, first, second, longest, may_search)
            if not fragment:
                continue
            first[RANK] = max(first[RANK], total - top_second)
            second[RANK] = max(second[RANK], total - top_first)
            drawn = lot(digest, row * len(seconds) + column)
            if (total, drawn) > (best_total, best_lot):
                best_pair = first, second
                best_total = total
                best_lot = drawn
                best_fragment = fragment

    if best_fragment and best_total >= unpaired_total:
        for hit in best_pair:
            hit[RANK] += 1
            hit[FRAGMENT] = best_fragment
    return bool(best_total == top_first + top_second)


@kernel
def _top_score(found: list[Ints]) -> int:
    top = 0
    for hit in found:
        top = max(top, hit[SCORE])
    return top


@kernel
def _scores_of(found: list[Ints]) -> Ints:
    return np.array([hit[SCORE] for hit in found])


@borrowing_kernel
def _head_of(strands: Strands, hit: Ints) -> Place:
    """Find where the read's first aligned base is, on the strand along which the read runs."""
    if not hit[REVERSE]:
        first = first_block_at(hit)
        return Place(hit[first + VERTEX], hit[first + POSITION])
    last = len(hit) - BLOCK_COLUMNS
    last_position = hit[last + POSITION] + hit[last + LENGTH] - 1
    return Place(other_vertex(strands, hit[last + VERTEX]), other_position(strands, last_position))


@kernel
def _fragment_length(
    strands: Strands, first: Ints, second: Ints, longest: int, may_search: bool
) -> int:
    """Measure the fragment that has two hits at its ends, or return 0 if they are no proper pair.

    The distance is taken from the linear coordinates. If that does not fit and `may_search` is set,
    it is that of the shortest walk within `longest`.
    """
    origin = _head_of(strands, first)
    mate_head = _head_of(strands, second)
    goal = Place(
        other_vertex(strands, mate_head.vertex), other_position(strands, mate_head.position)
    )
    origin_line = line_at(strands, origin.vertex, origin.position)
    distance = line_at(strands, goal.vertex, goal.position) - origin_line
    if not 0 < distance < longest:
        if not may_search:
            return 0
        distance = least_distance(strands, origin, goal, longest)
        if distance == NO_WALK:
            return 0
    first_clipped, _ = read_span(first)
    second_clipped, _ = read_span(second)
    return first_clipped + distance + 1 + second_clipped


@inline_kernel
def hits_to_rescue_from(found: list[Ints]) -> Ints:
    """Choose the hits of a read near which to look for its mate again. Returns their indexes."""
    return order_of(-_scores_of(found))[:_MAX_RESCUES]


@kernel
def kmers_facing(strands: Strands, seeds: Seeds, kmers: Ints, hit: Ints, longest: int) -> Ints:
    """Keep those copies of a mate's `kmers` that lie where the mate would face `hit`.

    Segments near each other mostly have near numbers, and so near positions. So a range of
    positions, twice the longest fragment, stands for that part of the graph.
    """
    fragment_end = other_position(strands, _head_of(strands, hit).position)
    return kmers_within(strands, seeds, kmers, fragment_end - 2 * longest, fragment_end + 1)


@kernel
def lead_of(found: list[Ints]) -> int:
    """By how much a read's best hit outscores any other place, up to the cost of being unpaired."""
    best = second = 0
    for hit in found:
        second = max(second, min(best, hit[SCORE]), hit[RIVAL])
        best = max(best, hit[SCORE])
    return max(0, min(best - second, UNPAIRED_COST))


@kernel
def discount_unseen_rivals(firsts: list[Ints], seconds: list[Ints]) -> None:
    """Charge the copies of a repeat that were not looked at with what the mate would lose there.

    Before hits are selected, such copies are the only rivals that a hit can have.
    """
    if not len(firsts) or not len(seconds):
        return
    for found, mate_lead in (firsts, lead_of(seconds)), (seconds, lead_of(firsts)):
        for hit in found:
            if hit[RIVAL] > 0:
                hit[RIVAL] -= mate_lead
