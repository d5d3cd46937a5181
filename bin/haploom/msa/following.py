"""Giving an allele the columns of a relative, wherever it is nearer to that than to the reference.

The problem. Two alleles that are nearly equal may have quite different alignments to the reference,
each the best on its own. They then seem to differ at many columns:

                  before                after
    reference   L P Q R M          L P Q R M      P, Q and R are units of a tandem repeat,
    relative    L x - R M          L x - R M      and x is a unit that the reference lacks.
    allele      L - - x M          L x - - M      The allele is the relative without R.

The idea. The allele is aligned to the relative, and through that to the reference. Bases that the
relative lacks are aligned to the reference bases which that leaves free. This new alignment and the
old one agree at most bases, and between those lie *stretches* where they do not. Each stretch is
taken from the new one if its bases score higher against the relative than against the reference.

So the allele becomes a mosaic of the relative and the reference, and no row's sequence changes.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import LONG_COPY, exact_match, join_cigars
from haploom.align.base.dynamic_programming import (
    LONG_OPEN,
    MATCH_GAIN,
    MISMATCH_COST,
    SHORT_OPEN,
    align_global,
    gap_cost,
)
from haploom.align.local.global_aligner import align_pair
from haploom.align.local.kmer_index import common_prefix_length
from haploom.core.arrays import Bases, Flags, Ints, offsets_of, true_runs
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.base_positions import Placement

# Two alleles are aligned exactly, in a band of this width, unless that takes too many cells.
_BAND = 48
_MAX_CELLS = 600_000
# What a long gap costs more if it is twice as long. It is about that of one mismatch.
_COST_OF_DOUBLING = 25


class Placed(NamedTuple):
    """A sequence, and where its bases lie on an interval of the reference."""

    bases: Bases
    on_reference: Placement


class Followed(NamedTuple):
    # The old one itself if nothing has moved.
    on_reference: Placement
    # The bases of the stretches that would lie elsewhere with the same score.
    is_tied: Flags


def align_alleles(target: Bases, query: Bases) -> Placement:
    """Align two alleles from end to end. Relatives mostly differ only somewhere in the middle."""
    tail = common_prefix_length(target[::-1].copy(), query[::-1].copy())
    head = common_prefix_length(target[: len(target) - tail], query[: len(query) - tail])
    # Some equal bases stay in the middle, so that its gaps can move left.
    head = max(0, head - _BAND)
    middle = target[head : len(target) - tail], query[head : len(query) - tail]
    shorter, longer = sorted(map(len, middle))
    is_small = shorter * (longer - shorter + 2 * _BAND) <= _MAX_CELLS
    cigar = align_global(*middle, _BAND) if is_small else align_pair(*middle)
    return Placement.of_cigar(
        join_cigars([exact_match(head), cigar, exact_match(tail)]), len(query)
    )


def follow(
    ref: Bases,
    allele: Placed,
    relative: Placed,
    on_relative: Placement,
    is_fixed: Flags | None = None,
    open_ends: tuple[bool, bool] = (False, False),
) -> Followed:
    """Return the allele's new placement on `ref`, given its alignment to a relative.

    No stretch moves that has a base which `is_fixed`. At an *open* end, the left or the right, the
    allele's contig ends. The rest of the target is then no deletion, and loose bases cost nothing.
    """
    bases, old = allele
    new = on_relative.through(relative.on_reference, len(ref))
    new, is_refilled = _refilled(ref, bases, new, on_relative.is_inserted, open_ends)
    differs = old.differs_from(new)
    is_tied = np.zeros(len(bases), np.bool_)
    if not differs.any():
        return Followed(old, is_tied)

    new_scores = item_scores(relative.bases, bases, on_relative, open_ends)
    if is_refilled.any():
        against_reference = item_scores(ref, bases, new, open_ends)
        new_scores[1::2][is_refilled] += against_reference[1::2][is_refilled]
    running = offsets_of(new_scores - item_scores(ref, bases, old, open_ends))
    starts, ends = true_runs(differs | old.is_inserted)
    gains = running[2 * ends + 1] - running[2 * starts]
    if len(bases) >= MIN_SV_LENGTH and not any(open_ends):
        gains -= _cost_of_leaving(old, new, new_scores[1::2], starts, ends)

    moves = np.zeros(len(bases), np.bool_)
    for start, end, own in zip(starts.tolist(), ends.tolist(), gains.tolist(), strict=True):
        if own == 0:
            is_tied[start:end] = differs[start:end]
        elif own > 0 and (is_fixed is None or not is_fixed[start:end].any()):
            moves[start:end] = True
    return Followed(old.replaced(moves, new) if (moves & differs).any() else old, is_tied)


def _cost_of_leaving(
    old: Placement, new: Placement, base_scores: Ints, starts: Ints, ends: Ints
) -> Ints:
    """Price the stretches whose bases would leave the reference for the relative's extra copy.

    An allele's own extra copy matches that too, whether or not the two are related. So its matches
    are no gain. And long copies differ between haplotypes about as much as within one, so a
    mismatch or two decide nothing, unless the stretch equals the relative.
    """

    def count(flags: Flags) -> Ints:
        running = offsets_of(flags)
        return running[ends] - running[starts]

    leaving = count(new.is_inserted) - count(old.is_inserted)
    own_copy = count(old.is_inserted & (base_scores > 0)) * MATCH_GAIN
    doubt = (count(base_scores < 0) > 0) * (leaving // LONG_COPY) * (MATCH_GAIN + MISMATCH_COST)
    return np.where(leaving >= MIN_SV_LENGTH, own_copy + doubt, 0)


def item_scores(
    target: Bases, query: Bases, placement: Placement, open_ends: tuple[bool, bool] = (False, False)
) -> Ints:
    """Score a placement item by item. Item 2i + 1 is base i, and item 2i is any gap before it."""
    return _scores(target, query, placement.position, placement.is_inserted, *open_ends)


def _refilled(
    ref: Bases, bases: Bases, placement: Placement, is_own: Flags, open_ends: tuple[bool, bool]
) -> tuple[Placement, Flags]:
    """Align each run of bases that the relative lacks to the reference bases that are free there.

    Returns the new placement, and flags the bases that have come to lie on the reference.
    """
    position, is_inserted = placement.position, placement.is_inserted
    was_inserted = is_inserted.copy()
    for start, end in zip(*(own.tolist() for own in true_runs(is_own)), strict=True):
        if (start == 0 and open_ends[0]) or (end == len(bases) and open_ends[1]):
            continue
        free_start = int(position[start - 1]) + (not is_inserted[start - 1]) if start else 0
        free_end = int(position[end]) if end < len(bases) else len(ref)
        if free_start < free_end:
            found = align_alleles(ref[free_start:free_end], bases[start:end])
            position[start:end] = found.position + free_start
            is_inserted[start:end] = found.is_inserted
    return Placement(position, is_inserted), was_inserted & ~is_inserted


@inline_kernel
def _event_cost(length: int) -> int:
    """Price a gap. Losing two units of a repeat is hardly rarer than losing one."""
    return min(gap_cost(length, SHORT_OPEN), LONG_OPEN + int(_COST_OF_DOUBLING * np.log2(length)))


@kernel
def _scores(
    target: Bases,
    query: Bases,
    position: Ints,
    is_inserted: Flags,
    open_left: bool,
    open_right: bool,
) -> Ints:
    scores = np.zeros(2 * len(query) + 1, np.int64)
    target_at = 0
    inserted = 0
    is_first = True
    for index in range(len(query) + 1):
        is_last = index == len(query)
        if not is_last and is_inserted[index]:
            inserted += 1
            continue
        deleted = (len(target) if is_last else position[index]) - target_at
        if not (is_first and open_left) and not (is_last and open_right):
            if inserted:
                scores[2 * (index - inserted)] -= _event_cost(inserted)
            if deleted:
                scores[2 * index] -= _event_cost(deleted)
        if not is_last:
            is_match = target[position[index]] == query[index]
            scores[2 * index + 1] = MATCH_GAIN if is_match else -MISMATCH_COST
            target_at = position[index] + 1
        inserted = 0
        is_first = False
    return scores
