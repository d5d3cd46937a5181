"""Finding the candidates of a short read that nearly equals the graph, without chaining.

The read's k-mers are taken rarest first, and the read is aligned at each copy that no hit explains
yet (`close_alignment.py`). A k-mer whose copies have all been tried is *cleared*. Any place that is
still unseen must differ from the read in every cleared k-mer. So it has at least as many edits as
there are cleared k-mers that do not overlap, and the search can stop once that is too many.

    read      ------------------------------------------------
    copies    |--1--|  |--1--| |-900-|  |--0--|  |--1--| |--2--|

Here the first k-mer gives a hit, with a mismatch in the fourth. The second and fifth lie on that
hit, and the last has one other copy, which fails. So any other place has five edits or more, and
the 900 copies need not be looked at.

If the tries run out first, that bound lowers the mapping quality as a rival would.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.dynamic_programming import MATCH_GAIN
from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel
from haploom.mapping import hits
from haploom.mapping.candidates import add_or_merge
from haploom.mapping.close_alignment import Limits, align_closely
from haploom.mapping.graph_anchors import (
    ANCHOR_COLUMNS,
    FIRST_ENTRY,
    LINE,
    MIDDLE,
    copies_of,
    fill_anchor,
    position_of_copy,
)
from haploom.mapping.hits import aligns_base_to
from haploom.mapping.mapping_quality import ONE_MISMATCH, digest_of
from haploom.mapping.points import QUERY, BothStrands
from haploom.mapping.seed_table import Seeds
from haploom.mapping.strands import Strands, prefetch_around
from haploom.mapping.wavefront import Waves

# A read is close if it has at most one edit in so many bases.
_BASES_PER_EDIT = 25
# A place with this many edits more than the best cannot lower the mapping quality.
SURE_LEAD = 4
# A k-mer that overlaps a cleared one is put off as if it had so many times its copies.
_OVERLAP_FACTOR = 8
# With so many hits, only a better one is looked for, and only among the copies of this k-mer.
_CROWD = 8
_RIVALLING_OVERHANG = SURE_LEAD * ONE_MISMATCH // MATCH_GAIN
_NO_KMER = -1


class Effort(NamedTuple):
    max_tries: int  # The number of places in which the read may be aligned.
    wanted_lead: int  # It stops once an unseen place must have so many edits more than the best.


class Search(NamedTuple):
    """What a search has shown."""

    is_close: bool
    least_edits: int  # Those of the best hit.
    unseen_edits: int  # The fewest that any other place can have.
    has_cleared_all: bool


@also_in_kernels
def lead_over_unseen(search: Search) -> int:
    return search.unseen_edits - search.least_edits


@kernel
def set_unseen_rival(found: list[Ints], unseen_edits: int) -> None:
    """Give the hits the best score of a place with so many edits, as their RIVAL."""
    for hit in found:
        hit[hits.RIVAL] = min(_score_with(hit, unseen_edits), hit[hits.SCORE])


@also_in_kernels
def _score_with(hit: Ints, mismatches: int) -> int:
    """The score of a hit's whole read with so many mismatches."""
    return int(MATCH_GAIN * hit[hits.READ_LENGTH] - ONE_MISMATCH * mismatches)


@kernel
def add_close_hits(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    read: BothStrands,
    kmers: Ints,
    effort: Effort,
    found: list[Ints],
) -> Search:
    """Add to the hits in `found`, by way of the `kmers` from `look_up`."""
    max_tries, wanted_lead = effort
    max_edits = len(read.forward) // _BASES_PER_EDIT
    least_edits = max_edits + 1
    for hit in found:
        least_edits = min(least_edits, _edits_of(hit))
    is_cleared = np.zeros(len(kmers), np.bool_)
    anchor = np.empty((1, ANCHOR_COLUMNS), np.int64)
    diagonals = np.empty(max_tries, np.int64)  # Of the tries so far, in linear coordinates.
    drawn = int(np.int64(digest_of(read.forward) >> np.uint64(1)))
    tries = 0
    unseen_edits = 0
    while unseen_edits < least_edits + wanted_lead:
        index = _next_kmer(kmers, is_cleared, seeds.k)
        if index == _NO_KMER:
            return Search(least_edits <= max_edits, least_edits, unseen_edits, True)
        if least_edits <= max_edits and copies_of(kmers, index) > max_tries:
            break
        kmer = kmers[index]
        copies = copies_of(kmers, index)
        for copy in range(copies):
            # Each read starts at another copy, so that those of a large repeat spread evenly.
            entry = kmer[FIRST_ENTRY] + (copy + (drawn % copies)) % copies
            position = position_of_copy(strands, seeds, kmer, entry)
            if _is_explained(strands, found, kmer[MIDDLE], position):
                continue
            prefetch_around(strands, position)
            fill_anchor(strands, anchor[0], kmer, position)
            diagonal = anchor[0, LINE] - anchor[0, QUERY]
            if diagonal in diagonals[:tries]:
                continue
            is_crowded = len(found) >= _CROWD
            if tries == max_tries or (is_crowded and unseen_edits >= least_edits):
                return Search(least_edits <= max_edits, least_edits, unseen_edits, False)
            diagonals[tries] = diagonal
            tries += 1
            limits = _limits(len(read.forward), min(least_edits, max_edits), is_crowded)
            hit, edits = align_closely(strands, waves, read, anchor, limits)
            if len(hit) and hit[hits.SCORE] > _score_with(hit, least_edits + SURE_LEAD):
                hit[hits.CHAIN_SCORE] = hit[hits.MATCHES] - seeds.k * edits
                add_or_merge(strands, hit, found)
                least_edits = min(
                    least_edits, edits if edits <= limits.max_edits else _edits_of(hit)
                )
        if len(found) >= _CROWD:
            break
        is_cleared[index] = True
        unseen_edits = _count_apart(kmers, is_cleared, seeds.k)
    return Search(least_edits <= max_edits, least_edits, unseen_edits, False)


@borrowing_kernel
def _limits(length: int, least_edits: int, is_crowded: bool) -> Limits:
    """Allow what could rival a hit with `least_edits`, or in a crowd only what could beat it."""
    if is_crowded:
        return Limits(max(0, least_edits - 1), length)
    # One side of a gap has about half the read. Only a short overhang can rival an exact hit.
    telling_length = length * 2 // 5 if least_edits else length - _RIVALLING_OVERHANG
    return Limits(least_edits + SURE_LEAD - 1, telling_length)


@borrowing_kernel
def _edits_of(hit: Ints) -> int:
    """Count a hit's edits, with a clipped base as one."""
    clipped = hit[hits.READ_LENGTH] - hit[hits.QUERY_END] + hit[hits.QUERY_START]
    return int(hit[hits.COLUMNS] - hit[hits.MATCHES] + clipped)


@kernel
def _is_explained(strands: Strands, found: list[Ints], offset: int, position: int) -> bool:
    for hit in found:  # noqa: SIM110 (numba has no generators)
        if aligns_base_to(strands, hit, offset, position):
            return True
    return False


@borrowing_kernel
def _next_kmer(kmers: Ints, is_cleared: Flags, k: int) -> int:
    """Choose the k-mer with the fewest copies. One that overlaps a cleared one tells less."""
    best = _NO_KMER
    least_cost = 1 << 60
    last_cleared = -k
    ahead = 0  # The next cleared k-mer.
    for index in range(len(kmers)):
        middle = kmers[index, MIDDLE]
        if is_cleared[index]:
            last_cleared = middle
            continue
        while ahead < len(kmers) and (ahead < index or not is_cleared[ahead]):
            ahead += 1
        overlaps = middle - last_cleared < k
        overlaps |= ahead < len(kmers) and kmers[ahead, MIDDLE] - middle < k
        cost = (copies_of(kmers, index) + 1) * (_OVERLAP_FACTOR if overlaps else 1)
        if cost < least_cost:
            best = index
            least_cost = cost
    return best


@borrowing_kernel
def _count_apart(kmers: Ints, is_cleared: Flags, k: int) -> int:
    """Count the most cleared k-mers of which no two overlap."""
    count = 0
    last = -k
    for index in range(len(kmers)):
        is_apart = is_cleared[index] & (kmers[index, MIDDLE] - last >= k)
        last = kmers[index, MIDDLE] if is_apart else last
        count += is_apart
    return count
