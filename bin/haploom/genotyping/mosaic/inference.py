"""A sample's haplotypes in a region as mosaics, and how sure each of their variants is."""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Floats, Ints, offsets_of
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.genotyping.known.markers import Markers
from haploom.genotyping.known.panel import Panel
from haploom.genotyping.known.regions import Region
from haploom.genotyping.mosaic.copying import donor_chances, likeliest_donors
from haploom.genotyping.mosaic.counting import Fit
from haploom.genotyping.mosaic.recombining import recombine
from haploom.genotyping.mosaic.scores import score_units


class Mosaic(NamedTuple):
    """The first two have a row for each of the sample's haplotypes, which is called a *side*."""

    stretches: Ints  # In each block.
    chances: Floats  # That the side has each known variant.
    repeated_shares: Floats  # For each block, the share of its unit that has several copies.


def infer_mosaic(region: Region, fit: Fit, penalties: Floats, ploidy: int) -> Mosaic:
    """`penalties` has what each stretch adds to the log likelihood, besides its markers."""
    panel, markers = region.panel, region.markers
    scores = score_units(panel, markers, fit, penalties)
    donors = likeliest_donors(scores, ploidy)
    units = np.repeat(np.arange(donors.shape[1]), np.diff(markers.unit_firsts))
    whole = panel.stretches[donors[:ploidy, units], np.arange(panel.block_count)]
    by_side = [donor_chances(scores, donors[1 - side].copy()) for side in range(ploidy)]
    by_side = [chances / chances.sum(axis=1, keepdims=True) for chances in by_side]
    stretches = whole.copy()
    recombine(panel, markers, fit, np.sum(by_side, axis=0), stretches)
    chances = [
        _variant_chances(region, own[units].T, own_stretches, own_stretches != before)
        for own, own_stretches, before in zip(by_side, stretches, whole, strict=True)
    ]
    return Mosaic(stretches, np.array(chances), _repeated_shares(markers, stretches)[units])


def _repeated_shares(markers: Markers, stretches: Ints) -> Floats:
    """For each unit, the share of the mosaic's markers that it has more often than it has sides."""
    copies = np.bincount(markers.lists.joined(stretches.ravel()), minlength=len(markers.kmers))
    repeated, total = (
        np.diff(offsets_of(own)[markers.first_markers])
        for own in (copies * (copies > len(stretches)), copies)
    )
    return repeated / np.maximum(1, total)


def _variant_chances(region: Region, donors: Floats, chosen: Ints, is_recombined: Ints) -> Floats:
    """`donors` has a row for each known haplotype, with its chance in each block."""
    panel = region.panel
    weights = (donors * ~is_recombined).ravel()
    of_stretches = np.bincount(panel.stretches.ravel(), weights, len(panel.entries))
    of_stretches[chosen] += is_recombined
    carriers = np.repeat(of_stretches, np.diff(panel.variant_offsets))
    chances = np.bincount(panel.variant_numbers, carriers, len(panel.variant_starts)).astype(float)
    _credit_equal_lengths(region, donors, chosen, chances)
    return chances.clip(max=1)


def _credit_equal_lengths(region: Region, donors: Floats, chosen: Ints, chances: Floats) -> None:
    """Give a chosen long variant the chance of all donors whose unit is about as long.

    Donors with the same number of copies seldom have quite the same allele. Doubt about which of
    them is closest is no doubt about the copies.
    """
    panel, firsts = region.panel, region.markers.unit_firsts
    growths = _growths(panel)
    of_stretches = np.diff(offsets_of(growths[panel.variant_numbers])[panel.variant_offsets])
    variants = panel.variant_lists.joined(chosen)
    blocks = np.repeat(np.arange(len(chosen)), panel.variant_lists.sizes(chosen))
    is_long = abs(growths[variants]) >= MIN_SV_LENGTH
    for variant, block in zip(variants[is_long], blocks[is_long], strict=True):
        unit = firsts.searchsorted(block, "right") - 1
        own = slice(firsts[unit], firsts[unit + 1])
        apart = of_stretches[panel.stretches[:, own]].sum(axis=1) - of_stretches[chosen[own]].sum()
        is_alike = 2 * abs(apart) < abs(growths[variant])
        chances[variant] = max(chances[variant], donors[is_alike, block].sum())


def _growths(panel: Panel) -> Ints:
    return panel.variant_bases.lengths - (panel.variant_ends - panel.variant_starts)
