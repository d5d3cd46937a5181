"""Aligning an open stretch to its lenders, and taking over the layout of the nearest.

A loan needs a lender that has the whole stretch, nearly unchanged, and that is nearer to it than
the reference is. If the stretch has a flank, the lender must have that at the same place. So a
contig's end cannot borrow from another locus, while a contig without any flank can.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import count_matches_and_differences
from haploom.align.base.dynamic_programming import extend
from haploom.align.chains.chains_file import Chains
from haploom.align.chains.repeat_ends import are_scraps
from haploom.align.chains.unsure import END_IN_REPEAT, OTHER_PLACE
from haploom.align.place.costs import CLOSE
from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import reverse_complement
from haploom.msa.base_positions import Placement
from haploom.msa.following import align_alleles
from haploom.msa.loans.absent_kmers import fewest_differences
from haploom.msa.loans.layout import NOWHERE, SURE, Excerpt, Layout
from haploom.msa.loans.lenders import Lender
from haploom.msa.loans.stretches import FLANK_LENGTH, KMER_LENGTH

_MAX_DIVERGENCE = 0.01
# So many bases at an open end may stay unaligned.
_MAX_OVERHANG = 20
# Those bases can look like so many differences to `absent_kmers.py`.
_DIFFERENCES_IN_OVERHANGS = 4
# The two may differ by indels of this length in all.
_MAX_DRIFT = 500


class Loan(NamedTuple):
    """The new layout of an interval of a contig. Its chains have the lender's numbers."""

    contig: int
    start: int
    layout: Layout
    # The contig's own chain that goes on before the interval, and after it. The first or the last
    # base is then a match, and is at the same position in both.
    chain_before: int
    chain_after: int


class _Offer(NamedTuple):
    differences: int
    fit: int
    layout: Layout


class _Window(NamedTuple):
    """The part of a lender's contig in which a stretch must lie."""

    lender: Lender
    excerpt: Excerpt
    is_turned: bool
    bases: Bases  # On the stretch's strand.
    # Where their shared k-mers start, in the stretch and in those bases.
    on_own: Ints
    on_lent: Ints

    def may_be_near(self, stretch: Bases) -> bool:
        fewest = fewest_differences(stretch, self.bases, _MAX_DRIFT + 2 * _MAX_OVERHANG)
        return fewest <= _MAX_DIVERGENCE * len(stretch) + _DIFFERENCES_IN_OVERHANGS


def borrow(
    ref: Bases,
    chains_of: Callable[[int], Chains],
    haplotype: int,
    stretch: np.void,
    lenders: Sequence[Lender],
) -> Loan | None:
    contig, start, end = stretch[["contig", "query_start", "query_end"]].tolist()
    has_flanks = bool(stretch["flank_before"]), bool(stretch["flank_after"])
    excerpt = Excerpt(ref, chains_of(haplotype), contig, start, end)
    windows = (_window(ref, chains_of(own.haplotype), own, excerpt.bases, start) for own in lenders)
    near = [window for window in windows if window.may_be_near(excerpt.bases)]
    if not near:
        return None
    own = excerpt.layout
    own_matches = own.matches(ref)
    own_fit = _fit(own, own_matches)
    if own_fit == len(own.bases):  # Nothing can be nearer than the reference is.
        return None
    best: tuple[_Offer, Flags] | None = None
    for window in near:
        offer = _offer(window, own, any(has_flanks))
        if offer is None or (best and offer.differences >= best[0].differences):
            continue
        agrees = own_matches & (offer.layout.positions == own.positions)
        agrees &= offer.layout.is_reverse == own.is_reverse
        flanks = agrees[:FLANK_LENGTH], agrees[-FLANK_LENGTH:]
        if all(
            flank.any() for flank, is_needed in zip(flanks, has_flanks, strict=True) if is_needed
        ):
            best = offer, agrees
            if not offer.differences:
                break
    if best is None:
        return None
    offer, agrees = best
    if not any(has_flanks) and are_scraps(chains_of(haplotype).contig_lengths)[contig]:
        offer.layout.reasons[offer.layout.reasons == SURE] = END_IN_REPEAT
    is_same = np.array_equal(offer.layout.positions, own.positions)
    is_same &= np.array_equal(offer.layout.reasons == SURE, own.reasons == SURE)
    if is_same or offer.fit <= own_fit:
        return None
    first = int(np.argmax(agrees)) if has_flanks[0] else 0
    last = len(agrees) - (int(np.argmax(agrees[::-1])) if has_flanks[1] else 0)
    before = int(own.chains[first]) if has_flanks[0] else NOWHERE
    after = int(own.chains[last - 1]) if has_flanks[1] else NOWHERE
    return Loan(contig, start + first, offer.layout.part(first, last), before, after)


def _fit(layout: Layout, matches: Flags) -> int:
    """Score a layout against the reference, as a place is scored."""
    positions = layout.positions[layout.positions != NOWHERE]
    indexes = np.flatnonzero(layout.positions != NOWHERE)
    gaps = np.count_nonzero((np.abs(np.diff(positions)) != 1) | (np.diff(indexes) != 1))
    match_count = np.count_nonzero(matches)
    return int(match_count - CLOSE.difference_cost * (len(positions) - match_count + gaps))


def _offer(window: _Window, own: Layout, has_flank: bool) -> _Offer | None:
    """Align a stretch, and give it the lender's layout."""
    on_own, on_lent = window.on_own, window.on_lent
    is_in_line = np.abs((on_lent - on_own) - (on_lent - on_own)[len(on_own) // 2]) <= _MAX_DRIFT
    placement = _aligned(window.bases, own.bases, on_lent[is_in_line], on_own[is_in_line])
    aligned = np.flatnonzero(~placement.is_inserted)
    if not len(aligned) or max(aligned[0], len(own.bases) - 1 - aligned[-1]) > _MAX_OVERHANG:
        return None
    inner = placement.clipped(aligned[0], aligned[-1] + 1)
    target = window.bases[inner.position[0] : inner.position[-1] + 1]
    cigar = inner.shifted(-inner.position[0]).cigar(target, own.bases[aligned[0] : aligned[-1] + 1])
    matches, differences = count_matches_and_differences(cigar)
    if differences > _MAX_DIVERGENCE * len(own.bases):
        return None

    lent = window.excerpt.layout.turned() if window.is_turned else window.excerpt.layout
    sources = np.minimum(placement.position, len(lent.bases) - 1)
    layout = Layout._make(column[sources] for column in lent)._replace(bases=own.bases)
    layout.positions[placement.is_inserted] = NOWHERE
    # The lender's contig does not end here, and the borrower's does.
    layout.reasons[layout.reasons == END_IN_REPEAT] = SURE
    layout.reasons[own.reasons == END_IN_REPEAT] = END_IN_REPEAT
    if not has_flank and (window.lender.is_one_of_several or (own.reasons == OTHER_PLACE).all()):
        # A repeat is as well on the reference's copy as in one of the lender's insertions.
        if (
            np.count_nonzero(layout.positions != NOWHERE)
            < np.count_nonzero(own.positions != NOWHERE) / 2
        ):
            layout = Layout._make(column.copy() for column in own)
        layout.reasons[:] = OTHER_PLACE
        layout.qualities[:] = 0
    return _Offer(differences, matches - CLOSE.difference_cost * differences, layout)


def _window(ref: Bases, chains: Chains, lender: Lender, bases: Bases, origin: int) -> _Window:
    """Spell the lender around the middle hit. The stretch begins at `origin` on its contig."""
    on_own = lender.borrower_positions - origin
    middle = len(on_own) // 2
    position, own_position = int(lender.positions[middle]), int(on_own[middle])
    reach = max(own_position, len(bases) - own_position) + KMER_LENGTH + _MAX_DRIFT
    start = max(0, position - reach)
    end = min(int(chains.contig_lengths[lender.contig]), position + reach)
    lent = Excerpt(ref, chains, lender.contig, start, end)
    kmer = lent.bases[position - start :][:KMER_LENGTH]
    if np.array_equal(reverse_complement(kmer), bases[own_position:][:KMER_LENGTH]):
        on_lent = end - KMER_LENGTH - lender.positions
        return _Window(lender, lent, True, reverse_complement(lent.bases), on_own, on_lent)
    return _Window(lender, lent, False, lent.bases, on_own, lender.positions - start)


def _aligned(target: Bases, query: Bases, on_target: Ints, on_query: Ints) -> Placement:
    """Align from the first hit to the last, and outwards from there. What is left is inserted."""
    expected = max(
        0, int(on_target[len(on_target) // 2] - on_query[len(on_query) // 2]) - _MAX_DRIFT
    )
    if (found := target.tobytes().find(query.tobytes(), expected)) >= 0:
        return Placement.aligned_to(found + np.arange(len(query)))
    is_inside = (on_target >= 0) & (on_target <= len(target) - KMER_LENGTH)
    on_target, on_query = on_target[is_inside], on_query[is_inside]
    start, query_start = int(on_target[0]), int(on_query[0])
    end, query_end = max(start, int(on_target[-1])), int(on_query[-1])
    head, target_in_head, query_in_head = extend(target[:start], query[:query_start], True)
    tail, target_in_tail, query_in_tail = extend(target[end:], query[query_end:], False)
    return Placement.joined(
        Placement.inserted_at(start - target_in_head, query_start - query_in_head),
        Placement.of_cigar(head, query_in_head).shifted(start - target_in_head),
        align_alleles(target[start:end], query[query_start:query_end]).shifted(start),
        Placement.of_cigar(tail, query_in_tail).shifted(end),
        Placement.inserted_at(end + target_in_tail, len(query) - query_end - query_in_tail),
    )
