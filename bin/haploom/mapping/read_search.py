"""Finding the candidate hits of a read or of a pair, with no more work than that needs.

There are three ways, and each is taken only if the one before leaves doubt:

1. *Glance* at a short read: look up about eight k-mers, and align it in one or two places. That
   settles a read from unique sequence, and a read from a repeat whose mate is such a one.
2. Look up all its k-mers, and align it in many places. Like the glance, this finds only where it
   has few edits from end to end (`close_candidates.py`). Two mates first share the work.
3. Chain its anchors, and align the chains (`candidates.py`). Long reads all go this way.
"""

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.mapping.candidates import SHORT_READ, add_candidates, add_or_merge, find_candidates
from haploom.mapping.close_candidates import (
    SURE_LEAD,
    Effort,
    Search,
    add_close_hits,
    lead_over_unseen,
    set_unseen_rival,
)
from haploom.mapping.graph_anchors import look_up, look_up_apart, rarest_anchors
from haploom.mapping.hits import RIVAL, SCORE, no_hits
from haploom.mapping.mate_ranking import (
    discount_unseen_rivals,
    hits_to_rescue_from,
    kmers_facing,
    rank_pairs,
)
from haploom.mapping.points import BothStrands
from haploom.mapping.seed_table import Seeds
from haploom.mapping.strands import Strands
from haploom.mapping.wavefront import Waves

_GLANCE = Effort(max_tries=4, wanted_lead=SURE_LEAD)
_HALF_EACH = Effort(max_tries=16, wanted_lead=SURE_LEAD // 2)
_THOROUGH = Effort(max_tries=48, wanted_lead=SURE_LEAD)
_RESCUE_ANCHORS_PER_KMER = 12

_Mates = tuple[BothStrands, BothStrands]
_OfMates = tuple[list[Ints], list[Ints]]


@kernel
def hits_of_read(strands: Strands, seeds: Seeds, waves: Waves, read: BothStrands) -> list[Ints]:
    if len(read.forward) <= SHORT_READ:
        found = no_hits()
        kmers = look_up_apart(seeds, read.forward)
        search = add_close_hits(strands, seeds, waves, read, kmers, _GLANCE, found)
        if search.is_close and lead_over_unseen(search) >= SURE_LEAD:
            return found
    return _candidates(strands, seeds, waves, read, look_up(seeds, read.forward))


@kernel
def hits_of_pair(
    strands: Strands, seeds: Seeds, waves: Waves, mates: _Mates, longest: int, digest: np.uint64
) -> _OfMates:
    """Find the candidate hits of both mates, ranked as pairs with fragments of up to `longest`."""
    first, second = mates[0].forward, mates[1].forward
    are_short = max(len(first), len(second)) <= SHORT_READ
    if are_short:
        kmers = look_up_apart(seeds, first), look_up_apart(seeds, second)
        found = no_hits(), no_hits()
        if _settle(strands, seeds, waves, mates, kmers, _GLANCE, longest, digest, found):
            return found
    kmers = look_up(seeds, first), look_up(seeds, second)
    if are_short:
        found = no_hits(), no_hits()
        if _settle(strands, seeds, waves, mates, kmers, _HALF_EACH, longest, digest, found):
            return found
    return _search_for_pair(strands, seeds, waves, mates, kmers, longest, digest)


@kernel
def _settle(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    mates: _Mates,
    kmers: tuple[Ints, Ints],
    effort: Effort,
    longest: int,
    digest: np.uint64,
    found: _OfMates,
) -> bool:
    """Fill the two lists, and tell whether no unseen place can rival the proper pair among them.

    A rival moves one mate or both. If it moves both, their leads add up. If it moves one, that must
    stay beside the other, and there it is looked for with its common k-mers too.
    """
    searches = (
        add_close_hits(strands, seeds, waves, mates[0], kmers[0], effort, found[0]),
        add_close_hits(strands, seeds, waves, mates[1], kmers[1], effort, found[1]),
    )
    surer = int(lead_over_unseen(searches[1]) > lead_over_unseen(searches[0]))
    if not searches[surer].is_close or lead_over_unseen(searches[surer]) < effort.wanted_lead:
        return False
    joint_lead = 0
    for mate in 1 - surer, surer:
        lead = lead_over_unseen(searches[mate])
        if not searches[mate].is_close or lead < SURE_LEAD:
            if len(found[1 - mate]) > 1:
                return False
            near = kmers_facing(strands, seeds, kmers[mate], found[1 - mate][0], longest)
            beside = add_close_hits(strands, seeds, waves, mates[mate], near, _GLANCE, found[mate])
            lead = searches[mate].unseen_edits - beside.least_edits
            if not beside.is_close or lead_over_unseen(beside) < SURE_LEAD or lead < 0:
                return False
            set_unseen_rival(found[mate], searches[mate].unseen_edits)
        joint_lead += lead
    if joint_lead < SURE_LEAD or not rank_pairs(strands, found[0], found[1], longest, digest):
        return False
    discount_unseen_rivals(found[0], found[1])
    return True


@kernel
def _search_for_pair(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    mates: _Mates,
    kmers: tuple[Ints, Ints],
    longest: int,
    digest: np.uint64,
) -> _OfMates:
    """Search for each mate, and then again near the other's best hits, with its common k-mers too.

    That is done if their best hits are no proper pair, or if the mate may have unseen copies.
    """
    found = (
        _candidates(strands, seeds, waves, mates[0], kmers[0]),
        _candidates(strands, seeds, waves, mates[1], kmers[1]),
    )
    is_proper = rank_pairs(strands, found[0], found[1], longest, digest)
    was_rescued = False
    unseen_beside = np.zeros(2, np.int64)  # The best score of an unseen place near the other mate.
    for mate in range(2):
        own, of_other = found[mate], found[1 - mate]
        if not is_proper or own[0][RIVAL] > 0:
            was_rescued = True
            for index in hits_to_rescue_from(of_other):
                near = kmers_facing(strands, seeds, kmers[mate], of_other[index], longest)
                unseen = _rescue(strands, seeds, waves, mates[mate], near, own)
                unseen_beside[mate] = max(unseen_beside[mate], unseen)
    if was_rescued:
        rank_pairs(strands, found[0], found[1], longest, digest)
    discount_unseen_rivals(found[0], found[1])
    for mate in range(2):
        for hit in found[mate]:
            hit[RIVAL] = max(hit[RIVAL], min(unseen_beside[mate], hit[SCORE]))
    return found


@kernel
def _candidates(
    strands: Strands, seeds: Seeds, waves: Waves, read: BothStrands, kmers: Ints
) -> list[Ints]:
    if len(read.forward) <= SHORT_READ:
        found = no_hits()
        search = add_close_hits(strands, seeds, waves, read, kmers, _THOROUGH, found)
        if search.is_close:
            if _leaves_doubt(search):
                set_unseen_rival(found, search.unseen_edits)
            return found
    return find_candidates(strands, seeds, waves, read, kmers)


@kernel
def _rescue(
    strands: Strands, seeds: Seeds, waves: Waves, read: BothStrands, near: Ints, found: list[Ints]
) -> int:
    """Add the hits that the k-mers `near` a mate lead to. They have the same unseen rivals.

    Returns the best score that a place there can have if not all were tried, or else 0.
    """
    unseen_score = 0
    for hit in found:
        unseen_score = max(unseen_score, hit[RIVAL])
    is_close = False
    unseen_beside = 0
    if len(read.forward) <= SHORT_READ:
        close = no_hits()
        search = add_close_hits(strands, seeds, waves, read, near, _THOROUGH, close)
        is_close = search.is_close
        if _leaves_doubt(search):
            set_unseen_rival(close, search.unseen_edits)
        for hit in close:
            unseen_beside = max(unseen_beside, hit[RIVAL])
            add_or_merge(strands, hit, found)
    if not is_close:
        anchors, _ = rarest_anchors(strands, seeds, near, _RESCUE_ANCHORS_PER_KMER * len(near))
        add_candidates(strands, waves, read, anchors, seeds.k, found)
    for hit in found:
        hit[RIVAL] = min(unseen_score, hit[SCORE])
    return unseen_beside


@also_in_kernels
def _leaves_doubt(search: Search) -> bool:
    return search.is_close and lead_over_unseen(search) < SURE_LEAD and not search.has_cleared_all
