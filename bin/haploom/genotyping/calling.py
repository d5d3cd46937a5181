"""The second pass: genotyping all samples in one region.

Each sample is first solved alone: its mosaic is inferred, and tested against its reads. The new
alleles of all samples then get sites, beside the known ones, and every sample is called at each.
"""

import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, narrowed
from haploom.formats.files.scratch import scratch_folder
from haploom.genotyping.known.backbone import Locus
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.known.regions import Region
from haploom.genotyping.local.examination import examine
from haploom.genotyping.local.inversions import Crossings, count_crossings
from haploom.genotyping.mosaic.counting import count_markers, fit_of
from haploom.genotyping.mosaic.deletion_support import stretch_penalties
from haploom.genotyping.mosaic.inference import infer_mosaic
from haploom.genotyping.ploidy import Ploidy, Span
from haploom.genotyping.reads.region_reads import RegionReads
from haploom.genotyping.reads.survey import Survey
from haploom.genotyping.records import genotype_vcf, loci
from haploom.genotyping.records.alike_sites import SiteTable, alike_sites
from haploom.genotyping.records.calls import Call, Genotyper
from haploom.genotyping.records.consensus import Piece, pieces_of
from haploom.genotyping.records.inversion_calls import call_inversion
from haploom.genotyping.records.record_sites import Site, sites_of
from haploom.genotyping.user_intervals import Feature


class Sample(NamedTuple):
    ploidy: Ploidy
    survey: Survey
    spools: Sequence[Path]  # Those that have its reads of the region.


class Wishes(NamedTuple):
    """What the user has given, and asked for besides the VCF."""

    primers: Sequence[Feature] = ()
    loci: Sequence[Feature] = ()
    consensus: bool = False
    nested: bool = False

    @property
    def needs_plasmids(self) -> bool:
        return self.consensus or self.nested


class SampleCalls(NamedTuple):
    entries: genotype_vcf.Column
    counts: Counter[str]
    pieces: list[Piece]
    # Each item is a locus's number, a haplotype's, and its distances in the region's core.
    distances: list[tuple[int, int, loci.Distances]]


def call_region(
    region: Region,
    samples: Sequence[Sample],
    sequence_names: Sequence[str],
    longest_known: int,
    wishes: Wishes,
    threads: int,
    scratch: Path,
) -> tuple[list[genotype_vcf.Head], list[SampleCalls]]:
    """A known allele that replaces more than `longest_known` bases is listed only if called."""
    found: set[Variant] = set()
    # All samples but the last wait on disk, so that a cohort takes little more memory than one.
    files = [scratch / f"{number}.solved" for number in range(len(samples) - 1)]
    for number, sample in enumerate(samples):
        solved = _solve(region, sample, wishes.primers, threads, scratch)
        found |= solved.variants()
        if number < len(files):
            files[number].write_bytes(pickle.dumps(solved))
            del solved
    sites = sites_of(region, found, longest_known)
    heads = genotype_vcf.heads(sequence_names, region.backbone, sites)
    table = SiteTable.of(sites, region.panel.variants)
    last = _report(region, solved, sites, table, heads, wishes)
    del solved
    earlier = (
        _report(region, pickle.loads(own.read_bytes()), sites, table, heads, wishes)
        for own in files
    )
    return heads, [*earlier, last]


@dataclass(frozen=True)
class _Solved:
    """A sample's haplotypes in a region, for each ploidy that it has there."""

    parts: list[Span]
    genotypers: dict[int, Genotyper]
    crossings: dict[tuple[int, int], Crossings]
    read_counts: Counter[str]

    def variants(self) -> set[Variant]:
        by_ploidy = {ploidy: own.variants for ploidy, own in self.genotypers.items()}
        return {
            variant
            for part in self.parts
            for variant in by_ploidy[part.ploidy]
            if part.start <= variant.start < part.end
        }

    def examples(self, sites: SiteTable) -> Ints:
        """Return, for each site, the first site at which the sample has the same call."""
        _, ends, ploidies = np.array(self.parts).T
        ploidy_of_site = ploidies[ends.searchsorted(sites.starts, "right")]
        examples = np.arange(len(sites.starts))
        for ploidy, genotyper in self.genotypers.items():
            chosen = np.flatnonzero(ploidy_of_site == ploidy)
            examples[chosen] = alike_sites(sites, genotyper, chosen)
        return examples

    def calls(self, sites: Sequence[Site]) -> Iterator[Call]:
        ends = np.array([part.end for part in self.parts])
        for site, part in zip(
            sites, ends.searchsorted([own.start for own in sites], "right"), strict=True
        ):
            ploidy = self.parts[part].ploidy
            if site.variants:
                yield self.genotypers[ploidy].call(site)
            else:
                yield call_inversion(self.crossings[site.start, site.end], ploidy)

    def within(self, interval: range) -> Iterator[tuple[range, Genotyper]]:
        """Cut an interval of coordinates where the ploidy changes."""
        for start, end, ploidy in self.parts:
            if own := range(max(start, interval.start), min(end, interval.stop)):
                yield own, self.genotypers[ploidy]


def _solve(
    region: Region, sample: Sample, primers: Sequence[Feature], threads: int, scratch: Path
) -> _Solved:
    backbone, markers = region.backbone, region.markers
    reads = RegionReads.of(region, sample.survey, sample.spools)
    parts = sample.ploidy.spans(backbone)
    starts, _, ploidies = np.array(parts).T
    of_markers = ploidies[
        starts.searchsorted(backbone.coordinates_of(markers.positions), "right") - 1
    ]
    counted = count_markers(markers, backbone, reads.batches())
    fit, depth = fit_of(region, counted, of_markers)
    penalties = stretch_penalties(region, counted.jumps, depth)
    intervals = [(own.start, own.stop) for _, own in _in_region(region, primers)]
    own_primers = np.array(intervals, np.int64).reshape(-1, 2)
    genotypers = {}
    for ploidy in sorted(set(ploidies.tolist())):
        mosaic = infer_mosaic(region, fit, penalties, ploidy)
        with scratch_folder(scratch) as own:
            found = examine(reads, mosaic, own_primers, counted.read_length, threads, own)
        genotypers[ploidy] = Genotyper(region, found, counted.read_length)
    crossings = zip(region.inversions, count_crossings(region, reads.batches()), strict=True)
    untrimmed = 0 if primers else reads.amplicon_reads
    read_counts = Counter(reads=len(reads.shares), reads_with_primers=untrimmed)
    read_counts["errors_per_megabase"] = round(1e6 * found.error_rate) * len(reads.shares)
    return _Solved(parts, genotypers, dict(crossings), read_counts)


def _in_region(region: Region, features: Sequence[Feature]) -> Iterator[tuple[int, range]]:
    """Yield the number and the coordinates of each feature that overlaps the region."""
    backbone = region.backbone
    sequences = set(backbone.walks[:, 0].tolist())
    for number, (sequence, start, end, _) in enumerate(features):
        if sequence in sequences:
            own = range(*(backbone.coordinate(Locus(sequence, at)) for at in (start, end)))
            if own:
                yield number, own


def _report(
    region: Region,
    solved: _Solved,
    sites: list[Site],
    table: SiteTable,
    heads: list[genotype_vcf.Head],
    wishes: Wishes,
) -> SampleCalls:
    examples, call_of_site, site_counts = np.unique(
        solved.examples(table), return_inverse=True, return_counts=True
    )
    called_sites = [sites[number] for number in examples.tolist()]
    calls = list(solved.calls(called_sites))
    pieces: list[Piece] = []
    if wishes.consensus:
        has_doubts = np.array([bool(call.doubts) for call in calls], np.bool_)[call_of_site]
        failed = {own for number in np.flatnonzero(has_doubts) for own in sites[number].variants}
        for interval, genotyper in solved.within(region.core):
            pieces += pieces_of(genotyper, region.backbone, interval, failed)
    distances = []
    if wishes.loci:
        qualities = {
            site[:2]: calls[number].genotype_quality
            for site, number in zip(sites, call_of_site.tolist(), strict=True)
        }
        for number, locus in _in_region(region, wishes.loci):
            in_core = range(max(locus.start, region.core.start), min(locus.stop, region.core.stop))
            distances += [
                (number, side, loci.distances(region, haplotype, interval, qualities))
                for interval, genotyper in solved.within(in_core)
                if not genotyper.coverage.is_blind[interval.start : interval.stop].all()
                for side, haplotype in enumerate(genotyper.haplotypes)
            ]
    counts = _counted(called_sites, calls, site_counts.tolist())
    counts.update(solved.read_counts)
    entries = genotype_vcf.entries([heads[number] for number in examples.tolist()], calls)
    column = genotype_vcf.Column(list(entries), narrowed(call_of_site))
    return SampleCalls(column, counts, pieces, distances)


def _counted(sites: Sequence[Site], calls: Sequence[Call], site_counts: list[int]) -> Counter[str]:
    """Each call stands for so many sites. One that shows a variant stands for its own alone."""
    counts = Counter(sites=sum(site_counts))
    for site, call, site_count in zip(sites, calls, site_counts, strict=True):
        counts["missing"] += site_count * ("NoReads" in call.doubts)
        counts["covered_over"] += call.is_covered_over
        counts["mixed"] += "Mixed" in call.doubts
        if call.is_variant:
            counts["variant"] += 1
            counts["filtered"] += bool(call.doubts)
            counts["new"] += sum(
                not site.known[allele - 1] for allele in set(call.genotype) if allele
            )
    return counts
