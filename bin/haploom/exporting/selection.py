"""The part of a build that an export or a picture is of."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from haploom.core.store import starts_in_store
from haploom.exporting.region_lookup import Region, parse_region
from haploom.results.folder import Folder
from haploom.results.genomes import Genome, choose_genomes


class Selection(NamedTuple):
    region: Region | None
    genomes: list[Genome]  # In the order of the build.

    @classmethod
    def of(cls, folder: Folder, region: str | None, samples: str | Sequence[str] | None) -> Self:
        parsed = parse_region(folder, region) if region else None
        return cls(parsed, choose_genomes(folder, samples))

    @property
    def haplotypes(self) -> list[Genome]:
        """The genomes without the reference."""
        return [genome for genome in self.genomes if genome.number is not None]

    @property
    def numbers(self) -> list[int]:
        """Each haplotype's number in the folder, which is also its place in a row of genotypes."""
        return [genome.number for genome in self.genomes if genome.number is not None]

    def interval(self, folder: Folder) -> tuple[int, int]:
        """Return the region, or the whole reference, as positions of the reference's store."""
        lengths = folder.reference.lengths
        starts = starts_in_store(np.array(lengths)).tolist()
        if self.region is None:
            return 0, starts[-1] + lengths[-1]
        offset = starts[folder.reference.names.index(self.region.chrom)]
        return offset + self.region.start, offset + self.region.end
