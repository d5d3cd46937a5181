"""Writes a build's GFA text in chunks, and notes which segments each one names.

A *chunk* is some thousand S lines, or L lines, or steps of one W line. It gets a row for each range
of IDs in it. A build numbers its segments along the reference, so that is mostly one row:

    text                         kind    lowest   highest
    S 1 ACGT ... S 8192 T        S       1        8192
    L 1 + 2 + ... L 6011 + ...   L       1        6011        of the links' sources
    >1>2 ... >70311>9000         W       1        9000        this walk passes a segment
                                 W       70311    70311       that is stored at another locus

With those rows, `chunk_index.py` reads only the chunks that a region needs.
"""

from collections.abc import Callable

import numpy as np

from haploom.core.arrays import Ints, Table, Text, changes, merge_intervals, offsets_of
from haploom.core.steps import segment_id, segment_index
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.gfa.elements import SOURCE, Segments, Walk
from haploom.formats.gfa.line_writer import link_lines, segment_lines, walk_fields, walk_text

SEGMENTS, LINKS, STEPS = range(3)
# A chunk of steps also has the number of its `walk`, and its interval of the contig.
_FIELDS = "kind", "text_start", "text_end", "lowest", "highest", "walk", "start", "end"
CHUNK = np.dtype([(name, np.int64) for name in _FIELDS])

_CHUNK_SIZE = 8192
# The ends of a range are rounded outwards to multiples of this, so that near IDs share one.
_RANGE_GRAIN = 1024


class ChunkWriter:
    """Where chunks end does not depend on how the segments and links are handed in."""

    def __init__(self, out: BgzfWriter) -> None:
        self._out = out
        self._rows: list[tuple[int, ...]] = []
        self._walk_count = 0
        # Of the chunk that is being written.
        self._kind = SEGMENTS
        self._text_start = 0
        self._ids: list[Ints] = []

    def write_segments(self, segments: Segments) -> None:
        offsets = offsets_of(segments.lengths)

        def text_of(first: int, end: int) -> Text:
            bases = segments.bases[offsets[first] : offsets[end]]
            chosen = Segments(segments.ids[first:end], segments.lengths[first:end], bases)
            return segment_lines(chosen, version=1)

        self._write_lines(SEGMENTS, segments.ids, text_of)

    def write_links(self, pairs: Ints) -> None:
        sources = segment_id(pairs[:, SOURCE])
        self._write_lines(LINKS, sources, lambda first, end: link_lines(pairs[first:end]))

    def write_walk(self, walk: Walk, lengths: Ints) -> None:
        """`lengths` has that of each segment of the graph."""
        self._end_chunk()
        self._out.write(walk_fields(walk))
        start = walk.start
        for first in range(0, len(walk.steps), _CHUNK_SIZE):
            steps = walk.steps[first : first + _CHUNK_SIZE]
            end = start + int(lengths[segment_index(steps)].sum())
            self._add(STEPS, segment_id(steps), walk_text(steps))
            self._end_chunk(self._walk_count, start, end)
            start = end
        self._out.write(b"\n")
        self._walk_count += 1

    def chunks(self) -> Table:
        """Return the CHUNK rows of all that was written."""
        self._end_chunk()
        return np.array(self._rows, CHUNK)

    def _write_lines(self, kind: int, ids: Ints, text_of: Callable[[int, int], Text]) -> None:
        if kind != self._kind:
            self._end_chunk()
        first = 0
        while first < len(ids):
            room = _CHUNK_SIZE - sum(map(len, self._ids))
            end = min(len(ids), first + room)
            self._add(kind, ids[first:end], text_of(first, end))
            if end - first == room:
                self._end_chunk()
            first = end

    def _add(self, kind: int, ids: Ints, text: Text) -> None:
        if not self._ids:
            self._kind = kind
            self._text_start = self._out.text_size
        self._ids.append(ids)
        self._out.write(text)

    def _end_chunk(self, walk: int = 0, start: int = 0, end: int = 0) -> None:
        if self._ids:
            text = self._text_start, self._out.text_size
            for id_range in _id_ranges(np.concatenate(self._ids)):
                self._rows.append((self._kind, *text, *id_range, walk, start, end))
            self._ids = []


def _id_ranges(ids: Ints) -> list[list[int]]:
    """Return the lowest and the highest ID of a few ranges that hold them all."""
    lowest, highest = int(ids.min()), int(ids.max())
    if highest - lowest < 2 * _CHUNK_SIZE:
        return [[lowest, highest]]
    grains = ids // _RANGE_GRAIN
    starts = grains[changes(grains)] * _RANGE_GRAIN
    starts, ends = merge_intervals(starts, starts + _RANGE_GRAIN)
    id_ranges: list[list[int]] = np.column_stack([starts, ends - 1]).clip(lowest, highest).tolist()
    return id_ranges
