"""Where a genome has a region of another: the best copy of each part of it.

The region is searched for with its flanks, as an alignment would leave out a variant at its edge.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from haploom.core.arrays import Bases, Interval
from haploom.gene_copies.gene_search import Limits, find_copies, targets_of

_MIN_IDENTITY = 0.85
_FLANK = 500
# A part has half of the region's bases, but no fewer and no more than this are asked for.
_MIN_PART_LENGTHS = 100, 500


class RegionSearch:
    def __init__(self, contig: Bases, region: Interval, reference: Bases) -> None:
        start, end = region
        self.flanked = first, last = max(0, start - _FLANK), min(len(contig), end + _FLANK)
        self._is_in_region = np.zeros(last - first, np.bool_)
        self._is_in_region[start - first : end - first] = True
        fewest_bases = np.clip((end - start) / 2, *_MIN_PART_LENGTHS)
        limits = Limits(_MIN_IDENTITY, min(0.5, float(fewest_bases) / (last - first)))
        self._targets = targets_of([contig[first:last]], reference, limits)

    def best_places(self, contigs: Iterable[Bases]) -> dict[int, list[Interval]]:
        """Return intervals by their contig. Each has mostly a part that no better one has."""
        copies = find_copies(self._targets, contigs)
        table = copies.table

        def parts_of(copy: int, flags: np.ndarray) -> list[np.ndarray]:
            on_probe = flags[::-1] if table["is_reverse"][copy] else flags
            return [on_probe[hit.ref_start : hit.ref_end] for hit in copies.alignments(copy)]

        def count(copy: int, flags: np.ndarray) -> int:
            return sum(int(part.sum()) for part in parts_of(copy, flags))

        in_region = np.array([count(copy, self._is_in_region) for copy in range(len(table))])
        is_wanted = self._is_in_region.copy()
        places = defaultdict(list)
        for copy in np.lexsort((-table["covered"], -in_region * table["identity"])).tolist():
            if 2 * count(copy, is_wanted) > in_region[copy]:
                contig, start, end = table[["contig", "start", "end"]][copy].item()
                places[contig].append((start, end))
                for part in parts_of(copy, is_wanted):
                    part[:] = False
        return places
