"""The known haplotypes that are closest to a sample's, at the user's loci.

Two haplotypes differ by the variants that only one of them has. Each of those counts against the
known haplotype as much as the sample's genotype there is sure, and a long one more. So the lead of
the closest haplotypes over the next is a quality, on the Phred scale.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from haploom.formats.sheets.formula_guard import as_cell
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.known.regions import Region
from haploom.genotyping.records.qualities import MAX_GENOTYPE_QUALITY
from haploom.genotyping.records.sample_haplotypes import Haplotype
from haploom.genotyping.user_intervals import Feature

HEADER = "sample\tlocus\thaplotype\tclosest\tquality\tdifferences\tlength_difference\n"
# A variant counts once more for so many of its bases.
_BASES_PER_VARIANT = 100
# By the name of a known haplotype: the cost, the differing variants, and the sample's extra length.
Distances = dict[str, list[int]]


def distances(
    region: Region, haplotype: Haplotype, interval: range, qualities: Mapping[tuple[int, int], int]
) -> Distances:
    """`qualities` has the GQ of each site, by its interval. Sites without reads do not count."""
    panel = region.panel

    def is_there(variant: Variant) -> bool:
        """A deletion that starts before the locus may take all of it."""
        return variant.start in interval or variant.start < interval.start < variant.end

    def measures(variant: Variant) -> list[int]:
        quality = qualities.get(variant[:2], 0) if is_there(variant) else 0
        weight = 1 + variant.size // _BASES_PER_VARIANT
        return [quality * weight, int(quality > 0), variant.growth * (quality > 0)]

    own = {
        source.known or variant: variant
        for variant, source in haplotype.sources.items()
        if is_there(variant)
    }
    total = np.array([[0, 0, 0], *map(measures, own.values())]).sum(axis=0)
    first, end = panel.variant_starts.searchsorted([interval.start, interval.stop])
    reaching = [number for number in range(first) if panel.variants[number].end > interval.start]
    # What each known variant adds to the distance of a haplotype that has it.
    added = np.zeros((len(panel.variants), 3), np.int64)
    for number in [*reaching, *range(first, end)]:
        variant = panel.variants[number]
        if variant in own:
            added[number] = -np.array(measures(own[variant]))
            # A long allele with changes of the sample's own is still one difference.
            added[number, 1:] += own[variant] != variant, own[variant].growth - variant.growth
        else:
            added[number] = np.array(measures(variant)) * [1, 1, -1]
    block_starts = region.backbone.coordinates[panel.block_firsts]
    start = panel.variants[reaching[0]].start if reaching else interval.start
    low = max(0, block_starts.searchsorted(start) - 1)
    blocks = slice(low, block_starts.searchsorted(interval.stop, "right"))
    return {
        name: (total + added[panel.variant_lists.joined(stretches[blocks])].sum(axis=0)).tolist()
        for name, stretches in zip(panel.names, panel.stretches, strict=True)
    }


def summed(parts: Sequence[Distances]) -> Distances:
    """Join a locus's regions. A haplotype that one of them lacks has the reference's there."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.sum(
            [part.get(name) or next(iter(part.values())) for part in parts], axis=0
        ).tolist()
        for name in names
    }


def rows(sample: str, locus: Feature, haplotypes: Iterable[Distances]) -> Iterator[str]:
    for number, own in enumerate(haplotypes, 1):
        ranked = sorted(own.values())
        cells: list[object] = [".", 0, ".", "."]
        if ranked:
            cost, variants, growth = ranked[0]
            closest = [name for name, distance in own.items() if distance[0] == cost]
            lead = min((own[0] - cost for own in ranked if own[0] > cost), default=0)
            cells = [as_cell(",".join(closest)), min(MAX_GENOTYPE_QUALITY, lead), variants, growth]
        yield "\t".join(map(str, [as_cell(sample), as_cell(locus.name), number, *cells])) + "\n"
