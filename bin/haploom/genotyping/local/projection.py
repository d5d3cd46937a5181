"""Reads as alignments to the template.

A read's track says which bases of the graph it is aligned to. Those that the template has, and that
match, make its *runs*. All that lies between two runs is a difference, whether the graph knew that
allele or not:

    read       A C C T G A - - C T        runs, as (offset, start, length)
    template   A C G T G A T T C T        (0, 0, 2)  (3, 3, 3)  (6, 8, 2)

An alignment ends where the read goes on to a piece that does not come next in the template.
"""

from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Ints, Text, ranges
from haploom.core.bases import N, copy_bytes, flip, matching_run
from haploom.core.bundle import Bundle
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.core.typed_json import unparsed
from haploom.formats.reads.read_batches import PHRED_OFFSET, BatchMeta
from haploom.genotyping.local.template import Template
from haploom.genotyping.reads import tracks
from haploom.genotyping.reads.region_reads import Weighed
from haploom.genotyping.reads.tracks import Tracks

# The columns of a table of alignments. FIRST and END bound the bases that it may use.
FRAGMENT, WEIGHT, IS_REVERSE, MAPPING_QUALITY, FIRST, END = range(6)
# The columns of a table of runs. OFFSET counts along all the batch's bases.
OFFSET, START, LENGTH = range(3)
# A base without a quality has 0, and none has more than this.
MAX_QUALITY = 60
# A read that ends this near to a primer's outer end began with that primer.
_PRIMER_LEEWAY = 5
# A mapper clips a mismatch this near to the end of a sequence.
_MAX_CLIPPED_AT_END = 12


class Aligned(NamedTuple):
    """A batch of one lane. Its reads are turned as the template runs."""

    lane: int
    rows: Ints
    runs: Ints
    run_offsets: Ints
    bases: Bases
    qualities: Text

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        return cls(bundle.meta_as(BatchMeta).lane, *(bundle[name] for name in cls._fields[1:]))

    def as_bundle(self) -> Bundle:
        arrays = {name: getattr(self, name) for name in self._fields[1:]}
        return Bundle(unparsed(BatchMeta(lane=self.lane)), arrays)

    @property
    def spans(self) -> tuple[Ints, Ints]:
        """The interval of the template that each alignment covers."""
        firsts, lasts = self.runs[self.run_offsets[:-1]], self.runs[self.run_offsets[1:] - 1]
        return firsts[:, START].copy(), lasts[:, START] + lasts[:, LENGTH]


class Target(NamedTuple):
    """What the kernel needs of a template."""

    bases: Bases
    pieces: Ints
    offsets: Ints
    # For each base, the bases of a primer that a read has after it if it begins there, and before
    # it if it ends there.
    primer_after: Text
    primer_before: Text

    @classmethod
    def of(cls, template: Template, primers: Ints) -> Self:
        """`primers` has a row for each, with its start and end on the template."""
        after, before = np.zeros((2, len(template.bases)), np.uint8)
        starts, ends = primers.T
        lengths = ends - starts + _PRIMER_LEEWAY
        covered = ranges(starts - _PRIMER_LEEWAY, lengths)
        np.maximum.at(after, covered, np.minimum(np.repeat(ends, lengths) - covered, 255))
        covered = ranges(starts, lengths)
        np.maximum.at(before, covered, np.minimum(covered + 1 - np.repeat(starts, lengths), 255))
        return cls(template.bases, template.pieces, template.offsets, after, before)


def aligned_to(target: Target, batch: Weighed) -> Aligned:
    reads, weights = batch.placed.reads, batch.weights
    own = batch.placed.tracks
    own = own.take(np.flatnonzero(weights[own.reads]))
    texts = reads.bases.data, reads.bases.offsets, reads.qualities.data, reads.qualities.offsets
    bases, qualities, bounds = _turned(own, *texts)
    rows, runs, offsets = _project(target, own, bases, bounds)
    of_tracks = own.rows[rows[:, FRAGMENT]]
    rows[:, FRAGMENT] = batch.fragments[of_tracks[:, tracks.READ]]
    rows[:, WEIGHT] = weights[of_tracks[:, tracks.READ]]
    rows[:, IS_REVERSE] = of_tracks[:, tracks.IS_REVERSE]
    # A read that may not belong here at all is as unsure of its place as one that maps ambiguously.
    doubts = np.maximum(1e-6, 1 - batch.chances[of_tracks[:, tracks.READ]])
    rows[:, MAPPING_QUALITY] = np.minimum(of_tracks[:, tracks.QUALITY], -20 * np.log10(doubts))
    return Aligned(reads.lane, rows, runs, offsets, bases, qualities)


@kernel
def _turned(
    own: Tracks, bases: Bases, offsets: Ints, qualities: Text, quality_offsets: Ints
) -> tuple[Bases, Text, Ints]:
    """Copy the read of each track, turned as the track runs, and return where each starts."""
    bounds = np.zeros(len(own.rows) + 1, np.int64)
    for track in range(len(own.rows)):
        read = own.rows[track, tracks.READ]
        bounds[track + 1] = bounds[track] + offsets[read + 1] - offsets[read]
    out_bases, out_qualities = np.empty(bounds[-1], np.uint8), np.zeros(bounds[-1], np.uint8)
    for track in range(len(own.rows)):
        read, is_reverse = own.rows[track, tracks.READ], own.rows[track, tracks.IS_REVERSE]
        own_bases = bases[offsets[read] : offsets[read + 1]]
        if is_reverse:
            flip(own_bases, out_bases[bounds[track] :])
        else:
            copy_bytes(own_bases, out_bases[bounds[track] :])
        letters = qualities[quality_offsets[read] : quality_offsets[read + 1]]
        _put_qualities(letters[: len(own_bases)], is_reverse, out_qualities[bounds[track] :])
    return out_bases, out_qualities, bounds


@borrowing_kernel
def _put_qualities(letters: Text, is_reverse: int, out: Text) -> None:
    for index in range(len(letters)):
        letter = letters[len(letters) - 1 - index] if is_reverse else letters[index]
        out[index] = max(1, min(MAX_QUALITY, int(np.int64(letter)) - PHRED_OFFSET))


@kernel
def _project(target: Target, own: Tracks, bases: Bases, bounds: Ints) -> tuple[Ints, Ints, Ints]:
    """Each row's FRAGMENT is, as yet, the number of its track."""
    text, pieces, offsets = target.bases, target.pieces, target.offsets
    blocks = own.blocks
    rows = np.zeros((len(blocks) + 1, END + 1), np.int64)
    run_offsets = np.zeros(len(rows) + 1, np.int64)
    runs = np.empty((len(bases) // 2 + 3 * len(blocks) + 1, 3), np.int64)
    row = run = 0
    for track in range(len(own.rows)):
        first_block, end_block = own.offsets[track], own.offsets[track + 1]
        lowest, highest = _between_primers(target, blocks[first_block], blocks[end_block - 1])
        first, end = bounds[track], bounds[track + 1]
        first_row = row
        last_at = last_start = -1
        for block in range(first_block, end_block):
            start = offsets[blocks[block, tracks.POSITION]]
            at = bounds[track] + blocks[block, tracks.OFFSET]
            stop = start + blocks[block, tracks.LENGTH] if start >= 0 else start
            if start < min(lowest, stop):
                first = at + min(lowest, stop) - start
                at, start = first, min(lowest, stop)
            if stop > max(highest, start):
                stop = max(highest, start)
                end = min(end, at + stop - start)
            while start < stop:
                length = _known_matches(bases, at, text, start, stop - start)
                if length and at == last_at + 1 and start == last_start + 1:
                    runs[run - 1, LENGTH] += length
                elif length:
                    is_next = 0 <= last_start < start and pieces[start] - pieces[last_start] <= 1
                    if not is_next:
                        rows[row, FRAGMENT], run_offsets[row] = track, run
                        row += 1
                    runs[run, OFFSET], runs[run, START], runs[run, LENGTH] = at, start, length
                    run += 1
                if length:
                    last_at, last_start = at + length - 1, start + length - 1
                at += length + 1
                start += length + 1
        for own_row in range(first_row, row):
            rows[own_row, FIRST], rows[own_row, END] = first, end
    run_offsets[row] = run
    return _reaching_ends(target, rows[:row].copy(), runs, run_offsets[: row + 1])


@borrowing_kernel
def _known_matches(bases: Bases, at: int, text: Bases, start: int, most: int) -> int:
    """Count the matches up to a mismatch or an N."""
    length = matching_run(bases, at, text, start, most)
    known = length
    for index in range(length):  # Without a break, the compiler vectorises it.
        known = min(known, index if bases[at + index] == N else length)
    return known


@kernel
def _between_primers(target: Target, first_block: Ints, last_block: Ints) -> tuple[int, int]:
    """Return the interval of the template that a track's primers leave."""
    first = target.offsets[first_block[tracks.POSITION]]
    last = target.offsets[last_block[tracks.POSITION] + last_block[tracks.LENGTH] - 1]
    lowest, highest = 0, len(target.bases)
    if first >= 0 and target.primer_after[first]:
        lowest = first + target.primer_after[first]
    if last >= 0 and target.primer_before[last]:
        highest = last + 1 - target.primer_before[last]
    return lowest, highest


@kernel
def _reaching_ends(
    target: Target, rows: Ints, runs: Ints, offsets: Ints
) -> tuple[Ints, Ints, Ints]:
    """Give a read that runs over the end of a piece a run just beyond it. Its mismatches in the
    last bases, as at a circle's origin or beside a long allele, then lie between two runs."""
    out = np.empty((offsets[-1] + 2 * len(rows), 3), np.int64)
    out_offsets = np.zeros_like(offsets)
    count = 0
    for row in range(len(rows)):
        first, last = offsets[row], offsets[row + 1] - 1
        count = _run_past_the_end(
            target, rows[row], runs[first, OFFSET], runs[first, START], -1, out, count
        )
        for run in range(first, last + 1):
            for column in range(3):
                out[count, column] = runs[run, column]
            count += 1
        at, start = runs[last, OFFSET] + runs[last, LENGTH], runs[last, START] + runs[last, LENGTH]
        count = _run_past_the_end(target, rows[row], at - 1, start - 1, 1, out, count)
        out_offsets[row + 1] = count
    return rows, out[:count].copy(), out_offsets


@inline_kernel
def _run_past_the_end(
    target: Target, row: Ints, at: int, start: int, way: int, runs: Ints, count: int
) -> int:
    for distance in range(1, _MAX_CLIPPED_AT_END + 1):
        if not row[FIRST] <= at + way * distance < row[END]:
            break
        beyond = start + way * distance
        if target.bases[beyond] == N or target.pieces[beyond] != target.pieces[start]:
            runs[count, OFFSET], runs[count, START] = at + way * distance, start + way * distance
            runs[count, LENGTH] = 1
            return count + 1
    return count
