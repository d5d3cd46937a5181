"""Mapping again the few reads whose first alignment does not serve.

Most reads lie on the mosaic already. Two kinds do not:

- A read of a repeat may have gone to the copy of a haplotype that the sample does not have.
- A loose read may be of an allele that the graph lacks. Those are assembled first.

Both are mapped to a small graph: the mosaic's haplotypes, and the alleles of the contigs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Flags, Ints, distinct, ranges
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.steps import step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import Walk
from haploom.formats.reads.read_batches import MAX_SHORT_READ_LENGTH
from haploom.genotyping.known.augmentation import Edit, add_edits
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.local.template import Template
from haploom.genotyping.reads.local_assembly import assembled_edits, local_contigs
from haploom.genotyping.reads.placements import Placements
from haploom.genotyping.reads.region_reads import RegionReads, Weighed
from haploom.genotyping.reads.tracks import LENGTH, POSITION, QUALITY, Tracks
from haploom.graph.sequence_graph import SequenceGraph, abutting, distinct_links
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.mapper import map_one_batch

_MAX_SHARE_OFF_TEMPLATE = 0.2
# A loose fragment is assembled if it has this chance of belonging, or a read that fits.
_MIN_CHANCE = 0.2
_MIN_CHANCE_AT_JUNCTION, _ODDS_IF_REDEEMED = 0.01, 15


@dataclass(frozen=True)
class Remapper:
    template: Template
    index: GraphIndex
    positions: Ints  # For each position of the small graph, that of the region's, or -1.
    junctions: Ints  # Where the long new alleles leave the region's graph. They ascend.
    variants: list[Variant]  # Those of the contigs, on the template.

    @classmethod
    def of(cls, reads: RegionReads, template: Template, threads: int, scratch: Path) -> Self:
        graph, positions = _mosaic_graph(reads.region.backbone.segments, template)
        index = GraphIndex.build(graph)
        loose = _reads_to_assemble(reads, template)
        contigs = local_contigs(loose, reads.survey.stray_contigs, scratch)
        edits = sorted(set(assembled_edits(index, contigs, threads)))
        flanks = positions[np.array([edit[:2] for edit in edits], np.int64).reshape(-1, 2)]
        variants = [
            Variant(left + 1, right, edit.bases)
            for edit, (left, right) in zip(edits, template.offsets[flanks].tolist(), strict=True)
            if 0 <= left < right
        ]
        junctions = np.sort(flanks[[_is_long(edit) for edit in edits]].ravel())
        if edits:
            graph, is_new = add_edits(graph, edits)
            index = GraphIndex.build(graph)
            is_old = np.repeat(~is_new, graph.lengths)
            positions = np.where(is_old, positions[np.cumsum(is_old) - 1], -1)
        return cls(template, index, positions, junctions, variants)

    def remapped(self, batch: Weighed) -> Iterator[Weighed]:
        """Yield the reads that stay as they are, and then the others with their new tracks."""
        before = batch.placed.placements
        is_near = before.in_either_mate(before.are_near(self.junctions))
        is_near &= batch.chances > _MIN_CHANCE_AT_JUNCTION
        is_again = _are_misplaced(batch, self.template) | (is_near & ~before.fits)
        tracks = batch.placed.tracks
        kept = tracks.take(np.flatnonzero(~is_again[tracks.reads]))
        yield batch._replace(placed=replace(batch.placed, tracks=kept))
        if is_again.any():
            yield self._mapped(batch.take(np.flatnonzero(is_again)), is_near[is_again])

    def _mapped(self, batch: Weighed, is_near_junction: Flags) -> Weighed:
        placed, strands = batch.placed, self.index.strands
        found = map_one_batch(self.index, placed.reads, placed.longest_fragment)
        tracks = Tracks.of(strands, found)
        tracks.blocks[:, POSITION] = self.positions[tracks.blocks[:, POSITION]]
        tracks = tracks.within(0, len(self.template.offsets))
        # Only the first mapping saw the other regions. But it did not see the new alleles, so a
        # loose fragment that fits now is redeemed. At a long new allele, it is likelier to belong.
        is_redeemed = Placements.of(strands, placed.reads, found).fits & ~placed.placements.fits
        lowest = np.minimum(tracks.rows[:, QUALITY], placed.placements.qualities[tracks.reads])
        tracks.rows[:, QUALITY] = np.where(
            is_redeemed[tracks.reads], tracks.rows[:, QUALITY], lowest
        )
        raised = batch.chances * np.where(is_redeemed & is_near_junction, _ODDS_IF_REDEEMED, 1)
        chances = raised / (raised + 1 - batch.chances)
        return batch._replace(placed=replace(placed, tracks=tracks), chances=chances)


def _is_long(edit: Edit) -> bool:
    return max(len(edit.bases), edit.right - edit.left - 1) >= MIN_SV_LENGTH


def _mosaic_graph(segments: Texts, template: Template) -> tuple[SequenceGraph, Ints]:
    """Also returns, for each of its positions, that of the region's graph."""
    used = distinct(*(side.path for side in template.sides))
    walks = [
        Walk(
            f"side{number}", 0, "", 0, len(side.bases), step_of(used.searchsorted(side.path) + 1, 0)
        )
        for number, side in enumerate(template.sides)
    ]
    pairs = np.concatenate([np.column_stack([walk.steps[:-1], walk.steps[1:]]) for walk in walks])
    links = distinct_links(abutting(pairs))
    graph = SequenceGraph(segments.take(used), links, walks, reference_sample=walks[0].sample)
    return graph, ranges(segments.offsets[used], graph.lengths)


def _are_misplaced(batch: Weighed, template: Template) -> Flags:
    """Flag the reads of the fragments that lie off the template, or are loose and may belong."""
    reads, placements, tracks = batch.placed.reads, batch.placed.placements, batch.placed.tracks
    lengths_off = tracks.blocks[:, LENGTH] * (template.offsets[tracks.blocks[:, POSITION]] < 0)
    of_blocks = np.repeat(tracks.reads, np.diff(tracks.offsets))
    bases_off = np.bincount(of_blocks, lengths_off, len(reads))
    is_off = bases_off > _MAX_SHARE_OFF_TEMPLATE * reads.bases.lengths
    is_loose = ~placements.fits & ((batch.chances > _MIN_CHANCE) | placements.is_anchored)
    return placements.in_either_mate(is_off | is_loose)


def _reads_to_assemble(reads: RegionReads, template: Template) -> Iterator[Texts]:
    for batch in reads.batches():
        bases = batch.placed.reads.bases
        is_chosen = _are_misplaced(batch, template) & (bases.lengths <= MAX_SHORT_READ_LENGTH)
        yield bases.take(np.flatnonzero(is_chosen))
