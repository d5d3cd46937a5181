"""Aligning all of a sample's reads in a region to the template, and summing them up."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.bundle import read_bundle
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.ordered_threads import results_in_order
from haploom.genotyping.local import projection
from haploom.genotyping.local.differences import (
    END,
    KINDS,
    MIN_MAPPING_QUALITY,
    START,
    WEIGHT,
    Differences,
    differences_of,
    run_kinds,
)
from haploom.genotyping.local.projection import Aligned, Target, aligned_to
from haploom.genotyping.local.remapping import Remapper
from haploom.genotyping.reads.region_reads import UNIT, RegionReads, Weighed


@dataclass(frozen=True)
class Pileup:
    """The reads' alignments to the template, which wait in files, and their sums."""

    files: list[Path]
    depths: Floats
    sure_depths: Floats
    differences: Differences
    chances: Ints  # A row for each lane, with its chances to make each kind of error.

    def batches(self) -> Iterator[Aligned]:
        return (Aligned.from_bundle(read_bundle(path)) for path in self.files)


def pile_up(
    reads: RegionReads, remapper: Remapper, target: Target, threads: int, scratch: Path
) -> Pileup:
    kinds = run_kinds(target.bases)

    def align(batch: Weighed) -> list[tuple[Aligned, Differences, Ints]]:
        results = []
        for part in remapper.remapped(batch):
            aligned, own_chances = aligned_to(target, part), np.zeros(KINDS, np.int64)
            results.append(
                (aligned, differences_of(aligned, target.bases, kinds, own_chances), own_chances)
            )
        return results

    files: list[Path] = []
    differences = []
    chances: dict[int, Ints] = defaultdict(lambda: np.zeros(KINDS, np.int64))
    steps = np.zeros((2, len(target.bases) + 1), np.int64)  # By how much each depth changes.
    for results in results_in_order((partial(align, own) for own in reads.batches()), threads):
        for aligned, found, own_chances in results:
            files.append(scratch / f"{len(files)}.aligned")
            aligned.as_bundle().write(files[-1])
            differences.append(found)
            chances[aligned.lane] += own_chances
            _add_depths(steps, aligned, found)
    depths, sure_depths = (np.cumsum(own[:-1]) / UNIT for own in steps)
    by_lane = np.array([chances[lane] for lane in range(max(chances, default=0) + 1)])
    return Pileup(files, depths, sure_depths, Differences.joined(differences), by_lane)


def _add_depths(steps: Ints, aligned: Aligned, found: Differences) -> None:
    """`steps` has a row for all reads, and one for those that are sure of their place."""
    weights = aligned.rows[:, projection.WEIGHT]
    is_sure = aligned.rows[:, projection.MAPPING_QUALITY] >= MIN_MAPPING_QUALITY
    starts, ends = aligned.spans
    # A read does not cover what it jumps over.
    jumps = found.rows[found.rows[:, END] - found.rows[:, START] >= MIN_SV_LENGTH]
    for own_steps, own_weights in zip(steps, (weights, weights * is_sure), strict=True):
        signed = np.append(own_weights, -jumps[:, WEIGHT])
        np.add.at(own_steps, np.append(starts, jumps[:, START]), signed)
        np.subtract.at(own_steps, np.append(ends, jumps[:, END]), signed)
