"""Counts of canonical k-mers, made and kept on disk, so memory does not grow with the reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np
from numpy.typing import NDArray

from haploom.arrays import Bases, Hashes, Ints, changes
from haploom.formats.bundle import read_stored, write_bundle
from haploom.formats.texts import Texts
from haploom.jit import kernel
from haploom.sequence.kmers import CODES, NO_BASE, roll

MAX_K = 31
# No k-mer of up to 31 bases has this code.
NO_KMER = np.uint64((1 << 64) - 1)
_KIND, _VERSION = "k-mer count file", 1
_RUN_SIZE = 1 << 23
_Counts = NDArray[np.uint32]


@kernel
def kmers_along(bases: Bases, offsets: Ints, k: int) -> Hashes:
    """Of some sequences, at two bits a base, on the lower strand; NO_KMER where there is an N."""
    out, count = np.empty(len(bases), np.uint64), 0
    for index in range(len(offsets) - 1):
        forward, backward, known = np.uint64(0), np.uint64(0), 0
        for at in range(offsets[index], offsets[index + 1]):
            code = CODES[bases[at]]
            known = 0 if code == NO_BASE else known + 1
            forward, backward = roll(forward, backward, code, k)
            out[count] = min(forward, backward) if known >= k else NO_KMER
            count += at - offsets[index] >= k - 1
    return out[:count]


@kernel
def flipped_kmer(kmer: np.uint64, k: int) -> np.uint64:
    flipped = np.uint64(0)
    for _ in range(k):
        flipped, kmer = flipped << np.uint64(2) | ~kmer & np.uint64(3), kmer >> np.uint64(2)
    return flipped


@kernel
def index_of(kmers: Hashes, kmer: np.uint64) -> int:
    """In sorted k-mers, or -1."""
    first, last = 0, len(kmers)
    while first < last:
        middle = (first + last) >> 1
        first, last = (middle + 1, last) if kmers[middle] < kmer else (first, middle)
    return first if first < len(kmers) and kmers[first] == kmer else -1


@dataclass(frozen=True)
class KmerCounts:
    k: int
    kmers: Hashes  # Sorted.
    counts: _Counts

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_stored(path, _KIND, _VERSION, "Count the reads again")
        return cls(bundle.meta["k"], bundle["kmers"], bundle["counts"])

    def indexes(self, kmers: Hashes) -> Ints:
        """Of each in `self.kmers`, or -1."""
        if not len(self.kmers):
            return np.full(len(kmers), -1)
        found = np.minimum(np.searchsorted(self.kmers, kmers), len(self.kmers) - 1)
        return np.where(self.kmers[found] == kmers, found, -1)

    def along(self, bases: Bases) -> Ints:
        indexes = self.indexes(kmers_along(bases, np.array([0, len(bases)]), self.k))
        counts = np.zeros(len(indexes), np.int64)
        counts[indexes >= 0] = self.counts[indexes[indexes >= 0]]
        return counts


def count_kmers(batches: Iterable[Texts], k: int, path: Path, fewest: int = 1) -> KmerCounts:
    """Sorted runs go to files beside `path`, and are merged a range of k-mers at a time."""
    with TemporaryDirectory(dir=path.parent) as folder:
        runs = [
            _Run.write(Path(folder, str(n)), *run) for n, run in enumerate(_sorted_runs(batches, k))
        ]
        spilled = Path(folder, "counts")

        def kmers() -> Iterator[Hashes]:
            with spilled.open("wb") as file:
                for own, counts in _merged(runs):
                    file.write(counts[counts >= fewest].data)
                    yield own[counts >= fewest]

        def counts() -> Iterator[_Counts]:
            for at in range(0, spilled.stat().st_size + 1, 4 * _RUN_SIZE):
                yield np.fromfile(spilled, np.uint32, _RUN_SIZE, offset=at)

        meta = {"kind": _KIND, "format_version": _VERSION, "k": k}
        write_bundle(path, meta, kmers=kmers(), counts=counts())
    return KmerCounts.open(path)


def _sorted_runs(batches: Iterable[Texts], k: int) -> Iterator[tuple[Hashes, _Counts]]:
    held, size = [np.zeros(0, np.uint64)], 0
    for batch in batches:
        held.append(kmers_along(batch.data, batch.offsets, k))
        size += len(held[-1])
        if size >= _RUN_SIZE:
            yield _counted(held)
            held, size = [held[0][:0]], 0
    yield _counted(held)


def _counted(parts: list[Hashes]) -> tuple[Hashes, _Counts]:
    kmers = np.concatenate(parts)
    kmers.sort()
    kmers = kmers[: np.searchsorted(kmers, NO_KMER)]
    firsts = np.flatnonzero(changes(kmers))
    return kmers[firsts], np.diff(firsts, append=len(kmers)).astype(np.uint32)


@dataclass(frozen=True)
class _Run:
    """A file of k-mers, then their counts. It is read, not mapped, so its pages do not pile up."""

    path: Path
    size: int
    marks: Hashes  # Every 1,024th k-mer.

    @classmethod
    def write(cls, path: Path, kmers: Hashes, counts: _Counts) -> Self:
        with path.open("wb") as file:
            file.writelines([kmers.data, counts.data])
        return cls(path, len(kmers), kmers[::1024].copy())

    def between(self, low: np.uint64, high: np.uint64) -> tuple[Hashes, _Counts]:
        first, last = np.searchsorted(self.marks, np.array([low, high])).tolist()
        first, last = 1024 * max(0, first - 1), min(self.size, 1024 * last)
        kmers = np.fromfile(self.path, np.uint64, last - first, offset=8 * first)
        counts = np.fromfile(self.path, np.uint32, last - first, offset=8 * self.size + 4 * first)
        kept = slice(*np.searchsorted(kmers, np.array([low, high])))
        return kmers[kept], counts[kept]


def _merged(runs: list[_Run]) -> Iterator[tuple[Hashes, _Counts]]:
    marks = np.sort(np.concatenate([run.marks for run in runs]))[_RUN_SIZE >> 12 :: _RUN_SIZE >> 12]
    for low, high in pairwise([np.uint64(0), *marks, NO_KMER]):
        parts = [run.between(low, high) for run in runs]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [_merge(*first, *second) for first, second in pairs] + parts[len(parts) & ~1 :]
        yield parts[0]


@kernel
def _merge(
    first: Hashes, first_counts: _Counts, second: Hashes, second_counts: _Counts
) -> tuple[Hashes, _Counts]:
    kmers = np.empty(len(first) + len(second), np.uint64)
    counts, size, a, b = np.empty(len(kmers), np.uint32), 0, 0, 0
    while a < len(first) or b < len(second):
        left = first[a] if a < len(first) else NO_KMER
        right = second[b] if b < len(second) else NO_KMER
        total = (np.int64(first_counts[a]) if left <= right else 0) + (
            np.int64(second_counts[b]) if right <= left else 0
        )
        kmers[size], counts[size] = min(left, right), min(total, 0xFFFFFFFF)
        size, a, b = size + 1, a + int(left <= right), b + int(right <= left)
    return kmers[:size], counts[:size]
