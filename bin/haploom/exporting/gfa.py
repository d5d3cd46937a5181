"""Exports a build's graph, or a region of it, as GFA 1.0 with P lines or as GFA 2.

graph.gfa.gz is converted as it is read, so the sequences and walks are never all in memory.
Segments keep their IDs.

A build numbers its segments in the order of the MSA's columns, with the unplaced sequence last.
So a region is one range of IDs: from the reference's segment with its first base to that with its
last. Unplaced segments are added where a walk passes them between two segments of that range,
and so are the segments of its insertions that are stored at another locus (`graph/moves.py`).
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
from haploom.formats.steps import segment_id
from haploom.results.built_graph import read_moves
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
    first_id = last_id = 0
    last_placed_id = 0
    # The reference's walks come before all others, so these IDs are known when they are needed.
    for item in read_built_gfa(folder.file(GRAPH)):
        if isinstance(item, Segments):
            lengths_by_id[item.ids] = item.lengths
        elif isinstance(item, Walk):
            ids = segment_id(item.steps)
            if item.name != folder.reference_walk_name(item.contig):
                is_inside = (ids >= first_id) & (ids <= last_id)
                _choose_enclosed(is_chosen, ids, is_inside, is_unplaced=ids > last_placed_id)
                continue
            last_placed_id = ids[-1]
            if item.contig == region.chrom:
                ends = np.cumsum(lengths_by_id[ids])
                outer_bases = [region.start, region.end - 1]
                first_id, last_id = ids[np.searchsorted(ends, outer_bases, "right")]
                is_chosen[first_id : last_id + 1] = True
    moves = read_moves(folder)
    is_chosen[segment_id(moves.steps[(moves.after >= first_id) & (moves.after < last_id)])] = True
    return lengths_by_id, is_chosen


def _choose_enclosed(is_chosen: Flags, ids: Ints, is_inside: Flags, is_unplaced: Flags) -> None:
    """Choose each series of a walk's unplaced segments that has the region on both sides."""
    for first, end in zip(*true_runs(is_unplaced), strict=True):
        if first > 0 and end < len(ids) and is_inside[first - 1] and is_inside[end]:
            is_chosen[ids[first:end]] = True
