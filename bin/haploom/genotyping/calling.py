"""The second pass: genotyping all samples in one region.

First each sample's new alleles are found, from what the first pass kept, and all are added to the
region's graph. Then each sample's reads are mapped to that graph, and its haplotypes are found as
paths. So every sample is tested for every sample's alleles.
"""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from haploom.arrays import Flags, Ints
from haploom.formats.bundle import Bundle
from haploom.formats.reads import Reads
from haploom.formats.spool import add_to_spool, read_spool
from haploom.formats.steps import segment_index
from haploom.genotyping.augmentation import Augmented, add_edits
from haploom.genotyping.backbone import Backbone
from haploom.genotyping.evidence import RegionReads, Sample
from haploom.genotyping.genotypes import Call, Genotyper
from haploom.genotyping.network import Network, forward_steps, haplotype_depth
from haploom.genotyping.phasing import Phased, Witnesses, phase
from haploom.genotyping.pileup import IGNORED, Pileup
from haploom.genotyping.placed import Placed
from haploom.genotyping.placements import Placements
from haploom.genotyping.ploidy import Ploidy
from haploom.genotyping.regions import Region
from haploom.genotyping.sites import Site, Sites
from haploom.genotyping.vcf import Entry, entries
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping import hits
from haploom.mapping.hits import Hits
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_one_batch, results_in_order


@dataclass(frozen=True)
class RegionCalls:
    sites: list[Site]  # In the order of a VCF.
    # For each sample.
    columns: list[list[Entry]]
    counts: list[Counter[str]]


def call_region(
    region: Region, samples: Sequence[Sample], longest_known: int, threads: int, scratch: Path
) -> RegionCalls:
    """A known allele that replaces more than `longest_known` bases is listed only if called."""
    own_reads = [RegionReads.of(sample, region) for sample in samples]
    index = GraphIndex.build(region.graph)
    edits = [edit for reads in own_reads for edit in reads.new_alleles(index, threads, scratch)]
    augmented = add_edits(region.graph, edits)
    index = GraphIndex.build(augmented.graph)
    backbone = Backbone.of(augmented.graph)
    flanks = [flank for edit in edits if edit.is_long for flank in (edit.left, edit.right)]
    junctions = np.sort(np.array(flanks, np.int64))
    caller = _Caller(augmented, backbone, index, junctions, threads, scratch / "crossings")
    solved = [caller.solve(reads) for reads in own_reads]

    found = Sites(augmented, backbone)
    for walk in augmented.graph.walks:
        found.add_walk(walk.steps, longest_known)
    for sample in solved:
        for segments in sample.walks:
            found.add_walk(forward_steps(segments), sys.maxsize)
    in_core = (site for site in found if region.core_start <= site.locus < region.core_end)
    sites = sorted(in_core, key=lambda site: site.locus)

    result = RegionCalls(sites, [], [])
    for sample in solved:
        calls = list(sample.calls(sites))
        result.columns.append(list(entries(sites, calls)))
        result.counts.append(_counted(sites, calls))
    return result


@dataclass(frozen=True)
class _Solved:
    """A sample's haplotypes in a region, for each ploidy that it has there."""

    ploidy: Ploidy
    genotypers: dict[int, Genotyper]

    @property
    def walks(self) -> list[Ints]:
        return [walk for own in self.genotypers.values() for walks in own.walks for walk in walks]

    def calls(self, sites: Sequence[Site]) -> Iterator[Call]:
        for ploidy, alike in groupby(sites, key=lambda site: self.ploidy.at(site.locus)):
            yield from self.genotypers[ploidy].calls(list(alike))


@dataclass(frozen=True)
class _Caller:
    augmented: Augmented
    backbone: Backbone
    index: GraphIndex
    junctions: Ints  # Where the long new alleles leave the graph as it was before. They ascend.
    threads: int
    # Phasing needs the links that each fragment crosses, but only once the paths are known.
    crossings: Path

    def solve(self, reads: RegionReads) -> _Solved:
        backbone = self.backbone
        pileup = self._pile_up(reads)
        last = backbone.segments[-1]
        ends = backbone.locus(backbone.segments[0]), backbone.locus(last, backbone.lengths[last])
        ploidy = reads.sample.ploidy.within(*ends)
        ploidies = np.full(len(backbone.segments), ploidy.usual)
        if ploidy.haploid:
            middles = (backbone.locus(own, backbone.lengths[own] // 2) for own in backbone.segments)
            ploidies = np.array(list(map(ploidy.at, middles)))
        depth = haplotype_depth(pileup, backbone, ploidies)
        needed = {ploidy.usual, 1} if ploidy.haploid else {ploidy.usual}
        return _Solved(ploidy, {own: self._genotyper(pileup, depth, own) for own in sorted(needed)})

    def _pile_up(self, reads: RegionReads) -> Pileup:
        pileup = Pileup(self.index.strands, reads.sample.survey.error_rates)
        self.crossings.write_bytes(b"")
        tasks = (partial(self._remap, reads.sample, *batch) for batch in reads.batches())
        for remapped in results_in_order(tasks, self.threads):
            crossings = Bundle({}, {"crossings": pileup.add(*remapped)})
            add_to_spool(self.crossings, crossings.packed())
        return pileup

    def _remap(
        self, sample: Sample, placed: Placed, is_believed: Flags
    ) -> tuple[Reads, Hits, Ints]:
        """Return reads, their hits in the augmented graph, and each hit's mapping quality.

        A loose fragment that fits the augmented graph is *redeemed*, and counts wherever it lies.
        """
        may_be_redeemed = np.ones(len(is_believed), np.bool_)
        if sample.survey.has_foreign_reads:
            # Or else the SNPs of a few reads from another copy would let all its reads in.
            before = placed.placements
            may_be_redeemed = before.in_either_mate(before.are_near(self.junctions))
            kept = np.flatnonzero(may_be_redeemed | before.in_either_mate(is_believed))
            placed = placed.take(kept)
            is_believed, may_be_redeemed = is_believed[kept], may_be_redeemed[kept]
        found = map_one_batch(self.index, placed.reads, placed.longest_fragment)
        before = placed.placements
        now = Placements.of(self.index.strands, placed.reads, found)
        reads = found.fields[:, hits.READ]
        qualities = found.fields[:, hits.QUALITY]
        # Only the first mapping saw the other regions. But it did not see the new alleles.
        is_redeemed = may_be_redeemed & now.fits & ~before.fits
        lowest = np.minimum(qualities, before.qualities[reads])
        qualities = np.where(is_redeemed[reads], qualities, lowest)
        is_counted = is_believed | is_redeemed
        return placed.reads, found, np.where(is_counted[reads], qualities, IGNORED)

    def _genotyper(self, pileup: Pileup, depth: float, ploidy: int) -> Genotyper:
        network = Network.of(self.augmented, self.backbone, pileup, depth, ploidy)
        paths = network.likeliest_paths(ploidy)
        if ploidy == 1:
            return Genotyper(network, Phased.without_blocks(paths, network.arc_count))
        known = _known_haplotypes(self.augmented.graph, network)
        return Genotyper(network, phase(paths, network.arc_count, self._fragments(network), known))

    def _fragments(self, network: Network) -> Iterator[Witnesses]:
        for bundle in read_spool(self.crossings):
            fragments, links = bundle["crossings"].T
            yield Witnesses(fragments, network.arc_of_link[links])


def _known_haplotypes(graph: SequenceGraph, network: Network) -> Iterator[Witnesses]:
    """Yield the links that each of the graph's walks takes, in whichever direction it runs."""
    for walk in graph.walks:
        segments = segment_index(walk.steps)
        arcs = np.append(network.links_along(segments), network.links_along(segments[::-1]))
        yield Witnesses(np.zeros_like(arcs), arcs)


def _counted(sites: Sequence[Site], calls: Sequence[Call]) -> Counter[str]:
    counts = Counter(sites=len(sites))
    for site, call in zip(sites, calls, strict=True):
        counts["missing"] += not call.depth
        if call.is_variant:
            counts["variant"] += 1
            counts["filtered"] += bool(call.doubts)
            counts["new"] += sum(not site.known[allele] for allele in set(call.genotype) if allele)
    return counts
