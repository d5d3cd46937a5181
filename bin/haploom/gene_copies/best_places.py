"""Where a genome has a region of another: the best copy of each part of it."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from haploom.core.arrays import Bases, Interval
from haploom.gene_copies.gene_search import Limits, find_copies, seeds_for
from haploom.gene_copies.gene_seeds import GeneSeeds

_MIN_IDENTITY = 0.85
# A part has so many bases, or else half of the region's.
_MIN_PART_LENGTH = 500


def _limits(length: int) -> Limits:
    return Limits(_MIN_IDENTITY, min(0.5, _MIN_PART_LENGTH / length))


def seeds_of_region(region: Bases, reference: Bases) -> GeneSeeds:
    return seeds_for([region], reference, _limits(len(region)))


def best_places(seeds: GeneSeeds, contigs: Iterable[Bases]) -> dict[int, list[Interval]]:
    """Return intervals by their contig. Most of each is of a part that no better one has."""
    length = int(seeds.offsets[1])
    copies = find_copies(seeds, contigs, _limits(length))
    table = copies.table
    is_taken = np.zeros(length, np.bool_)
    places = defaultdict(list)
    for copy in np.argsort(-table["covered"] * table["identity"], kind="stable").tolist():
        contig, start, end, is_reverse = table[["contig", "start", "end", "is_reverse"]][
            copy
        ].item()
        on_probe = is_taken[::-1] if is_reverse else is_taken
        parts = [on_probe[hit.ref_start : hit.ref_end] for hit in copies.alignments(copy)]
        if 2 * sum(map(np.count_nonzero, parts)) < table["covered"][copy]:
            places[contig].append((start, end))
            for part in parts:
                part[:] = True
    return places
