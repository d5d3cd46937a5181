"""The records of a region. Variants that replace the same bases are the alleles of one *site*.

Every known variant has a site, and a new one only if some sample has it. Sites may overlap.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.known.regions import Region


class Site(NamedTuple):
    start: int
    end: int
    variants: list[Variant]  # Allele 1 is the first. An inversion has none.
    known: list[bool]  # For each, whether a haplotype of the graph has it.


def sites_of(region: Region, found: Iterable[Variant], longest_known: int) -> list[Site]:
    """A known variant that replaces more than `longest_known` bases is listed only if `found`."""
    known = set(region.panel.variants)
    listed = {own for own in known if own.end - own.start <= longest_known}.union(found)
    reference = region.backbone.bases
    variants = sorted(
        own
        for own in listed
        if own.size and own.start in region.core and b"N" not in reference[own.start : own.end]
    )
    sites = [
        Site(start, end, [], [True]) for start, end in region.inversions if start in region.core
    ]
    for (start, end), group in groupby(variants, key=lambda own: (own.start, own.end)):
        alleles = sorted(group, key=lambda own: own not in known)
        sites.append(Site(start, end, alleles, [own in known for own in alleles]))
    return sorted(sites, key=lambda site: (site.start - needs_anchor(site), site.start, site.end))


def needs_anchor(site: Site) -> bool:
    """Tell whether a VCF writes the site with a base beside it, as it allows no empty allele."""
    return (
        site.start == site.end or not site.variants or not all(own.bases for own in site.variants)
    )
