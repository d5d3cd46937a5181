"""Where each read of a batch lies in the graph, and how well it fits there.

A read's *differences* are its gaps, and its mismatched and clipped bases of good quality. What
lies past the end of a pair's fragment is adapter, and does not count. Poor bases are lower case:

    graph   A C G T A C G T A C G
    read    A C T T A - G a A T c      (the last two are clipped)     3 differences in 10 bases
                ^     ^       ^

A fragment *fits* if each of its reads has few differences, and a pair is a proper one. Any other
fragment that has a hit is *loose*. It may be from an allele that the graph lacks, or it may be from
a similar sequence elsewhere in the genome.
"""

from typing import NamedTuple, Self

import numpy as np

from haploom.align.base.cigar import MATCH, ON_QUERY, ON_REFERENCE, length_of, operation_of
from haploom.core.arrays import Flags, Ints, Text
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.kmer_hashes import hash_bases, scramble
from haploom.formats.reads.read_batches import MAX_SHORT_READ_LENGTH, PHRED_OFFSET, Reads
from haploom.mapping import hits
from haploom.mapping.hits import LENGTH, Hits, blocks_of, cigar_of
from haploom.mapping.points import POSITION, QUERY, VERTEX
from haploom.mapping.strands import Strands, line_at, other_position

# A short read fits with one difference, and so many more for each aligned base of good quality.
_MAX_DIFFERENCES = 0.02
# A long read has errors all over, and fits if this share of it is aligned.
_MIN_ALIGNED_SHARE = 0.8
# A read that fits anchors its fragment if it has this mapping quality.
_MIN_ANCHOR_QUALITY = 20
_AMBIGUOUS_QUALITY = 3
_NEAR = 20
_MIN_GOOD_QUALITY = 15


class Placements(NamedTuple):
    """Each array has an item for each read. A read's place is that of its primary hit."""

    # An interval of the positions on the graph's forward strand. It is -1 to -1 without a hit.
    starts: Ints
    ends: Ints
    qualities: Ints  # Of the mapping.
    is_second_mate: Flags
    # These are of the read's fragment, so they are the same for both mates.
    fits: Flags
    is_anchored: Flags
    # A hash of where the sequencer began its reads. Copies of one molecule have the same.
    origins: Ints

    @classmethod
    def of(cls, strands: Strands, reads: Reads, found: Hits) -> "Placements":
        return _place(
            strands,
            (found.data, found.offsets),
            (reads.bases.data, reads.bases.offsets),
            (reads.qualities.data, reads.qualities.offsets),
            reads.paired,
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, reads: Ints) -> "Placements":
        return Placements._make(np.take(column, reads) for column in self)

    @property
    def is_mapped(self) -> Flags:
        return self.starts >= 0

    @property
    def fragments(self) -> Ints:
        """The number of each read's fragment."""
        return np.cumsum(~self.is_second_mate) - 1

    def are_near(self, positions: Ints) -> Flags:
        """Flag the reads that lie over one of some sorted positions, or end close to it."""
        firsts = positions.searchsorted(self.starts - _NEAR)
        return self.is_mapped & (firsts < positions.searchsorted(self.ends + _NEAR))

    def in_either_mate(self, flags: Flags) -> Flags:
        """Flag all reads of each fragment that has a flagged read."""
        fragments = self.fragments
        return np.bincount(fragments, flags)[fragments] > 0


@kernel
def _place(
    strands: Strands,
    found: tuple[Ints, Ints],
    read_bases: tuple[Text, Ints],
    read_qualities: tuple[Text, Ints],
    paired: bool,
) -> Placements:
    """The hits, the bases and the qualities each come end to end, with their offsets."""
    hit_data, hit_offsets = found
    bases, base_offsets = read_bases
    qualities, quality_offsets = read_qualities
    count = len(base_offsets) - 1
    out = Placements(
        np.full(count, -1),
        np.full(count, -1),
        np.zeros(count, np.int64),
        np.zeros(count, np.bool_),
        np.zeros(count, np.bool_),
        np.zeros(count, np.bool_),
        np.zeros(count, np.int64),
    )
    for number in range(len(hit_offsets) - 1):
        hit = hit_data[hit_offsets[number] : hit_offsets[number + 1]]
        if hit[hits.SUPPLEMENTARY]:
            continue
        read = hit[hits.READ]
        out.starts[read], out.ends[read] = _forward_interval(strands, blocks_of(hit))
        out.qualities[read] = hit[hits.QUALITY]
        fits = _fits(hit, qualities[quality_offsets[read] : quality_offsets[read + 1]])
        # In a tandem array, mates may go to different copies.
        is_unsure = hit[hits.QUALITY] <= _AMBIGUOUS_QUALITY
        out.fits[read] = fits and (hit[hits.FRAGMENT] > 0 or is_unsure or not paired)
        out.is_anchored[read] = fits and hit[hits.QUALITY] >= _MIN_ANCHOR_QUALITY
        out.origins[read] = _origin(strands, hit)
    for read in range(count):
        own_bases = bases[base_offsets[read] : base_offsets[read + 1]]
        own_qualities = qualities[quality_offsets[read] : quality_offsets[read + 1]]
        if len(own_bases) > MAX_SHORT_READ_LENGTH:
            # Long reads are not amplified, so they are copies only if they are the same.
            out.origins[read] = np.int64(hash_bases(own_bases) ^ hash_bases(own_qualities))
    if paired:
        _combine_mates(out)
    return out


@kernel
def _combine_mates(out: Placements) -> None:
    for first in range(0, len(out.fits), 2):
        second = first + 1
        out.is_second_mate[second] = True
        out.fits[first] &= out.fits[second]
        out.fits[second] = out.fits[first]
        out.is_anchored[first] |= out.is_anchored[second]
        out.is_anchored[second] = out.is_anchored[first]
        # A sum is the same whichever strand of the molecule was read first. It may wrap around.
        out.origins[first] += out.origins[second]
        out.origins[second] = out.origins[first]


@inline_kernel
def _forward_interval(strands: Strands, blocks: Ints) -> tuple[int, int]:
    first = blocks[0, POSITION]
    last = blocks[-1, POSITION] + blocks[-1, LENGTH] - 1
    first = min(first, other_position(strands, first))
    last = min(last, other_position(strands, last))
    return min(first, last), max(first, last) + 1


@kernel
def _origin(strands: Strands, hit: Ints) -> int:
    """Hash the linear coordinate that the read's first base has, or would have if unclipped."""
    is_reverse = hit[hits.REVERSE]
    block = blocks_of(hit)[-1 if is_reverse else 0]
    of_query_start = line_at(strands, block[VERTEX], block[POSITION]) - block[QUERY]
    # On the other strand, coordinates are negated.
    coordinate = -(of_query_start + hit[hits.READ_LENGTH] - 1) if is_reverse else of_query_start
    return int(np.int64(scramble(np.uint64(coordinate))))


@kernel
def _fits(hit: Ints, qualities: Text) -> bool:
    length = hit[hits.READ_LENGTH]
    start, end = hit[hits.QUERY_START], hit[hits.QUERY_END]
    if length > MAX_SHORT_READ_LENGTH:
        return bool(end - start >= _MIN_ALIGNED_SHARE * length)
    differences = _differences_inside(hit, qualities)
    has_adapter = 0 < hit[hits.FRAGMENT] < length
    if not has_adapter:
        differences += _good_bases(hit, qualities, 0, start)
        differences += _good_bases(hit, qualities, end, length)
    return bool(differences <= 1 + _MAX_DIFFERENCES * _good_bases(hit, qualities, start, end))


@kernel
def _differences_inside(hit: Ints, qualities: Text) -> int:
    """Count a hit's mismatches of good bases, and its gaps. `qualities` are those of its read."""
    differences = 0
    at = hit[hits.QUERY_START]
    for code in cigar_of(hit):
        operation = operation_of(code)
        if ON_QUERY[operation] != ON_REFERENCE[operation]:
            differences += 1
        elif operation != MATCH:
            differences += _good_bases(hit, qualities, at, at + length_of(code))
        at += length_of(code) * ON_QUERY[operation]
    return differences


@kernel
def _good_bases(hit: Ints, qualities: Text, start: int, end: int) -> int:
    """Count those in an interval of the hit's query. Without qualities, all are good."""
    if not len(qualities):
        return end - start
    if hit[hits.REVERSE]:
        start, end = len(qualities) - end, len(qualities) - start
    count = 0
    for quality in qualities[start:end]:
        count += quality >= PHRED_OFFSET + _MIN_GOOD_QUALITY
    return count
