"""Reads from FASTQ or FASTA files, checked, in batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from haploom.arrays import Ints, Text
from haploom.errors import DataError, bad_file
from haploom.formats.inputs import read_blocks, whole_lines
from haploom.formats.read_records import PROBLEMS, first_unpaired, parse_records
from haploom.formats.texts import Texts

_BATCH_BASES = 1 << 20
_REMEDY = "Give reads as FASTQ or FASTA, and copy the file again if it was cut short"


@dataclass(frozen=True)
class Reads:
    """Letters are upper-case ACGTN. FASTA has no qualities. The mates of a pair are neighbours."""

    names: Texts
    bases: Texts
    qualities: Texts

    @classmethod
    def joined(cls, parts: Sequence["Reads"]) -> Self:
        columns = zip(*((part.names, part.bases, part.qualities) for part in parts), strict=True)
        return cls(*map(Texts.joined, columns))

    @classmethod
    def unnamed(cls, bases: Texts) -> Self:
        nothing = Texts(bases.data[:0], np.zeros_like(bases.offsets))
        return cls(nothing, bases, nothing)

    def __len__(self) -> int:
        return len(self.names)

    def take(self, indexes: Ints) -> Self:
        return type(self)(*(own.take(indexes) for own in (self.names, self.bases, self.qualities)))

    def in_batches(self, size: int) -> Iterator[Self]:
        for first in range(0, len(self), size):
            yield self.take(np.arange(first, min(len(self), first + size)))


def read_batches(files: Sequence[Path]) -> Iterator[Reads]:
    """Of one file, or of the two files of paired reads."""
    if len(files) == 2:
        return _pairs(files[0], files[1])
    return _batches(files[0])


def _batches(path: Path) -> Iterator[Reads]:
    count = 0
    for reads in _parsed(path):
        count += len(reads)
        numbers = reads.bases.offsets[:-1] // _BATCH_BASES
        for indexes in np.split(np.arange(len(reads)), np.flatnonzero(np.diff(numbers)) + 1):
            if len(indexes):
                yield reads.take(indexes)
    if not count:
        raise bad_file(path, "the file holds no reads", "Give reads as FASTQ or FASTA")


def _parsed(path: Path) -> Iterator[Reads]:
    held, line = bytearray(), 1
    blocks = whole_lines(_with_newlines(path))
    while True:
        block = next(blocks, None)
        held += block or b""
        # A long FASTA record is parsed once, when its end is in sight.
        if block and held.startswith(b">") and b">" not in block:
            continue
        text: Text = np.frombuffer(held, np.uint8)
        used, lines, problem, data, offsets = parse_records(text, block is None)
        if problem:
            raise bad_file(path, f"line {line + lines} {PROBLEMS[problem]}", _REMEDY)
        yield Reads(*(Texts(data[n, : offsets[n, -1]], offsets[n]) for n in range(3)))
        if block is None:
            return
        held, line = held[used:], line + lines


def _with_newlines(path: Path) -> Iterator[bytes]:
    """Old Macs end a line with a carriage return alone."""
    only_returns = None
    for block in read_blocks(path):
        if only_returns is None:
            only_returns = b"\r" in block[:-1] and b"\n" not in block
        yield block.replace(b"\r", b"\n") if only_returns else block


def _pairs(first: Path, second: Path) -> Iterator[Reads]:
    mates, held, count = _batches(second), list[Reads](), 0
    for reads in _batches(first):
        while sum(map(len, held)) < len(reads):
            if (more := next(mates, None)) is None:
                raise _unequal(second, first, count + sum(map(len, held)))
            held.append(more)
        both, size = Reads.joined([reads, *held]), len(reads)
        pairs = both.take(np.arange(2 * size).reshape(2, size).T.ravel())
        held = [both.take(np.arange(2 * size, len(both)))]
        if (wrong := first_unpaired(pairs.names.data, pairs.names.offsets)) >= 0:
            own, other = pairs.names.text(2 * wrong + 1), pairs.names.text(2 * wrong)
            cause = f"read {count + wrong + 1:,} is {own!r}, but its mate in {first} is {other!r}"
            raise bad_file(second, cause, "Give two files with the same reads in the same order")
        count += size
        yield pairs
    if sum(map(len, held)) or next(mates, None):
        raise _unequal(first, second, count)


def _unequal(shorter: Path, longer: Path, count: int) -> DataError:
    cause = f"it ends after {count:,} reads, but {longer} has more"
    return bad_file(shorter, cause, "Give two whole files with the same reads in the same order")
