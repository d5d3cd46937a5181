"""Reads that the first pass has placed, and the files in which they wait for the second."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Ints, changes, distinct, ranges
from haploom.core.bundle import Bundle
from haploom.core.spool import add_to_spool, read_spool
from haploom.formats.reads.read_batches import BATCH_BASES, BatchMeta, Reads
from haploom.genotyping.reads.placements import Placements
from haploom.genotyping.reads.tracks import Tracks

# Reads are sorted by region once they have this many bases for each region,
_BUFFERED_BASES_PER_REGION = 200_000
# and this many in all.
_MIN_BUFFERED_BASES = 4 * BATCH_BASES


@dataclass(frozen=True)
class Placed:
    reads: Reads
    placements: Placements
    tracks: Tracks
    longest_fragment: int  # The limit on a proper pair, or 0 for single reads.

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate batches of one `kind`."""
        first = parts[0].reads
        return cls(
            replace(
                Reads.joined([part.reads for part in parts]), paired=first.paired, lane=first.lane
            ),
            Placements.joined([part.placements for part in parts]),
            Tracks.joined([part.tracks for part in parts], [len(part.reads) for part in parts]),
            parts[0].longest_fragment,
        )

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        return cls(
            Reads.from_bundle(bundle),
            Placements(*(bundle[f"placed_{name}"] for name in Placements._fields)),
            Tracks(*(bundle[f"track_{name}"] for name in Tracks._fields)),
            bundle.meta_as(BatchMeta).longest_fragment,
        )

    @property
    def kind(self) -> tuple[int, int]:
        return self.reads.lane, self.longest_fragment

    def as_bundle(self) -> Bundle:
        arrays = {f"placed_{name}": column for name, column in self.placements._asdict().items()}
        arrays |= {f"track_{name}": column for name, column in self.tracks._asdict().items()}
        return self.reads.as_bundle(self.longest_fragment) | Bundle({}, arrays)

    def take(self, reads: Ints) -> Self:
        return type(self)(
            self.reads.take(reads),
            self.placements.take(reads),
            self.tracks.of_reads(reads),
            self.longest_fragment,
        )


class RegionSpools:
    """Adds each fragment to the spool of every region in which one of its reads begins or ends.

    `spans` has a row for each region, with its interval of positions. `spool_of_region` gives its
    spool and its key in that.
    """

    def __init__(self, spans: Ints, spool_of_region: Callable[[int], tuple[Path, int]]) -> None:
        self._starts, self._ends = spans.T.copy()
        self._spool_of_region = spool_of_region
        self._waiting: dict[tuple[int, int], list[Placed]] = defaultdict(list)  # By kind.
        self._waiting_bases = 0
        self._most_bases = max(_MIN_BUFFERED_BASES, _BUFFERED_BASES_PER_REGION * len(spans))

    def add(self, batch: Placed) -> None:
        self._waiting[batch.kind].append(batch)
        self._waiting_bases += len(batch.reads.bases.data)
        if self._waiting_bases >= self._most_bases:
            self.flush()

    def flush(self) -> None:
        while self._waiting:
            batch = Placed.joined(self._waiting.popitem()[1])
            for region, reads in self._reads_by_region(batch):
                packed = batch.take(reads).as_bundle().packed()
                spool, key = self._spool_of_region(region)
                add_to_spool(spool, packed, key)
        self._waiting_bases = 0

    def _reads_by_region(self, batch: Placed) -> Iterator[tuple[int, Ints]]:
        count = len(batch.reads)
        keys = []
        for positions in batch.placements.starts, batch.placements.ends - 1:
            # A position in a margin is in two regions.
            lowest = self._ends.searchsorted(positions, "right")
            region_counts = self._starts.searchsorted(positions, "right") - lowest
            regions = ranges(lowest, region_counts)
            reads = np.repeat(np.arange(count), region_counts)
            mates = reads ^ 1 if batch.reads.paired else reads
            keys += [regions * count + reads, regions * count + mates]
        regions, reads = np.divmod(distinct(*keys), max(1, count))
        firsts = np.flatnonzero(changes(regions))
        return zip(regions[firsts].tolist(), np.split(reads, firsts[1:]), strict=False)


def placed_in(region: int, spools: Sequence[Path]) -> Iterator[Placed]:
    """Yield a region's reads in batches of a useful size, in the same order each time."""
    waiting: dict[tuple[int, int], list[Placed]] = defaultdict(list)
    bases: dict[tuple[int, int], int] = defaultdict(int)
    for spool in spools:
        for batch in map(Placed.from_bundle, read_spool(spool, region)):
            kind = batch.kind
            waiting[kind].append(batch)
            bases[kind] += len(batch.reads.bases.data)
            if bases[kind] >= BATCH_BASES // 2:
                del bases[kind]
                yield Placed.joined(waiting.pop(kind))
    yield from map(Placed.joined, waiting.values())
