"""Joining the hits of a probe into copies.

A copy with a long insertion or deletion has several hits, and so do several copies in a row:

    probe       a a a a b b c c c c
    subcontig   a a a a c c c c . . a a a a c c c c
    hits        1------ 2------     3------ 4------

Hit 1 could be joined to hit 4 as well as to hit 2. So all copies are chosen at once, as the best
path of hits along the subcontig. It gains the matches of its hits, and counts no base of the
subcontig twice. Joining two hits costs little, and beginning a copy costs much. So 1 2 and 3 4 are
the copies here, and a stray hit to a repeat is left out.
"""

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.gene_copies.gene_hits import END, MATCHES, PROBE_END, PROBE_START, START
from haploom.gene_copies.gene_seeds import PROBE

# The longest insertion within a copy. It has room for a transposon, a retrovirus or most introns.
MAX_INSERTION = 20_000
# A hit that ends this near to the end of its subcontig is cut by it.
EDGE = 30

# In matches.
_JOIN_COST = 20
# The two sides of an insertion may both have so many bases of the probe, as its target site.
_MAX_TARGET_SITE = 100
# Of two joined hits, each has this share of what they have in common as bases of its own.
_MIN_OWN_SHARE = 0.1
_LOOK_BACK = 200
_NONE = -1


@kernel
def best_paths(
    hits: Ints,
    probe_lengths: Ints,
    coding_lengths: Ints,
    subcontig_length: int,
    min_coverage: float,
) -> tuple[Ints, Flags]:
    """Return the hits that are in copies, in order, and whether each is the first of its copy."""
    scores = np.empty(len(hits), np.int64)
    previous = np.empty(len(hits), np.int64)
    is_first = np.empty(len(hits), np.bool_)
    is_chosen = np.zeros(len(hits), np.bool_)
    first = 0
    while first < len(hits):
        end = first
        while end < len(hits) and hits[end, PROBE] == hits[first, PROBE]:
            end += 1
        length = probe_lengths[hits[first, PROBE]]
        # A copy with the lowest coverage is still well worth its cost.
        copy_cost = int(min_coverage * coding_lengths[hits[first, PROBE]] / 2)
        own = scores[first:end], previous[first:end], is_first[first:end]
        hit = _fill_path(hits[first:end], length, subcontig_length, copy_cost, *own)
        while hit != _NONE:
            is_chosen[first + hit] = True
            hit = previous[first + hit]
        first = end
    chosen = np.flatnonzero(is_chosen)
    return chosen, is_first[chosen]


@borrowing_kernel
def _fill_path(
    hits: Ints,
    probe_length: int,
    subcontig_length: int,
    copy_cost: int,
    scores: Ints,
    previous: Ints,
    is_first: Flags,
) -> int:
    """Find the best path that ends with each hit of one probe. Return the last of the best."""
    best, best_far_back = _NONE, _NONE
    for this in range(len(hits)):
        oldest = max(0, this - _LOOK_BACK)
        if oldest and (best_far_back == _NONE or scores[oldest - 1] > scores[best_far_back]):
            best_far_back = oldest - 1
        scores[this], previous[this], is_first[this] = -copy_cost, _NONE, True
        for rank in range(oldest - 1, this):
            other = rank if rank >= oldest else best_far_back
            if other == _NONE or hits[other, END] >= hits[this, END]:
                continue
            is_joined = _can_join(hits, other, this, probe_length)
            overlap = max(0, hits[other, END] - hits[this, START])
            score = (
                scores[other] - overlap - (min(_JOIN_COST, copy_cost) if is_joined else copy_cost)
            )
            if score > scores[this]:
                scores[this], previous[this], is_first[this] = score, other, not is_joined
        scores[this] += hits[this, MATCHES]
        # What is left of a copy at the subcontig's end may be short, so it gets its cost back.
        is_cut_before = hits[this, START] < min(EDGE, hits[this, PROBE_START])
        beyond = subcontig_length - hits[this, END]
        is_cut_after = beyond < min(EDGE, probe_length - hits[this, PROBE_END])
        scores[this] += copy_cost * (is_cut_before or is_cut_after)
        if scores[this] > (0 if best == _NONE else scores[best]):
            best = this
    return best


@borrowing_kernel
def _can_join(hits: Ints, left: int, right: int, probe_length: int) -> bool:
    shared = hits[left, PROBE_END] - hits[right, PROBE_START]
    distance = hits[right, START] - hits[left, END]
    fewest_own = _MIN_OWN_SHARE * max(0, shared)
    if distance <= _MAX_TARGET_SITE:
        # A hit goes on where the other ends. That is an inner repeat, unless the gene ends there.
        return bool(
            min(probe_length - hits[left, PROBE_END], hits[right, PROBE_START]) > fewest_own
        )
    own_of_left = hits[right, PROBE_START] - hits[left, PROBE_START]
    own_of_right = hits[right, PROBE_END] - hits[left, PROBE_END]
    # Hits that share more are of one copy only if it has gained units of an inner repeat.
    longest = MAX_INSERTION if shared <= _MAX_TARGET_SITE else min(MAX_INSERTION, probe_length)
    return bool(min(own_of_left, own_of_right) > fewest_own and distance <= longest)
