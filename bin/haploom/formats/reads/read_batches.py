"""Batches of reads, and how FASTQ or FASTA text becomes them.

A file is read a block at a time, parsed by `fastq.py`, and cut into batches of about a
million bases. `lanes.py` is where the commands get their reads, in whatever form.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle
from haploom.core.errors import bad_file
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.files.input_files import OpenInput, whole_lines
from haploom.formats.reads.fastq import parse_records

BATCH_BASES = 1 << 20
MAX_SHORT_READ_LENGTH = 1000
# FASTQ writes a quality as the character with this much added.
PHRED_OFFSET = 33
_COLUMNS = ("names", "bases", "qualities")
_MALFORMED_REMEDY = "Give reads as FASTQ, FASTA or BAM, and copy the file again if it was cut short"


@dataclass(frozen=True)
class BatchMeta:
    paired: bool = False
    lane: int = 0
    longest_fragment: int = 0  # The limit on a proper pair, once that is known.


@dataclass(frozen=True)
class Reads:
    """A batch of reads. If they are `paired`, reads 2i and 2i + 1 are mates.

    Bases are the upper-case letters ACGTN. The qualities of a read from FASTA are empty.
    """

    names: Texts
    bases: Texts
    qualities: Texts
    paired: bool = False
    lane: int = 0

    @classmethod
    def joined(cls, parts: Sequence["Reads"]) -> Self:
        """Concatenate batches, as single reads."""
        return cls(
            Texts.joined(part.names for part in parts),
            Texts.joined(part.bases for part in parts),
            Texts.joined(part.qualities for part in parts),
        )

    @classmethod
    def unnamed(cls, bases: Texts, paired: bool = False) -> Self:
        """Make reads with empty names and qualities."""
        empty = Texts(bases.data[:0], np.zeros_like(bases.offsets))
        return cls(names=empty, bases=bases, qualities=empty, paired=paired)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        names, bases, qualities = (Texts.from_arrays(bundle.arrays, name) for name in _COLUMNS)
        meta = bundle.meta_as(BatchMeta)
        return cls(names, bases, qualities, meta.paired, meta.lane)

    def as_bundle(self, longest_fragment: int = 0) -> Bundle:
        arrays = self.names.as_arrays("names") | self.bases.as_arrays("bases")
        arrays |= self.qualities.as_arrays("qualities")
        return Bundle(unparsed(BatchMeta(self.paired, self.lane, longest_fragment)), arrays)

    def __len__(self) -> int:
        return len(self.names)

    def take(self, indexes: Ints) -> Self:
        """Copy the reads at `indexes`, in that order."""
        return replace(
            self,
            names=self.names.take(indexes),
            bases=self.bases.take(indexes),
            qualities=self.qualities.take(indexes),
        )

    def in_batches(self, size: int) -> Iterator[Self]:
        """Yield the reads in order, `size` at a time."""
        for first in range(0, len(self), size):
            yield self.take(np.arange(first, min(len(self), first + size)))


def text_batches(opened: OpenInput) -> Iterator[Reads]:
    """Yield the reads of a FASTQ or FASTA file, as single reads. There is at least one batch."""
    total = 0
    for reads in _parsed_blocks(opened):
        total += len(reads)
        batch_of_read = reads.bases.offsets[:-1] // BATCH_BASES
        cuts = np.flatnonzero(np.diff(batch_of_read)) + 1
        for indexes in np.split(np.arange(len(reads)), cuts):
            if len(indexes):
                yield reads.take(indexes)
    if not total:
        raise bad_file(opened.path, "the file holds no reads", "Give reads as FASTQ, FASTA or BAM")


def _parsed_blocks(opened: OpenInput) -> Iterator[Reads]:
    """Yield, for each block of the file, the records that it makes whole. There may be none."""
    unparsed = bytearray()
    line = 1  # The number in the file of the first line of `unparsed`.
    blocks = whole_lines(_blocks_with_newlines(opened))
    is_end_of_file = False
    while not is_end_of_file:
        block = next(blocks, None)
        is_end_of_file = block is None
        if block is not None:
            unparsed += block
            # A FASTA record of many blocks is parsed once, when its end is in sight.
            if unparsed.startswith(b">") and b">" not in block:
                continue
        parsed = parse_records(np.frombuffer(unparsed, np.uint8), is_end_of_file)
        line += parsed.lines_before_stop
        if parsed.problem:
            raise bad_file(opened.path, f"line {line} {parsed.problem}", _MALFORMED_REMEDY)
        yield Reads(parsed.names, parsed.bases, parsed.qualities)
        unparsed = unparsed[parsed.stop :]


def _blocks_with_newlines(opened: OpenInput) -> Iterator[bytes]:
    """Yield the file's blocks, with newlines where old Macs wrote a carriage return alone."""
    has_only_returns = None  # The first block decides.
    for block in opened.blocks():
        if has_only_returns is None:
            # A return in the last byte may have its newline in the next block.
            has_only_returns = b"\r" in block[:-1] and b"\n" not in block
        yield block.replace(b"\r", b"\n") if has_only_returns else block
