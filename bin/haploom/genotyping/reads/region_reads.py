"""One sample's reads in one region, each with the weight of its fragment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.genotyping.known.regions import Region
from haploom.genotyping.reads.belonging import chances_of_belonging
from haploom.genotyping.reads.duplicates import count_amplicon_reads, molecule_shares
from haploom.genotyping.reads.placements import Placements
from haploom.genotyping.reads.read_spool import Placed, placed_in
from haploom.genotyping.reads.survey import Survey

# Weights are whole numbers of this part of 1, so that the order of the reads cannot change a sum.
UNIT = 1024
_NEAR_START = 20
# A region's reads are gone through several times. Up to 35x of them stay in memory, as 170 MB.
_MAX_KEPT_BASES = 42_000_000


class Weighed(NamedTuple):
    """A batch. Each array has an item for each read."""

    placed: Placed
    fragments: Ints  # Numbers that no other batch has.
    shares: Floats
    chances: Floats  # Of belonging.

    @property
    def weights(self) -> Ints:
        return np.round(UNIT * self.shares * self.chances).astype(np.int64)

    def take(self, reads: Ints) -> "Weighed":
        return Weighed(
            self.placed.take(reads), self.fragments[reads], self.shares[reads], self.chances[reads]
        )


@dataclass(frozen=True)
class RegionReads:
    """All positions here count from the start of the region."""

    region: Region
    survey: Survey
    spools: Sequence[Path]
    amplicon_reads: int
    # For each read.
    shares: Floats
    chances: Floats
    # The batches, or none if they are too many and stay on disk.
    kept: Sequence[Placed] = ()

    @classmethod
    def of(cls, region: Region, survey: Survey, spools: Sequence[Path]) -> Self:
        batches = []
        kept = []
        bases = 0
        for batch in placed_in(region.number, spools):
            bases += len(batch.reads.bases.data)
            if bases <= _MAX_KEPT_BASES:
                kept.append(_placed_in_region(batch, region))
                batches.append(kept[-1].placements)
            else:
                kept.clear()
                batches.append(_in_region(batch.placements, region))
        if not batches:
            return cls(region, survey, spools, 0, np.zeros(0), np.zeros(0))
        placements = Placements.joined(batches)
        del batches
        shares = molecule_shares(placements)
        length = len(region.backbone.segments.data)
        chances = chances_of_belonging(placements, shares, length, survey.unmapped_share)
        starts = region.backbone.coordinates_of(placements.starts[placements.is_mapped])
        # All reads that run over the start of a sequence begin there.
        into_walk = starts - region.backbone.walk_starts[region.backbone.walks_at(starts)]
        amplicon_reads = count_amplicon_reads(starts[into_walk >= _NEAR_START])
        return cls(region, survey, spools, amplicon_reads, shares, chances, kept)

    def batches(self) -> Iterator[Weighed]:
        stored = placed_in(self.region.number, self.spools)
        start = 0
        for placed in self.kept or (_placed_in_region(batch, self.region) for batch in stored):
            own = slice(start, start + len(placed.reads))
            fragments = start + placed.placements.fragments
            yield Weighed(placed, fragments, self.shares[own], self.chances[own])
            start = own.stop


def _placed_in_region(batch: Placed, region: Region) -> Placed:
    tracks = batch.tracks.within(region.first_position, len(region.backbone.segments.data))
    return replace(batch, placements=_in_region(batch.placements, region), tracks=tracks)


def _in_region(placements: Placements, region: Region) -> Placements:
    """Count positions from the region's start. A read that lies elsewhere becomes unmapped."""
    length = len(region.backbone.segments.data)
    starts = np.clip(placements.starts - region.first_position, 0, length)
    ends = np.clip(placements.ends - region.first_position, 0, length)
    is_inside = starts < ends
    return Placements._make(map(np.array, placements))._replace(
        starts=np.where(is_inside, starts, -1),
        ends=np.where(is_inside, ends, -1),
        qualities=np.where(is_inside, placements.qualities, 0),
    )
