"""The candidates of two mates, ranked by how they fit together."""

import numpy as np

from haploom.arrays import Ints
from haploom.jit import kernel
from haploom.mapping.candidates import lot
from haploom.mapping.hits import FRAGMENT, LENGTH, RANK, REVERSE, RIVAL, SCORE, blocks_of, read_span
from haploom.mapping.strands import Strands, line_at, other_position, other_vertex
from haploom.mapping.walks import Place, shortest_walks

# As much as three or four mismatches.
_UNPAIRED_COST = 100
_MAX_SEARCHES = 4


@kernel
def scores_of(found: list[Ints]) -> Ints:
    return np.array([hit[SCORE] for hit in found])


@kernel
def head_of(strands: Strands, hit: Ints) -> Place:
    """Where the read's first aligned base is, in the read's own direction."""
    blocks = blocks_of(hit)
    if not hit[REVERSE]:
        return blocks[0, 1], blocks[0, 2]
    last = blocks[-1, 2] + blocks[-1, LENGTH] - 1
    return other_vertex(strands, blocks[-1, 1]), other_position(strands, last)


@kernel
def _fragment(strands: Strands, first: Ints, second: Ints, longest: int, search: bool) -> int:
    """Its length if two hits face each other, along a line or else through the graph; or 0."""
    origin, (vertex, position) = head_of(strands, first), head_of(strands, second)
    goal = other_vertex(strands, vertex), other_position(strands, position)
    length = line_at(strands, goal[0], goal[1]) - line_at(strands, origin[0], origin[1])
    if not 0 < length < longest:
        length = 0
        for walk in shortest_walks(strands, origin, goal, longest * search):
            length = walk[0]
    return length + 1 + read_span(first)[0] + read_span(second)[0] if length else 0


@kernel
def rank_pairs(
    strands: Strands, firsts: list[Ints], seconds: list[Ints], longest: int, digest: np.uint64
) -> bool:
    """Set each hit's rank and fragment. Returns whether the two mates' best scores are a pair."""
    if not len(firsts) or not len(seconds):
        return False
    tops = scores_of(firsts).max(), scores_of(seconds).max()
    for hit in firsts + seconds:
        hit[RANK], hit[FRAGMENT] = hit[SCORE] - _UNPAIRED_COST, 0
    best, best_key, best_fragment, searches = (firsts[0], seconds[0]), -1, 0, 0
    for row, first in enumerate(firsts):
        for column, second in enumerate(seconds):
            total = first[SCORE] + second[SCORE]
            search = searches < _MAX_SEARCHES and total > tops[0] + tops[1] - _UNPAIRED_COST
            fragment = _fragment(strands, first, second, longest, search)
            searches = searches + search
            if fragment:
                first[RANK] = max(first[RANK], total - tops[1])
                second[RANK] = max(second[RANK], total - tops[0])
                key = 256 * total + lot(digest, row * len(seconds) + column)
                if key > best_key:
                    best, best_key, best_fragment = (first, second), key, fragment
    if best_fragment and best_key // 256 >= tops[0] + tops[1] - _UNPAIRED_COST:
        for hit in best:  # Among equals, both mates must choose the same pair.
            hit[RANK], hit[FRAGMENT] = hit[RANK] + 1, best_fragment
    return bool(best_key // 256 == tops[0] + tops[1])


@kernel
def discount_unseen(found: list[Ints]) -> None:
    """The copies of a repeat that were not looked at are taken to lie far from the mate."""
    for hit in found:
        hit[RIVAL] -= _UNPAIRED_COST * (hit[RIVAL] > 0)
