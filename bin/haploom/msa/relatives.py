"""Aligning the alleles of each site to their nearest relatives first, and to the reference last.

The problem. Each row was aligned to the reference without regard to the others. So equal sequence
may have different columns in two rows, and nearly equal sequence may seem to differ at many.

The idea. Over a site (gap_sites.py), the rows spell a few distinct *alleles*.

1. All carriers of an allele get one alignment, the best that any of them has.
2. The alleles are put in order, from the one nearest to the reference on (kinship.py). But a
   much longer one comes first, as it has columns for all bases of a shorter one.
3. Each takes the columns of its nearest relative among those before it (following.py).

    reference   L P Q R M      the first in order keeps its alignment,
    allele 1    L x - R M      and the second differs from it by one deletion, as it truly does
    allele 2    L x - - M

This is done for the longest gaps first. A row that ends inside a site comes after the whole ones,
and so has no say in them. Its end stays where it is for now (row_ends.py).
"""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.edits import Edits
from haploom.align.local.kmer_index import common_prefix_length
from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import as_bases
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.base_positions import Placement
from haploom.msa.doubts import Doubts, doubted_positions
from haploom.msa.following import Placed, align_alleles, follow, item_scores
from haploom.msa.gap_sites import Scale, Site, disputed_sites
from haploom.msa.kinship import relatives_in_order
from haploom.msa.rows import Allele, Carrier, Rewrite, Rows

LONG_SCALES = Scale(10_000, 1 << 60), Scale(1000, 10_000), Scale(MIN_SV_LENGTH, 1000)
SHORT_SCALES = (Scale(1, MIN_SV_LENGTH),)
# A site that is longer on the reference keeps the alignments that it has.
_MAX_SITE_LENGTH = 3_000_000
# So many of a site's first alleles are tried as the one from which another arose by one gap.
_MAX_ANCESTORS = 8


class _Aligned(NamedTuple):
    """An allele with its edits. `gaps` has the position and the growth of each gap among them."""

    bases: Bases
    edits: Edits
    gaps: list[tuple[int, int]]

    @classmethod
    def of(cls, bases: Bases, edits: Edits) -> "_Aligned":
        rows = edits.table.tolist()
        gaps = [(pos, new - old) for _, pos, old, new, _ in rows if new != old]
        return cls(bases, edits, gaps)

    def placed(self, site: Site) -> Placed:
        return Placed(self.bases, Placement.of_edits(self.edits, site.start, site.end))

    def has_gap_of(self, scale: Scale) -> bool:
        return any(abs(growth) >= scale.shortest for _, growth in self.gaps)


class _Container(NamedTuple):
    """A whole allele, and where a part of one lies on it."""

    allele: int
    placement: Placement


def align_relatives(
    rows: Rows, scales: Sequence[Scale], fallbacks: Counter[str], doubts: Doubts
) -> Rows:
    """Realign the rows at each site that needs it. `fallbacks` counts those that are too large.

    `doubts` gets the columns at which a row may only seem to differ from its relative.
    """
    for scale in scales:
        if sites := disputed_sites(rows, scale):
            rewrite = Rewrite(rows)
            for site in sites:
                if site.end - site.start > _MAX_SITE_LENGTH:
                    fallbacks["site_too_large"] += 1
                else:
                    _align_site(rows, site, scale, rewrite, doubts)
            rows = rewrite.result()
    return rows


def _align_site(rows: Rows, site: Site, scale: Scale, rewrite: Rewrite, doubts: Doubts) -> None:
    ref = rows.ref[site.start : site.end]
    alleles, overhangs = _alleles_by_extent(rows, site, rewrite)
    ranks = np.array([sum(own) for own in overhangs])
    if scale.shortest >= MIN_SV_LENGTH:
        ranks = _with_long_ones_first(ranks, alleles)
    done: dict[int, _Aligned] = {}
    whole: dict[int, bytes] = {}
    for index, nearest in relatives_in_order(ref.tobytes(), [own.bases for own in alleles], ranks):
        allele = alleles[index]
        own, is_changed = _best_of_carriers(rows, site, allele)
        container = None
        if any(overhangs[index]):
            container = _containing(allele.bases, overhangs[index], whole, nearest)
            nearest = [container.allele] if container else nearest
        else:
            nearest = nearest and (_one_gap_away(allele.bases, whole, nearest) or nearest)
            whole[index] = allele.bases
        if nearest and _may_disagree(own, done[nearest[0]], scale):
            if container:
                relative, on_relative = done[container.allele], container.placement
            else:
                candidates = [done[other] for other in nearest]
                relative, on_relative = _best_relative(own.bases, candidates)
            is_fixed = _fixed_bases(len(own.bases), *overhangs[index])
            old, guide = own.placed(site), relative.placed(site)
            new = follow(ref, old, guide, on_relative, is_fixed)
            doubted = doubted_positions(Placed(own.bases, new.on_reference), guide, on_relative)
            for position in (site.start + doubted).tolist():
                doubts += [(carrier.row, position) for carrier in allele.carriers]
            if new.on_reference is not old.on_reference:
                alignment = Alignment(site.start, 0, new.on_reference.cigar(ref, own.bases))
                own = _Aligned.of(own.bases, Edits.of_alignment(alignment, own.bases))
                is_changed = True
        done[index] = own
        if is_changed:
            rewrite.realign(allele, own.edits)


def _with_long_ones_first(ranks: Ints, alleles: list[Allele]) -> Ints:
    """Refine the ranks by length. Alleles without a long gap between their lengths stay equal.

    The very first has no relative to correct it, and is the one with the fewest edits.
    """
    lengths = np.array([len(own.bases) for own in alleles])
    order = np.argsort(-lengths)
    ranks = ranks * len(alleles)
    ranks[order[1:]] += np.cumsum(-np.diff(lengths[order]) >= MIN_SV_LENGTH)
    edit_counts = [min(own.last_edit - own.first_edit for own in a.carriers) for a in alleles]
    ranks[np.lexsort((np.array(edit_counts), ranks))[0]] = -1
    return ranks


def _containing(
    bases: bytes, overhangs: tuple[int, int], whole: dict[int, bytes], nearest: list[int]
) -> _Container | None:
    """Find a whole allele that has all the bases of a row which ends in the site.

    Its sketch can mislead, as the reference stands in for what the row lacks.
    """
    before, after = overhangs
    own = bases[before : len(bases) - after]
    for other in dict.fromkeys([*nearest, *whole]):
        if own and (start := whole.get(other, b"").find(own)) >= 0:
            placement = Placement.joined(
                Placement.inserted_at(start, before),
                Placement.aligned_to(start + np.arange(len(own))),
                Placement.inserted_at(start + len(own), after),
            )
            return _Container(other, placement)
    return None


def _one_gap_away(bases: bytes, whole: dict[int, bytes], nearest: list[int]) -> list[int]:
    """Find an allele from which another differs by a single gap, and by nothing else.

    A tandem repeat loses a unit again and again, at different places. Two such alleles are nearest
    to each other, but their mismatches are no SNPs.
    """
    for other in dict.fromkeys([*nearest, *islice(whole, _MAX_ANCESTORS)]):
        if other in whole:
            shorter, longer = sorted((bases, whole[other]), key=len)
            head = common_prefix_length(as_bases(shorter), as_bases(longer))
            if longer.endswith(shorter[head:]):
                return [other]
    return []


def _best_relative(bases: Bases, candidates: list[_Aligned]) -> tuple[_Aligned, Placement]:
    """Align an allele to its candidates, and stop at one from which it differs only by gaps."""
    if len(candidates) == 1:
        return candidates[0], align_alleles(candidates[0].bases, bases)
    options = []
    for candidate in candidates:
        placement = align_alleles(candidate.bases, bases)
        scores = item_scores(candidate.bases, bases, placement)
        # A longer relative must not win by its length, so only the losses count.
        options.append((int(scores[scores < 0].sum()), candidate, placement))
        if scores[1::2].min() >= 0:
            break
    _, best, placement = max(options, key=lambda option: option[0])
    return best, placement


def _alleles_by_extent(
    rows: Rows, site: Site, rewrite: Rewrite
) -> tuple[list[Allele], list[tuple[int, int]]]:
    """Return the site's alleles, and how many bases at each end of each must stay where they are.

    Where a row has not begun or is over, it reads as the reference. Those bases and the row's own
    outermost one are fixed. Rows are carriers of one allele only if they agree in that too.
    """
    alleles = []
    overhangs: list[tuple[int, int]] = []
    for allele in rewrite.alleles(site.rows, site.start, site.end):
        by_extent: dict[tuple[int, int], list[Carrier]] = {}
        for carrier in allele.carriers:
            before = max(0, rows.starts.item(carrier.row) + 1 - site.start)
            after = max(0, site.end + 1 - rows.ends.item(carrier.row))
            by_extent.setdefault((before, after), []).append(carrier)
        alleles += [Allele(allele.bases, carriers) for carriers in by_extent.values()]
        overhangs += by_extent
    return alleles, overhangs


def _fixed_bases(length: int, before: int, after: int) -> Flags | None:
    if not before and not after:
        return None
    indexes = np.arange(length)
    return (indexes < before) | (indexes >= length - after)


def _best_of_carriers(rows: Rows, site: Site, allele: Allele) -> tuple[_Aligned, bool]:
    """Choose among the alignments that an allele's carriers have, and tell if they had several."""
    bases = as_bases(allele.bases)
    distinct = {}
    for carrier in allele.carriers:
        without_row = rows.edits.table[carrier.first_edit : carrier.last_edit, 1:]
        distinct[without_row.tobytes()] = carrier
    options = [
        _Aligned.of(bases, rows.edits.slice(carrier.first_edit, carrier.last_edit))
        for carrier in distinct.values()
    ]
    if len(options) == 1:
        return options[0], False
    ref = rows.ref[site.start : site.end]

    def best_first(option: _Aligned) -> tuple[int, int, list[tuple[int, int]]]:
        # A gap that touches a substitution would make one long record of two plain ones.
        runs = int(option.edits.starts_a_run().sum())
        return -int(item_scores(ref, *option.placed(site)).sum()), -runs, option.gaps

    return min(options, key=best_first), True


def _may_disagree(allele: _Aligned, relative: _Aligned, scale: Scale) -> bool:
    """If neither has a gap of this scale, they are left to the smaller sites."""
    return allele.gaps != relative.gaps and (allele.has_gap_of(scale) or relative.has_gap_of(scale))
