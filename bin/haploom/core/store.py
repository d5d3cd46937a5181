"""Sequence stores: the checked sequences of one genome, end to end, for memory-mapping.

A position in a store counts from its first sequence, so one number names any base of a genome.
A newline follows each sequence; no match runs across it.

    bases      A C G ⏎ T T ⏎       starts   0 4
    position   0 1 2 3 4 5 6       lengths  3 2

An *excerpt* is the file of a store with the bases of only one interval. It is opened as the whole
store is, so that positions keep their meaning, but it reads as zeros outside that interval.
"""

import hashlib
import mmap
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Ints, offsets_of, total_covered
from haploom.core.bases import assembly_gaps
from haploom.core.bundle import Bundle, read_bundle, write_bundle
from haploom.core.genome_meta import HaplotypeMeta, ReferenceMeta, Source
from haploom.core.typed_json import parsed, unparsed

SEPARATOR = ord("\n")
# The module mmap has this flag only from Python 3.13 on.
_MAP_NORESERVE = 0x4000


def starts_in_store(lengths: Ints) -> Ints:
    """Return the position at which a store has each of its sequences, from their lengths."""
    return offsets_of(lengths + 1)[:-1]


@dataclass(frozen=True)
class _Contents:
    names: list[str]
    sha256: tuple[str, ...] = ()
    # Only an excerpt has these.
    first_number: int = 0
    store_size: int = 0
    excerpt_start: int = 0


@dataclass(frozen=True)
class SequenceStore:
    """An open store. `names`, `lengths` and `starts` have an item for each sequence."""

    names: list[str]
    lengths: Ints
    starts: Ints
    bases: Bases
    meta: dict[str, Any]
    sha256: tuple[str, ...] = ()
    # The index that the first sequence has in the whole store. In an excerpt it may be any.
    first_number: int = 0
    # The assembly gaps of each sequence that was asked about, by the sequence's start.
    _gaps: dict[int, tuple[Ints, Ints]] = field(default_factory=dict, repr=False)

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        lengths = bundle["lengths"]
        own = bundle.meta_as(_Contents)
        if "excerpt" in bundle.arrays:
            starts = bundle["starts"]
            bases = _sparse_zeros(own.store_size)
            bases[own.excerpt_start :][: len(bundle["excerpt"])] = bundle["excerpt"]
        else:
            starts = starts_in_store(lengths)
            bases = bundle["bases"]
        return cls(own.names, lengths, starts, bases, bundle.meta, own.sha256, own.first_number)

    @classmethod
    def in_memory(cls, sequences: Sequence[Bases]) -> Self:
        """Make a store without a file, of sequences that need no names."""
        lengths = np.array([len(sequence) for sequence in sequences], np.int64)
        joined = bytearray().join(part for bases in sequences for part in (bases.data, b"\n"))
        names = [""] * len(sequences)
        return cls(names, lengths, starts_in_store(lengths), np.frombuffer(joined, np.uint8), {})

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def reference_meta(self) -> ReferenceMeta:
        return parsed(ReferenceMeta, self.meta)

    @cached_property
    def haplotype_meta(self) -> HaplotypeMeta:
        return parsed(HaplotypeMeta, self.meta)

    def sequence(self, index: int) -> Bases:
        start = self.starts[index]
        return self.bases[start : start + self.lengths[index]]

    def excerpt(self, start: int, end: int, sequences: slice = slice(None)) -> Bundle:
        """Return what the file of an excerpt holds. It knows only of the chosen `sequences`."""
        start = max(0, start)
        own = _Contents(self.names[sequences], (), sequences.start or 0, len(self.bases), start)
        arrays: dict[str, NDArray[Any]] = {
            "excerpt": self.bases[start:end],
            "starts": self.starts[sequences],
            "lengths": self.lengths[sequences],
        }
        return Bundle(unparsed(own), arrays)

    def overlapping(self, start: int, end: int) -> slice:
        """Return the sequences that overlap an interval, counting each one's separator."""
        first, last = self.index_at(np.array([start, end - 1])).tolist()
        return slice(first, last + 1)

    def index_at(self, positions: Ints) -> Ints:
        """Return the index of the sequence that each position lies in."""
        return np.searchsorted(self.starts, positions, "right") - 1

    def bounds_at(self, position: int) -> tuple[int, int]:
        """Return the start and end of the sequence that a position lies in."""
        index = self.starts.searchsorted(position, "right") - 1
        start = int(self.starts[index])
        return start, start + int(self.lengths[index])

    def gaps_at(self, position: int) -> tuple[Ints, Ints]:
        """Return the starts and ends of the assembly gaps in the sequence that has a position."""
        start, end = self.bounds_at(position)
        if start not in self._gaps:
            gap_starts, gap_ends = assembly_gaps(self.bases[start:end])
            self._gaps[start] = gap_starts + start, gap_ends + start
        return self._gaps[start]

    def gap_bases_between(self, start: int, end: int) -> int:
        """Count the bases of assembly gaps in an interval, which must lie in one sequence."""
        return total_covered(self.gaps_at(start), start, end) if start < end else 0


def _sparse_zeros(size: int) -> Bases:
    """Make an array that takes memory only where it is written to.

    Unless told not to reserve the rest, Linux refuses one that is larger than the machine's memory.
    """
    flags = mmap.MAP_PRIVATE | (_MAP_NORESERVE if sys.platform == "linux" else 0)
    return np.frombuffer(mmap.mmap(-1, size, flags), np.uint8)


def write_store(
    path: Path,
    records: Iterable[tuple[str, Iterable[bytes | memoryview]]],
    meta: Source | None = None,
) -> None:
    """Write records, each a name and its bases in chunks, without holding more than a chunk.

    The `names` of the sequences and the `sha256` of each are added to `meta`.
    """
    # These are filled while the bases are written, which is before the lengths and the meta are.
    names: list[str] = []
    digests: list[str] = []
    lengths: list[int] = []

    def base_chunks() -> Iterator[Bases]:
        yield np.zeros(0, np.uint8)  # A bundle needs one chunk, even if there is no record.
        for name, chunks in records:
            digest = hashlib.sha256()
            length = 0
            for chunk in chunks:
                digest.update(chunk)
                length += len(chunk)
                yield np.frombuffer(chunk, np.uint8)
            names.append(name)
            digests.append(digest.hexdigest())
            lengths.append(length)
            yield np.array([SEPARATOR], np.uint8)

    def lengths_once_known() -> Iterator[Ints]:
        yield np.array(lengths, np.int64)

    described = {**(unparsed(meta) if meta else {}), "names": names, "sha256": digests}
    write_bundle(path, described, bases=base_chunks(), lengths=lengths_once_known())
