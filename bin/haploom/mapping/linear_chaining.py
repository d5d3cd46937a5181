"""Chaining a read's anchors in linear coordinates, the first of the two rounds of chaining.

A read has anchors (k-mer matches) in many places. Those of one alignment follow each other at about
the same distances on the read as in the graph. The difference between the two distances is called
drift: it is the net length of the gaps in between. Here the distance in the graph is a difference
of linear coordinates (`cover.py`), so links are not looked at. `graph_chaining.py` does that next.
The two rounds are those of minigraph (Li, Feng and Chu 2020).

Each anchor gets the predecessor that gives it the best score. A score is about the number of read
bases that the chain's k-mers cover, less a quarter of the drift. With k = 15:

    anchor   on the read   coordinate   predecessor   score
         a            10         1010             -   15
         b            14         1014             a   15 + 4 new bases = 19
         c            40         1042             b   19 + 15 new bases - 1 for a drift of 2 = 33
         d            20         5020             -   15

The chains are then a b c, and d. Both rounds return them as two tables: the anchors, chain by chain
and in order along the read within each, and a row for each chain, with the columns below.
"""

import numpy as np

from haploom.align.base.backtracking import take_chain
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.mapping.graph_anchors import LINE
from haploom.mapping.points import QUERY

# The columns of a chain.
FIRST_ANCHOR = 0  # Its range of rows in the table of anchors.
END_ANCHOR = 1
SCORE = 2
CHAIN_COLUMNS = 3

# The longest gap in linear coordinates that one alignment may jump.
MAX_JUMP = 100_000
# A predecessor is looked for this far back among the sorted anchors, or chains.
LOOK_BACK = 40

# Neighbours in a linear chain are at most this far apart in their coordinates.
_MAX_STEP = 1000
# They may drift by this much, and by one more for every few bases between them.
SMALL_DRIFT = 30
BASES_PER_DRIFT = 8
# This much drift costs one point of score.
DRIFT_PER_POINT = 4

# A chain is dropped if both its ends lie within chains with more than this many times its score.
_MAX_SCORE_RATIO = 4
# For that test, the read is divided into bins of 8 bases.
_BIN_BITS = 3


@kernel
def order_of(keys: Ints) -> Ints:
    """Do a stable argsort. It is a kernel of its own so that it is compiled only once."""
    return np.argsort(keys, kind="mergesort")


@kernel
def copy_row(source: Ints, target: Ints) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@also_in_kernels
def _bin_of(offset: int) -> int:
    return offset >> _BIN_BITS


@kernel
def linear_chains(anchors: Ints, k: int, query_length: int, min_score: int) -> tuple[Ints, Ints]:
    """Chain anchors, given in any order. Returns the table of anchors and the table of chains."""
    # From here on, an anchor is known by its index in `order`.
    order = order_of(anchors[:, LINE].copy())
    previous, scores = _best_predecessors(anchors, order, k)
    is_taken = np.zeros(len(order), np.bool_)
    members = np.empty(len(order), np.int64)
    best_in_bin = np.zeros(_bin_of(query_length) + 1, np.int64)

    chained = np.empty(anchors.shape, np.int64)
    chains = np.empty((len(anchors), CHAIN_COLUMNS), np.int64)
    anchor_count = 0
    chain_count = 0
    for last in order_of(-scores):
        if is_taken[last]:
            continue
        length, stopped_at = take_chain(last, previous, is_taken, members)
        # A chain that branches off a better one scores only what it adds.
        score = scores[last] - (scores[stopped_at] if stopped_at >= 0 else 0)
        first_bin = _bin_of(anchors[order[members[length - 1]], QUERY])
        last_bin = _bin_of(anchors[order[last], QUERY])
        is_dwarfed = min(best_in_bin[first_bin], best_in_bin[last_bin]) > _MAX_SCORE_RATIO * score
        if score < min_score or is_dwarfed:
            continue
        for index in range(first_bin, last_bin + 1):
            best_in_bin[index] = max(best_in_bin[index], score)

        chains[chain_count, FIRST_ANCHOR] = anchor_count
        for index in range(length - 1, -1, -1):
            copy_row(anchors[order[members[index]]], chained[anchor_count])
            anchor_count += 1
        chains[chain_count, END_ANCHOR] = anchor_count
        chains[chain_count, SCORE] = score
        chain_count += 1
    return chained[:anchor_count], chains[:chain_count]


@kernel
def _best_predecessors(anchors: Ints, order: Ints, k: int) -> tuple[Ints, Ints]:
    """Find each anchor's predecessor, or -1, and the score of the best chain that ends at it.

    `order` sorts the anchors by their coordinates. Both results, and the predecessors in them, are
    indexed like `order`.
    """
    previous = np.full(len(order), -1, np.int64)
    scores = np.full(len(order), k, np.int64)
    for current in range(len(order)):
        line = anchors[order[current], LINE]
        offset = anchors[order[current], QUERY]
        for earlier in range(current - 1, max(-1, current - LOOK_BACK), -1):
            on_line = line - anchors[order[earlier], LINE]
            on_query = offset - anchors[order[earlier], QUERY]
            if on_line > _MAX_STEP:
                break
            step = min(on_line, on_query)
            drift = abs(on_line - on_query)
            if step > 0 and drift <= SMALL_DRIFT + step // BASES_PER_DRIFT:
                drift_cost = (drift + DRIFT_PER_POINT - 1) // DRIFT_PER_POINT
                score = scores[earlier] + min(step, k) - drift_cost
                if score > scores[current]:
                    previous[current] = earlier
                    scores[current] = score
                    # The two k-mers are one exact match, so the search need not go further back.
                    if drift == 0 and step <= k:
                        break
    return previous, scores
