"""One sample's reads in one region: which of them count, and the new alleles that they show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from haploom.arrays import Flags
from haploom.formats.reads import MAX_SHORT_READ_LENGTH
from haploom.formats.texts import Texts
from haploom.genotyping.admission import Admission
from haploom.genotyping.duplicates import are_originals
from haploom.genotyping.edits import Edit, FoundEdits
from haploom.genotyping.novel import assembled_edits, local_contigs
from haploom.genotyping.placed import Placed, placed_in
from haploom.genotyping.placements import Placements
from haploom.genotyping.ploidy import Ploidy
from haploom.genotyping.regions import Region
from haploom.genotyping.survey import Survey
from haploom.genotyping.tally import supported_edits
from haploom.mapping.index import GraphIndex


@dataclass(frozen=True)
class Sample:
    ploidy: Ploidy
    survey: Survey
    spools: Sequence[Path]  # Those that have its reads of the region.


@dataclass(frozen=True)
class RegionReads:
    """The reads stay on disk. All positions here count from the start of the region."""

    sample: Sample
    region: Region
    # For each read.
    is_original: Flags
    is_believed: Flags
    admission: Admission | None  # None if there are no reads.
    edits: list[Edit]  # Those that enough believed reads show.

    @classmethod
    def of(cls, sample: Sample, region: Region) -> Self:
        batches = [(own.placements, own.edits) for own in placed_in(region.number, sample.spools)]
        if not batches:
            return cls(sample, region, np.zeros(0, np.bool_), np.zeros(0, np.bool_), None, [])
        sizes = [len(placements.starts) for placements, _ in batches]
        placements = Placements.joined([placements for placements, _ in batches])
        found = FoundEdits.joined([edits for _, edits in batches], sizes)
        del batches

        length = len(region.graph.segments.data)
        is_original = are_originals(placements)
        placements = _in_region(placements, region)
        survey = sample.survey
        admission = Admission.of(placements, is_original, length, survey.has_foreign_reads)
        is_believed = admission.believed(placements)

        first = region.first_position
        found = found._replace(lefts=found.lefts - first, rights=found.rights - first)
        is_inside = (found.lefts >= 0) & (found.rights < length)
        found = found.take(np.flatnonzero(is_inside & (is_original & is_believed)[found.reads]))
        fragments = placements.fragments[found.reads]
        depths = admission.depths_at(found.lefts)
        edits = supported_edits(found, fragments, depths, survey.error_rates.is_noisy)
        return cls(sample, region, is_original, is_believed, admission, edits)

    def batches(self) -> Iterator[tuple[Placed, Flags]]:
        """Yield the reads without their duplicates, and whether each is believed."""
        start = 0
        for batch in placed_in(self.region.number, self.sample.spools):
            own = slice(start, start + len(batch.reads))
            start = own.stop
            kept = np.flatnonzero(self.is_original[own])
            batch = batch.take(kept)
            placements = _in_region(batch.placements, self.region)
            yield replace(batch, placements=placements), self.is_believed[own][kept]

    def new_alleles(self, index: GraphIndex, threads: int, scratch: Path) -> list[Edit]:
        """Return the edits of the reads, and those of contigs of the loose reads."""
        if self.admission is None or self.sample.survey.error_rates.is_noisy:
            return self.edits
        contigs = local_contigs(self._loose_reads(), self.sample.survey.stray_contigs, scratch)
        assembled = assembled_edits(index, contigs, threads)
        if not self.sample.survey.needs_caution:
            return self.edits + assembled
        admits = self.admission.admits_at(np.array([edit.left for edit in assembled], np.int64))
        # A duplication raises the depth, so its junction is in no window that admits loose reads.
        pairs = zip(assembled, admits, strict=True)
        return self.edits + [edit for edit, is_admitted in pairs if is_admitted or edit.is_long]

    def _loose_reads(self) -> Iterator[Texts]:
        for batch, is_believed in self.batches():
            placements = batch.placements
            is_chosen = ~placements.fits & (batch.reads.bases.lengths <= MAX_SHORT_READ_LENGTH)
            if self.sample.survey.has_foreign_reads:
                is_chosen &= placements.in_either_mate(is_believed) | placements.is_anchored
            yield batch.reads.bases.take(np.flatnonzero(is_chosen))


def _in_region(placements: Placements, region: Region) -> Placements:
    """Count positions from the region's start. A read that lies elsewhere becomes unmapped."""
    length = len(region.graph.segments.data)
    starts = np.clip(placements.starts - region.first_position, 0, length)
    ends = np.clip(placements.ends - region.first_position, 0, length)
    is_inside = starts < ends
    return placements._replace(
        starts=np.where(is_inside, starts, -1),
        ends=np.where(is_inside, ends, -1),
        qualities=np.where(is_inside, placements.qualities, 0),
    )
