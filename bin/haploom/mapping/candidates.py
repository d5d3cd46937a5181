"""Finding all the places in the graph where a read aligns well: its candidates.

An anchor is a k-mer that the read shares with the graph, and a chain is a series of anchors that
could lie on one alignment. A chain's score is about the number of read bases that its k-mers cover.
Aligning a chain base by base gives a hit (`hits.py`). That step is the costly one, and a read from
a repeat has many chains. So the chains are taken best first, and one is not aligned if

- a hit that was already found passes through it, or
- its part of the read is taken: by a hit from a far better chain, or by many hits.

A hit can end before its chain does, as where the read stops resembling the graph for a while. The
anchors that are left over on either side are then tried at once, as chains of their own.

Two hits are in the same *place* if they put some base of the read at about the same position, even
if they take different alleles elsewhere. Below, A, B and C lie in three different places.

    read      0 ------------------------------------- 3000
    chain A   |======================================|   score 2000   aligned, but only up to 1800
      rest                            |==============|   score  800   aligned from 1800 on
    chain B   |====================|                     score 1100   aligned: a second place
    chain C      |=========|                             score  600   skipped, as 2000 > 2 * 600

This read has three candidates. They may overlap on the read, and are in no particular order. It is
`mapping_quality.py` that chooses among them, and sets the mapping quality by the runners-up.
"""

from typing import NamedTuple

from haploom.align.base.dynamic_programming import MATCH_GAIN
from haploom.core.arrays import Ints
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.mapping import hits, linear_chaining
from haploom.mapping.graph_anchors import ALL_USED, ONLY_REPEATS, rarest_anchors
from haploom.mapping.graph_chaining import graph_chains
from haploom.mapping.hits import (
    compete,
    no_hits,
    passes_through,
    probe_stride,
    read_span,
    same_place,
    shared_length,
)
from haploom.mapping.linear_chaining import linear_chains
from haploom.mapping.points import POSITION, QUERY, BothStrands
from haploom.mapping.read_alignment import align_chain
from haploom.mapping.seed_table import Seeds
from haploom.mapping.strands import Strands
from haploom.mapping.wavefront import Waves

# A read of up to this many bases is short.
SHORT_READ = 500
# A hit must score as much as 30 matching bases, unless the read is too short for that.
MIN_SCORE = 30 * MATCH_GAIN

# The first try takes about this many anchors, and one more for every few bases of the read.
_FIRST_BUDGET = 150
_BASES_PER_EXTRA_ANCHOR = 8
# The second try, which only short reads get, takes about this many.
_SECOND_BUDGET = 3000

# A chain of a long read needs this many anchors. For a short read, one is enough.
_MIN_ANCHORS_OF_LONG_READ = 3
# A linear chain must score k, and this much for each further anchor that a chain needs.
_MIN_SCORE_PER_ANCHOR = 5
# What a hit leaves of a chain is kept only with this many anchors. A long read's needs 3 later.
_MIN_ANCHORS_LEFT = 2
# A chain is skipped if its part of the read has this many hits already,
_MAX_RIVALS = 8
# or a hit from a chain with more than this many times its score.
_MAX_SCORE_RATIO = 2
# A short read's remaining chains are given up once this many have failed to give a hit.
_MAX_FAILURES = 20

# The strand on which anchors count their offsets: that of the read as it was given.
_FORWARD = 0
_NO_HIT = -1


class _Chain(NamedTuple):
    """A chain, or what a hit has left of one, that waits to be aligned."""

    first_anchor: int  # Its range of rows in the table of anchors.
    end_anchor: int
    score: int
    read_start: int  # The interval of the read that its alignment may use.
    read_end: int


@kernel
def find_candidates(
    strands: Strands, seeds: Seeds, waves: Waves, read: BothStrands, kmers: Ints
) -> list[Ints]:
    """Find a read's hits. `kmers` are its k-mers that the graph has, from `anchors.look_up`.

    The first try uses the rarest k-mers, as common ones bring many anchors and say little. If it
    left some out, a short read gets a second try with more of them, unless the first had rare
    k-mers to go by and found a nearly perfect hit.
    """
    read_length = len(read.forward)
    found = no_hits()
    for budget in _FIRST_BUDGET + read_length // _BASES_PER_EXTRA_ANCHOR, _SECOND_BUDGET:
        anchors, usage = rarest_anchors(strands, seeds, kmers, budget)
        add_candidates(strands, waves, read, anchors, seeds.k, found)
        best_score = 0
        for hit in found:
            best_score = max(best_score, hit[hits.SCORE])
            # The field RIVAL is the score of the best other place, and each try sets it anew.
            # If all k-mers are repeats, only some of their copies were looked at. An unseen copy
            # is taken to fit as well as the hit, which leaves the hit no mapping quality.
            hit[hits.RIVAL] = hit[hits.SCORE] if usage == ONLY_REPEATS else 0
        is_convincing = best_score >= _nearly_perfect_score(read_length) and usage != ONLY_REPEATS
        if usage == ALL_USED or read_length > SHORT_READ or is_convincing:
            break
    return found


@kernel
def add_candidates(
    strands: Strands, waves: Waves, read: BothStrands, anchors: Ints, k: int, found: list[Ints]
) -> None:
    """Chain some anchors, align the chains that are worth it, and add their hits to `found`.

    `anchors` has a row for each anchor, in any order. `found` may hold hits of an earlier try.
    """
    read_length = len(read.forward)
    is_short = read_length <= SHORT_READ
    min_anchors = 1 if is_short else _MIN_ANCHORS_OF_LONG_READ
    min_chain_score = k + _MIN_SCORE_PER_ANCHOR * (min_anchors - 1)
    min_hit_score = min(MIN_SCORE, _nearly_perfect_score(read_length))

    anchors, chains = linear_chains(anchors, k, read_length, min_chain_score)
    anchors, chains = graph_chains(strands, anchors, chains, read_length)
    waiting = []  # A stack. The best chain starts on top, and leftovers are put above it.
    for row in chains[::-1]:
        first, end = row[linear_chaining.FIRST_ANCHOR], row[linear_chaining.END_ANCHOR]
        waiting.append(_Chain(first, end, row[linear_chaining.SCORE], 0, read_length))

    failures = 0
    while len(waiting) and failures < _MAX_FAILURES:
        chain = waiting.pop()
        members = anchors[chain.first_anchor : chain.end_anchor]
        hit_index, is_outdone = _compare_with_hits(strands, members, chain.score, found)
        if hit_index == _NO_HIT:
            if is_outdone or len(members) < min_anchors:
                continue
            hit = align_chain(strands, waves, read, members, (chain.read_start, chain.read_end))
            if not len(hit) or hit[hits.SCORE] < min_hit_score:
                if is_short:
                    failures += 1
                continue
            hit[hits.CHAIN_SCORE] = chain.score
            hit_index = add_or_merge(strands, hit, found)
        _push_leftovers(chain, anchors, read_span(found[hit_index]), waiting)


@also_in_kernels
def _nearly_perfect_score(read_length: int) -> int:
    """Nine tenths of the score of a read that matches from end to end."""
    return MATCH_GAIN * read_length * 9 // 10


@kernel
def _compare_with_hits(
    strands: Strands, anchors: Ints, chain_score: int, found: list[Ints]
) -> tuple[int, bool]:
    """Check one chain, whose `anchors` are in order along the read, against the hits so far.

    Returns the index of a hit that passes through one of the anchors, or else _NO_HIT and whether
    the chain is outdone by its rivals. A rival is a hit that aligns more than half of the chain's
    part of the read, in another place.
    """
    start, end = anchors[0, QUERY], anchors[-1, QUERY] + 1
    rivals = 0
    has_far_better_rival = False
    for index, hit in enumerate(found):
        shared = shared_length((start, end), read_span(hit))
        if shared > 0:
            for anchor in anchors[:: probe_stride(len(anchors))]:
                if passes_through(strands, hit, _FORWARD, anchor[QUERY], anchor[POSITION]):
                    return index, False
        if 2 * shared > end - start:
            rivals += 1
            if hit[hits.CHAIN_SCORE] > _MAX_SCORE_RATIO * chain_score:
                has_far_better_rival = True
    return _NO_HIT, has_far_better_rival or rivals >= _MAX_RIVALS


@kernel
def add_or_merge(strands: Strands, hit: Ints, found: list[Ints]) -> int:
    """Add a hit to `found`, and return the index of the hit that now stands for its place.

    Two walks through one place are one candidate, or else each would lower the other's mapping
    quality. The better of the two stays. On a tie the older stays.
    """
    for index, older in enumerate(found):
        if compete(hit, older) and same_place(strands, older, hit):
            if hit[hits.SCORE] > older[hits.SCORE]:
                hit[hits.CHAIN_SCORE] = max(hit[hits.CHAIN_SCORE], older[hits.CHAIN_SCORE])
                found[index] = hit
            return index
    found.append(hit)
    return len(found) - 1


@kernel
def _push_leftovers(
    chain: _Chain, anchors: Ints, hit_span: tuple[int, int], waiting: list[_Chain]
) -> None:
    """Put the chain's anchors before and after its hit on the stack, as up to two new chains.

    `hit_span` is the hit's interval of the read, which the new chains may not use. Each gets a
    share of the chain's score by its number of anchors.
    """
    hit_start, hit_end = hit_span
    first_inside = chain.first_anchor
    while first_inside < chain.end_anchor and anchors[first_inside, QUERY] < hit_start:
        first_inside += 1
    first_after = chain.end_anchor
    while first_after > first_inside and anchors[first_after - 1, QUERY] >= hit_end:
        first_after -= 1

    before = _Chain(chain.first_anchor, first_inside, 0, chain.read_start, hit_start)
    after = _Chain(first_after, chain.end_anchor, 0, hit_end, chain.read_end)
    whole_count = chain.end_anchor - chain.first_anchor
    for first, end, _, read_start, read_end in before, after:
        # A leftover must be smaller than the chain, or the same anchors would come back for ever.
        if _MIN_ANCHORS_LEFT <= end - first < whole_count:
            share = chain.score * (end - first) // whole_count
            waiting.append(_Chain(first, end, share, read_start, read_end))
