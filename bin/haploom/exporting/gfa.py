"""Exports a build's graph, or a region of it, as GFA 1.0 with P lines or as GFA 2.

graph.gfa.gz is converted as it is read, so the sequences and walks are never all in memory.
Segments keep their IDs.

A build numbers its segments in the order of the MSA's columns, with the unplaced sequence last.
So a region is one range of IDs: from the reference's segment with its first base to that with its
last. A *detour* is added too: a series of other segments, after which a walk goes on in the range
where it had left it. It is an insertion that is unplaced, or that is stored at another locus.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from haploom.arrays import Flags, Ints, Text, offsets_of, true_runs
from haploom.exporting.region import Region
from haploom.formats.built_gfa import Item, read_built_gfa
from haploom.formats.gfa import Links, Segments, Walk
from haploom.formats.gfa_lines import (
    edge_lines,
    header_line,
    link_lines,
    numbered_path_line,
    path_name,
    segment_lines,
)
from haploom.formats.steps import is_reverse, segment_id
from haploom.results.folder import GRAPH, Folder
from haploom.sequence.bases import excerpts


def gfa1_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    return _gfa_text(folder, region, version=1)


def gfa2_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    return _gfa_text(folder, region, version=2)


def _gfa_text(folder: Folder, region: Region | None, version: int) -> Iterator[bytes | Text]:
    yield header_line(f"{version}.0")
    contig_lengths = folder.contig_lengths()
    lengths_by_id = _zeros_by_id(folder)  # Only GFA 2 fills it in, for its E lines.
    for item in _subgraph(folder, region) if region else read_built_gfa(folder.file(GRAPH)):
        if isinstance(item, Segments):
            if version == 2:
                lengths_by_id[item.ids] = item.lengths
            yield segment_lines(item, version)
        elif isinstance(item, Links):
            yield link_lines(item.pairs) if version == 1 else edge_lines(item.pairs, lengths_by_id)
        else:
            is_part = item.end - item.start < contig_lengths[item.name]
            yield numbered_path_line(path_name(item, is_part), item.steps, version)


def _zeros_by_id(folder: Folder) -> Ints:
    return np.zeros(folder.summary["graph"]["segments"] + 1, np.int64)


def _subgraph(folder: Folder, region: Region) -> Iterator[Item]:
    """Yield the region's segments, the links among them, and the parts of walks that pass them."""
    lengths_by_id, is_chosen = _choose_segments(folder, region)
    for item in read_built_gfa(folder.file(GRAPH)):
        if isinstance(item, Segments):
            kept = is_chosen[item.ids]
            starts = offsets_of(item.lengths)[:-1]
            bases = excerpts(item.bases, starts[kept], item.lengths[kept])
            yield Segments(item.ids[kept], item.lengths[kept], bases)
        elif isinstance(item, Links):
            yield Links(item.pairs[is_chosen[segment_id(item.pairs)].all(axis=1)])
        else:
            ids = segment_id(item.steps)
            positions = item.start + offsets_of(lengths_by_id[ids])
            for first, end in zip(*true_runs(is_chosen[ids]), strict=True):
                steps = item.steps[first:end]
                yield replace(item, start=positions[first], end=positions[end], steps=steps)


def _choose_segments(folder: Folder, region: Region) -> tuple[Ints, Flags]:
    """Return, indexed by ID, each segment's length and whether it is in the region."""
    lengths_by_id = _zeros_by_id(folder)
    is_chosen = np.zeros(len(lengths_by_id), np.bool_)
    on_reference = np.zeros_like(is_chosen)
    first_id = last_id = 0
    # The reference's walks come before all others, so these IDs are known when they are needed.
    for item in read_built_gfa(folder.file(GRAPH)):
        if isinstance(item, Segments):
            lengths_by_id[item.ids] = item.lengths
        elif isinstance(item, Walk):
            ids = segment_id(item.steps)
            if item.name != folder.reference_walk_name(item.contig):
                is_inside = (ids >= first_id) & (ids <= last_id)
                _choose_detours(is_chosen, item.steps, is_inside, on_reference)
                continue
            on_reference[ids] = True
            if item.contig == region.chrom:
                ends = np.cumsum(lengths_by_id[ids])
                outer_bases = [region.start, region.end - 1]
                first_id, last_id = ids[np.searchsorted(ends, outer_bases, "right")]
                is_chosen[first_id : last_id + 1] = True
    return lengths_by_id, is_chosen


def _choose_detours(is_chosen: Flags, steps: Ints, is_inside: Flags, on_reference: Flags) -> None:
    """Choose each series of a walk's steps outside the region that is a detour.

    One that passes the reference must come back in the same direction, and further on. Otherwise
    it is the rest of a circle, or of an inversion that reaches beyond the region.
    """
    ids = segment_id(steps)
    anchors = np.flatnonzero(is_inside & on_reference[ids])
    for first, end in zip(*true_runs(~is_inside), strict=True):
        if first == 0 or end == len(ids):
            continue
        following = anchors.searchsorted(first)
        around = steps[anchors[max(0, following - 1) : following + 1]]
        if not on_reference[ids[first:end]].any() or _goes_on(around):
            is_chosen[ids[first:end]] = True


def _goes_on(steps: Ints) -> bool:
    """Whether these are two steps in one direction, of which the second lies further on."""
    if len(steps) < 2 or is_reverse(steps[0]) != is_reverse(steps[1]):
        return False
    return bool(steps[0] > steps[1] if is_reverse(steps[0]) else steps[0] < steps[1])
