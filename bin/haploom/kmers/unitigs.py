"""The compacted de Bruijn graph of counted k-mers, cleaned of sequencing errors.

One k-mer follows another if they overlap by k - 1 bases. A *unitig* is a path of k-mers that goes
on for as long as there is no branch. The unitigs are the segments of the graph. With k = 5:

    reads      AACCTGA, 30 times, and AACCTGT, twice
    k-mers     AACCT -> ACCTG -> CCTGA
                              -> CCTGT
    unitigs    AACCTG, CCTGA and CCTGT

An error near the end of a read makes a *tip*, a short dead end like CCTGT. One in the middle makes
a short branch of low coverage. These are removed, and the rest is compacted again, until none is
left.

The counts have each k-mer on one strand only. An *oriented* k-mer is one that is read in a given
direction: 2i is k-mer i as it is stored, and 2i + 1 its reverse complement. Unitigs are oriented in
the same way. K is odd, so no k-mer is its own reverse complement.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Flags, Hashes, IntOrInts, Ints, offsets_of, weighted_median
from haploom.core.kernels.jit import also_in_kernels, kernel
from haploom.core.kmer_hashes import LETTERS, roll
from haploom.core.steps import is_reverse, opposite, step_of
from haploom.core.texts import Texts
from haploom.kmers.counts import KmerCounts
from haploom.kmers.packed import NOT_FOUND, index_of, letter_at, other_strand

# Shape (oriented k-mers, 4): the oriented k-mer that follows with each base, or _NONE.
_Successors: TypeAlias = NDArray[np.int32]
_NONE = -1

# How often errors are removed at most.
_MAX_ROUNDS = 10
# A branch with less than this share of its sibling's coverage, and of the usual one, is an error.
_WEAK_SHARE = 0.2

# The spectrum says how many k-mers have each count. Higher counts than this are taken as this.
_HIGHEST_COUNT = 200
_LOWEST_SOLID_COUNT = 2
# The genome's peak is looked for from this count up, in sums over so many neighbouring counts.
_LOWEST_PEAK = 4
_PEAK_WINDOW = 5


class Unitigs(NamedTuple):
    bases: Texts
    totals: Ints  # The sum of the counts of each unitig's k-mers.
    links: Ints  # Rows of two steps (`core/steps.py`). Each link is there in both directions.


@also_in_kernels
def _oriented(index: int, reverse: Any) -> int:
    oriented: int = 2 * index + reverse
    return oriented


@also_in_kernels
def _unoriented(oriented: IntOrInts) -> IntOrInts:
    """The index of an oriented k-mer or unitig."""
    return oriented >> 1


def lowest_solid_count(counts: KmerCounts) -> int:
    """Find the count from which on k-mers are taken to be the genome's, and not errors.

    It is the first valley of the spectrum, between the errors and the genome's peak. But it is at
    most a quarter of the count at that peak, and at least 2.
    """
    if not len(counts.counts):
        return _LOWEST_SOLID_COUNT
    spectrum = np.bincount(np.minimum(counts.counts, _HIGHEST_COUNT), minlength=_HIGHEST_COUNT + 1)
    occurrences = spectrum * np.arange(len(spectrum))
    smoothed = np.convolve(occurrences, np.ones(_PEAK_WINDOW), "same")
    peak = _LOWEST_PEAK + int(np.argmax(smoothed[_LOWEST_PEAK:]))
    stops_falling = np.flatnonzero(np.diff(spectrum[_LOWEST_SOLID_COUNT:]) >= 0)
    valley = _LOWEST_SOLID_COUNT + (int(stops_falling[0]) if len(stops_falling) else 0)
    return max(_LOWEST_SOLID_COUNT, min(valley, peak // 4))


def compact(counts: KmerCounts, fewest: int) -> Unitigs:
    """Build the graph of the k-mers seen `fewest` times or more, without tips and weak branches."""
    k = counts.k
    is_solid = counts.counts >= fewest
    kmers = counts.kmers[is_solid]
    kmer_counts = counts.counts[is_solid].astype(np.int64)
    successors = _successors(kmers, k)
    is_alive = np.ones(len(kmers), np.bool_)

    for rounds_done in range(_MAX_ROUNDS + 1):
        members, offsets = _unitigs(successors, is_alive)
        links = _links(successors, is_alive, members, offsets)
        sizes = np.diff(offsets)
        totals = np.diff(offsets_of(kmer_counts[_unoriented(members)])[offsets])
        if rounds_done == _MAX_ROUNDS or not len(sizes):
            break
        is_error = _errors(sizes, totals / sizes, links, k)
        if not is_error.any():
            break
        is_alive[_unoriented(members[np.repeat(is_error, sizes)])] = False

    # A unitig has k - 1 more bases than k-mers.
    base_offsets = offsets + (k - 1) * np.arange(len(offsets))
    bases = Texts(_spell(kmers, members, offsets, k), base_offsets)
    segment_ids = _unoriented(links) + 1
    return Unitigs(bases, totals, step_of(segment_ids, is_reverse(links)))


def _errors(sizes: Ints, coverages: NDArray[np.float64], links: Ints, k: int) -> Flags:
    """Say which unitigs are errors, given each one's number of k-mers and their mean count.

    An error has at most 2k k-mers. It stands alone, or it has a better covered *sibling* (another
    way out of one of its neighbours) and is either a tip or far weaker.
    """
    # Unitigs are compared by the rank of their coverage. The index breaks ties, so that of two
    # equal tips one stays.
    ranks = np.argsort(np.argsort(coverages, kind="stable"))
    sources, targets = links.T
    best_way_out = np.full(2 * len(sizes), _NONE)  # A rank, for each oriented unitig.
    np.maximum.at(best_way_out, sources, ranks[_unoriented(targets)])
    best_sibling = np.full(len(sizes), _NONE)  # A rank, which may be the unitig's own.
    np.maximum.at(best_sibling, _unoriented(targets), best_way_out[sources])

    dead_ends = (best_way_out == _NONE).reshape(-1, 2).sum(axis=1)
    stands_alone = dead_ends == 2
    is_tip = dead_ends == 1
    sibling_coverages = np.sort(coverages)[best_sibling]
    usual_coverage = weighted_median(coverages, sizes)
    is_weak = coverages < _WEAK_SHARE * np.minimum(usual_coverage, sibling_coverages)
    loses_to_sibling = (best_sibling > ranks) & (is_tip | is_weak)
    is_error: Flags = (sizes <= 2 * k) & (stands_alone | loses_to_sibling)
    return is_error


@kernel
def _successors(kmers: Hashes, k: int) -> _Successors:
    """Look up, in sorted canonical k-mers, the four that could follow each on either strand."""
    successors = np.full((2 * len(kmers), len(LETTERS)), _NONE, np.int32)
    for index, kmer in enumerate(kmers):
        strands = kmer, other_strand(kmer, k)
        for reverse in range(2):
            for code in range(len(LETTERS)):
                forward, backward = roll(strands[reverse], strands[1 - reverse], np.uint64(code), k)
                found = index_of(kmers, min(forward, backward))
                if found != NOT_FOUND:
                    successor = _oriented(found, forward > backward)
                    successors[_oriented(index, reverse), code] = successor
    return successors


@kernel
def _unitigs(successors: _Successors, is_alive: Flags) -> tuple[Ints, Ints]:
    """Divide the k-mers that are alive into unitigs.

    Returns `members` and `offsets`: unitig u is the oriented k-mers
    `members[offsets[u] : offsets[u + 1]]`.
    """
    members = np.empty(len(is_alive), np.int64)
    offsets = [0]
    is_free = is_alive.copy()
    for seed in range(len(is_alive)):
        if not is_free[seed]:
            continue
        is_free[seed] = False
        # Go backwards from the seed, turn that part round, and go on forwards from the seed.
        start = offsets[-1]
        members[start] = _oriented(seed, True)
        end = _extend(successors, is_alive, is_free, members, start + 1)
        _turn_round(members, start, end)
        offsets.append(_extend(successors, is_alive, is_free, members, end))
    return members[: offsets[-1]], np.array(offsets)


@kernel
def _extend(
    successors: _Successors, is_alive: Flags, is_free: Flags, members: Ints, end: int
) -> int:
    """Add to the path that ends before `members[end]`, up to a branch. Returns its new end.

    The added k-mers are no longer free, which also stops the path if it comes round in a circle.
    """
    while True:
        following = _only_successor(successors, is_alive, members[end - 1])
        if following == _NONE or not is_free[_unoriented(following)]:
            return end
        has_other_predecessors = _only_successor(successors, is_alive, opposite(following)) == _NONE
        if has_other_predecessors:
            return end
        is_free[_unoriented(following)] = False
        members[end] = following
        end += 1


@kernel
def _only_successor(successors: _Successors, is_alive: Flags, kmer: int) -> int:
    """The living successor of an oriented k-mer, or _NONE if there are none or several."""
    only = _NONE
    count = 0
    for code in range(len(LETTERS)):
        successor = successors[kmer, code]
        if successor != _NONE and is_alive[_unoriented(successor)]:
            only = successor
            count += 1
    return only if count == 1 else _NONE


@kernel
def _turn_round(members: Ints, start: int, end: int) -> None:
    """Replace the path `members[start:end]` by the same path on the other strand."""
    left, right = start, end - 1
    while left <= right:
        members[left], members[right] = opposite(members[right]), opposite(members[left])
        left += 1
        right -= 1


def _links(successors: _Successors, is_alive: Flags, members: Ints, offsets: Ints) -> Ints:
    """List the links as rows of two oriented unitigs. Each is there in both directions."""
    firsts = members[offsets[:-1]]
    lasts = members[offsets[1:] - 1]
    # The oriented k-mer with which each oriented unitig begins, and that with which it ends.
    entries = np.column_stack([firsts, opposite(lasts)]).ravel()
    exits = np.column_stack([lasts, opposite(firsts)]).ravel()
    unitig_beginning_with = np.full(len(successors), _NONE, np.int32)
    unitig_beginning_with[entries] = np.arange(len(entries))

    following = successors[exits].astype(np.int64)
    sources, codes = np.nonzero((following != _NONE) & is_alive[_unoriented(following)])
    return np.column_stack([sources, unitig_beginning_with[following[sources, codes]]])


@kernel
def _spell(kmers: Hashes, members: Ints, offsets: Ints, k: int) -> Bases:
    """Spell the unitigs end to end: each one's first k-mer, and the last base of every other."""
    unitig_count = len(offsets) - 1
    letters = np.empty(len(members) + (k - 1) * unitig_count, np.uint8)
    size = 0
    for unitig in range(unitig_count):
        for member in range(offsets[unitig], offsets[unitig + 1]):
            kmer = kmers[_unoriented(members[member])]
            if is_reverse(members[member]):
                kmer = other_strand(kmer, k)
            first_new_base = 0 if member == offsets[unitig] else k - 1
            for index in range(first_new_base, k):
                letters[size] = letter_at(kmer, k, index)
                size += 1
    return letters
