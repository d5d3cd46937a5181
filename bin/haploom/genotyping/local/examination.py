"""Testing one sample's mosaic against its reads in one region."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.ordered_threads import results_in_order
from haploom.genotyping.known.path_variants import trimmed
from haploom.genotyping.known.regions import Region
from haploom.genotyping.local import read_excerpts
from haploom.genotyping.local.alleles import Alleles, allele_priors, choose_alleles, spelled_alleles
from haploom.genotyping.local.call_windows import Window, as_table, make_windows
from haploom.genotyping.local.candidate_alleles import (
    LongCandidates,
    long_candidates,
    small_candidates,
)
from haploom.genotyping.local.error_rates import learn_costs
from haploom.genotyping.local.learning import genotype_windows
from haploom.genotyping.local.observations import Observations
from haploom.genotyping.local.pileup import Pileup, pile_up
from haploom.genotyping.local.projection import Target
from haploom.genotyping.local.realignment import Targets, excerpt_costs
from haploom.genotyping.local.remapping import Remapper
from haploom.genotyping.local.support import Support, count_support
from haploom.genotyping.local.template import Template
from haploom.genotyping.local.trust import (
    duplicated_at,
    trust_by_noise,
    trusts_by_copies,
    trusts_by_mapping,
)
from haploom.genotyping.local.window_genotypes import Genotypes, Layout
from haploom.genotyping.mosaic.inference import Mosaic
from haploom.genotyping.reads.region_reads import RegionReads

# Long candidates are rivals within this share of a read's length, and at most so many bases.
_RIVAL_SHARE, _MAX_RIVAL_DISTANCE = 0.1, 200
# A contig's allele is a seed if it is so long. Reads show the shorter ones themselves.
_MIN_ASSEMBLED_SEED = 15


@dataclass(frozen=True)
class Examination:
    mosaic: Mosaic
    template: Template
    # For each base of the template: of all reads, and of those that are sure of their place.
    depths: Floats
    sure_depths: Floats
    windows: list[Window]
    alleles: list[Alleles]
    order: Ints  # The windows along the haplotypes.
    genotypes: Genotypes
    support: Support
    mismatch_rate: float  # How often a side lacks the allele that the mosaic gave it.
    error_rate: float  # The reads' errors for each base.


def examine(
    reads: RegionReads,
    mosaic: Mosaic,
    primers: Ints,
    read_length: float,
    threads: int,
    scratch: Path,
) -> Examination:
    """`primers` has a row for each, with its start and end among the region's coordinates."""
    region = reads.region
    reference = region.backbone.bases
    template = Template.of([region.panel.path(own) for own in mosaic.stretches], region.backbone)
    remapper = Remapper.of(reads, template, threads, scratch)
    assembled = [trimmed(template.text, own) for own in remapper.variants]
    pileup = pile_up(
        reads, remapper, Target.of(template, _on_template(template, primers)), threads, scratch
    )
    del remapper

    found = pileup.differences
    error_costs, error_rate = learn_costs(found.rows, pileup.sure_depths, pileup.chances)
    small = small_candidates(found, pileup.sure_depths, error_costs)
    small += [own for own in assembled if _MIN_ASSEMBLED_SEED <= own.size < MIN_SV_LENGTH]
    reach = round(min(_MAX_RIVAL_DISTANCE, _RIVAL_SHARE * read_length))
    long = long_candidates(found, assembled, pileup.depths, reach)
    long = (own for own in long if not _is_of_copies(own, region, mosaic, template, read_length))
    windows = make_windows(template, reference, small, long)

    alleles, seen = _observe(pileup, template, reference, windows, error_costs, threads)
    starts = as_table(windows)[0]
    positions = template.positions_beside(starts)
    trusts = trusts_by_mapping(starts, pileup.depths, pileup.sure_depths)
    trusts *= trusts_by_copies(duplicated_at(region, mosaic, positions), read_length)
    trusts *= trust_by_noise(error_rate)
    layout = _layout(positions, windows, alleles, trusts)
    priors = allele_priors(region, mosaic.chances, windows, alleles, error_rate)
    is_of_mosaic = np.array([own.is_of_mosaic for own in windows], np.int64)
    genotypes, mismatch_rate = genotype_windows(seen, layout, priors, is_of_mosaic)
    support = count_support(seen, layout.allele_counts, genotypes.called)
    depths = pileup.depths, pileup.sure_depths
    return Examination(
        mosaic,
        template,
        *depths,
        windows,
        alleles,
        layout.order,
        genotypes,
        support,
        mismatch_rate,
        error_rate,
    )


def _is_of_copies(
    long: LongCandidates, region: Region, mosaic: Mosaic, template: Template, read_length: float
) -> bool:
    """Tell whether reads may only seem to jump, from one long copy of a duplication to another."""
    middle = template.positions_beside(np.array([(long.start + long.end) // 2]))
    return bool(
        long.end - long.start > read_length and duplicated_at(region, mosaic, middle)[0] > 0.5
    )


def _on_template(template: Template, intervals: Ints) -> Ints:
    """Find intervals of the reference on the template's first side."""
    if not len(intervals):
        return intervals
    offsets = np.flatnonzero((template.coordinates >= 0) & (template.side_bits & 1 > 0))
    starts, ends = template.coordinates[offsets].searchsorted(intervals.T)
    return np.column_stack([offsets[starts[starts < ends]], offsets[ends[starts < ends] - 1] + 1])


def _observe(
    pileup: Pileup,
    template: Template,
    reference: bytes,
    windows: list[Window],
    error_costs: Floats,
    threads: int,
) -> tuple[list[Alleles], Observations]:
    starts, ends, _ = as_table(windows)
    is_long = np.array([own.is_long for own in windows], np.bool_)
    found = [read_excerpts.excerpts_of(batch, starts, ends, is_long) for batch in pileup.batches()]
    alleles = choose_alleles(template, reference, windows, spelled_alleles(found))
    targets = Targets.of(template.text, windows, alleles)
    tasks = (partial(excerpt_costs, own, targets, error_costs) for own in found)
    costs = list(results_in_order(tasks, threads))
    tables = [own.rows[:, : read_excerpts.WINDOW + 1].copy() for own in found]
    del found
    return alleles, Observations.of(tables, costs, len(windows))


def _layout(
    positions: Ints, windows: list[Window], alleles: list[Alleles], trusts: Floats
) -> Layout:
    return Layout(
        np.argsort(positions, kind="stable"),
        np.array([len(own.bases) for own in alleles], np.int64),
        np.array([[*own.of_sides, -1][:2] for own in alleles], np.int64).reshape(-1, 2),
        np.array([own.is_repeat for own in windows], np.int64),
        positions,
        trusts,
    )
