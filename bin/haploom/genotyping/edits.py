"""The differences between mapped reads and the graph, from which new alleles come.

An *edit* is all that a read has between two runs of matches, be it mismatches, gaps or both. It is
given by its flanks, the matching bases of the graph on its left and right, and by the read's bases
between them.

    position   0 1 2 3 4 5 6 7
    graph      A C G T A C G T
    read       A C C T A - - T      Edit(1, 3, b"C") and Edit(4, 7, b"")

A position counts the bases of all segments, laid end to end as in `mapping/strands.py`, so the two
flanks may be in different segments. Edits are always given on the segments' forward strand, so that
reads of both strands show the same edit. One whose flanks are not in order there is left out.

A noisy long read has an indel every few bases, so only its SNPs are listed.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from haploom.align.cigar import MATCH, ON_QUERY, ON_REFERENCE, length_of, operation_of
from haploom.arrays import Bases, Ints, Text, offsets_of, ranges
from haploom.formats.reads import PHRED_OFFSET, Reads
from haploom.formats.texts import Texts
from haploom.genotyping.noise import is_noisy_hit
from haploom.jit import also_in_kernels, inline_kernel, kernel
from haploom.mapping import hits
from haploom.mapping.batches import both_strands
from haploom.mapping.hits import Hits, blocks_of, cigar_of, position_of
from haploom.mapping.strands import Strands, other_position
from haploom.sequence.bases import N
from haploom.sequence.kmers import hash_bases, scramble
from haploom.sequence.lengths import MIN_SV_LENGTH

_MIN_MAPPING_QUALITY = 10
# For the mean over an edit's bases.
_MIN_BASE_QUALITY = 10


class Edit(NamedTuple):
    """`bases` replace what the graph has between the positions `left` and `right`, which stay."""

    left: int
    right: int
    bases: bytes

    @property
    def is_long(self) -> bool:
        return max(len(self.bases), self.right - self.left - 1) >= MIN_SV_LENGTH


class FoundEdits(NamedTuple):
    """The edits of a batch of reads as arrays, with an item for each time that a read shows one."""

    reads: Ints  # The index of the read. They ascend.
    lefts: Ints
    rights: Ints
    hashes: Ints  # Of flanks and bases together, so equal edits have one hash. Never negative.
    bases: Bases  # Of all edits, end to end.
    offsets: Ints  # Where each edit starts in `bases`, and then where the last one ends.

    @classmethod
    def joined(cls, parts: Sequence[Self], read_counts: Sequence[int]) -> Self:
        """Concatenate the edits of batches that have so many reads."""
        firsts = offsets_of(np.array(read_counts))
        bases = Texts.joined(Texts(part.bases, part.offsets) for part in parts)
        return cls(
            np.concatenate([part.reads + firsts[number] for number, part in enumerate(parts)]),
            np.concatenate([part.lefts for part in parts]),
            np.concatenate([part.rights for part in parts]),
            np.concatenate([part.hashes for part in parts]),
            bases.data,
            bases.offsets,
        )

    def take(self, indexes: Ints) -> Self:
        bases = Texts(self.bases, self.offsets).take(indexes)
        reads, lefts, rights = self.reads[indexes], self.lefts[indexes], self.rights[indexes]
        return type(self)(reads, lefts, rights, self.hashes[indexes], bases.data, bases.offsets)

    def of_reads(self, reads: Ints) -> Self:
        """Take the edits of some reads, which are numbered anew."""
        firsts = self.reads.searchsorted(reads)
        counts = self.reads.searchsorted(reads, "right") - firsts
        taken = self.take(ranges(firsts, counts))
        return taken._replace(reads=np.repeat(np.arange(len(reads)), counts))

    def edit(self, index: int) -> Edit:
        bases = self.bases[self.offsets[index] : self.offsets[index + 1]]
        return Edit(int(self.lefts[index]), int(self.rights[index]), bases.tobytes())

    def as_list(self) -> list[Edit]:
        return [self.edit(index) for index in range(len(self.hashes))]


def edits_of(strands: Strands, reads: Reads, found: Hits) -> FoundEdits:
    """List the edits in a batch's hits, but for those of low mapping or base quality, or with N."""
    return _find_edits(
        strands,
        found.data,
        found.offsets,
        reads.bases.data,
        reads.bases.offsets,
        reads.qualities.data,
        reads.qualities.offsets,
    )


@also_in_kernels
def are_forward_flanks(strands: Strands, left: int, right: int) -> bool:
    """Tell whether two positions are both on the forward strand, and in this order."""
    return 0 <= left < right < len(strands.bases) // 2


@kernel
def _find_edits(
    strands: Strands,
    hit_data: Ints,
    hit_offsets: Ints,
    read_bases: Bases,
    base_offsets: Ints,
    read_qualities: Text,
    quality_offsets: Ints,
) -> FoundEdits:
    """Follow the CIGAR of each hit, and collect what lies between its runs of matches.

    The hits, the reads' bases and their qualities each come end to end in one array, with the
    offsets at which each starts. Reads from FASTA have qualities of length 0.
    """
    # An edit takes two CIGAR codes or more, counting the matches after it.
    room = len(hit_data) // 2
    reads = np.empty(room, np.int64)
    lefts = np.empty(room, np.int64)
    rights = np.empty(room, np.int64)
    hashes = np.empty(room, np.int64)
    out = np.empty(2 * len(read_bases), np.uint8)
    offsets = np.empty(room + 1, np.int64)
    offsets[0] = 0
    count = 0
    for number in range(len(hit_offsets) - 1):
        hit = hit_data[hit_offsets[number] : hit_offsets[number + 1]]
        if hit[hits.QUALITY] < _MIN_MAPPING_QUALITY or hit[hits.MATCHES] == hit[hits.COLUMNS]:
            continue
        read = hit[hits.READ]
        read_strands = both_strands(read_bases[base_offsets[read] : base_offsets[read + 1]])
        qualities = read_qualities[quality_offsets[read] : quality_offsets[read + 1]]
        is_noisy = is_noisy_hit(hit)
        if is_noisy:
            qualities = qualities[:0]
        at = hit[hits.QUERY_START]
        passed = 0  # The graph's bases since the last run of matches.
        matched_to = -1  # Where the last run of matches ended on the read.
        follows_difference = False
        for code in cigar_of(hit):
            operation = operation_of(code)
            if operation == MATCH and follows_difference and matched_to >= 0:
                left, right, bases = _edit_at(strands, hit, read_strands, qualities, matched_to, at)
                start, end = offsets[count], offsets[count] + len(bases)
                is_wanted = not is_noisy or len(bases) == passed == 1
                if is_wanted and are_forward_flanks(strands, left, right) and end <= len(out):
                    reads[count] = read
                    for index in range(len(bases)):
                        out[start + index] = bases[index]
                    lefts[count], rights[count] = left, right
                    hashes[count] = _hash_edit(left, right, bases)
                    offsets[count + 1] = end
                    count += 1
            at += length_of(code) * ON_QUERY[operation]
            passed += length_of(code) * ON_REFERENCE[operation]
            follows_difference = operation != MATCH
            if operation == MATCH:
                matched_to = at
                passed = 0
    return FoundEdits(
        reads[:count].copy(),
        lefts[:count].copy(),
        rights[:count].copy(),
        hashes[:count].copy(),
        out[: offsets[count]].copy(),
        offsets[: count + 1].copy(),
    )


@inline_kernel
def _edit_at(
    strands: Strands,
    hit: Ints,
    read_strands: tuple[Bases, Bases],
    qualities: Text,
    start: int,
    end: int,
) -> tuple[int, int, Bases]:
    """Return the flanks and bases of the edit from `start` to `end` of the read's aligned strand.

    `read_strands` are the read and its reverse complement, and `qualities` are those of the read.
    The flanks are -1 if the bases are not to be trusted.
    """
    length = hit[hits.READ_LENGTH]
    blocks = blocks_of(hit)
    left, right = position_of(blocks, start - 1), position_of(blocks, end)
    strand = hit[hits.REVERSE]
    if left >= len(strands.bases) // 2:
        # The hit is on the graph's reverse strand here, so take the other strand of both.
        left, right = other_position(strands, right), other_position(strands, left)
        start, end = length - end, length - start
        strand = 1 - strand
    bases = read_strands[strand][start:end]
    base_qualities = qualities[length - end : length - start] if strand else qualities[start:end]
    if not _is_trusted(bases, base_qualities):
        left = right = -1
    return left, right, bases


@kernel
def _is_trusted(bases: Bases, qualities: Text) -> bool:
    """Tell whether bases are free of N and, if they have qualities, good enough on average."""
    total = 0
    for quality in qualities:
        total += quality
    return N not in bases and total >= (PHRED_OFFSET + _MIN_BASE_QUALITY) * len(qualities)


@inline_kernel
def _hash_edit(left: int, right: int, bases: Bases) -> np.uint64:
    """Hash an edit to 63 bits, so that it is not negative as a signed number."""
    digest = scramble(hash_bases(bases) + np.uint64(left))
    digest = scramble(digest + np.uint64(right))
    return digest >> np.uint64(1)
