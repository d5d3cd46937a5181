"""Counting k-mers on disk, so that memory does not grow with the reads.

A k-mer is packed at two bits a base, and counted in its canonical form: the lower of itself and
its reverse complement. Counting is an external merge sort. Whenever some millions of k-mers have
been read, they are sorted, counted and written to a file, a *spill*. The spills are then merged,
one range of k-mers at a time, so that only a slice of each is in memory:

                 range 1           range 2
    spill 1        AAC 2   ACG 1  |  CCA 1
    spill 2        AAC 1          |  CCA 4   GTA 1
    merged       AAC 3   ACG 1  |  CCA 5   GTA 1

The result is a file of sorted k-mers and their counts, which is memory-mapped and searched.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Hashes, Ints, changes, find_sorted
from haploom.core.bundle import read_stored, write_bundle
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import CODES, NO_BASE, roll
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.files.scratch import scratch_folder

Counts: TypeAlias = NDArray[np.uint32]

MAX_K = 31
# No k-mer of up to 31 bases has this code. It sorts after all that do.
NO_KMER = np.uint64((1 << 64) - 1)
_MAX_COUNT = (1 << 32) - 1
_KMER_BYTES = 8
_COUNT_BYTES = 4

_FILE_KIND = "k-mer count file"
_FORMAT_VERSION = 1
# A spill is written once so many k-mers have been read.
_SPILL_SIZE = 1 << 23
# One in so many k-mers of a spill stays in memory, as an index to its file.
_MARK_SPACING = 1024


@kernel
def kmers_along(bases: Bases, offsets: Ints, k: int) -> Hashes:
    """List the canonical k-mers of some sequences, in order. One that holds an N is NO_KMER.

    Sequence i is `bases[offsets[i] : offsets[i + 1]]`. No k-mer spans two of them.
    """
    kmers = np.empty(len(bases), np.uint64)
    count = 0
    for index in range(len(offsets) - 1):
        forward = backward = np.uint64(0)
        since_n = 0
        for at in range(offsets[index], offsets[index + 1]):
            code = CODES[bases[at]]
            since_n = 0 if code == NO_BASE else since_n + 1
            forward, backward = roll(forward, backward, code, k)
            # To avoid a branch, every base stores a value. It is kept from the k-th base on.
            kmers[count] = min(forward, backward) if since_n >= k else NO_KMER
            count += at - offsets[index] >= k - 1
    return kmers[:count]


@dataclass(frozen=True)
class _CountsMeta:
    kind: str
    format_version: int
    k: int


@dataclass(frozen=True)
class KmerCounts:
    k: int
    kmers: Hashes  # Canonical, distinct and sorted.
    counts: Counts

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_stored(path, _FILE_KIND, _FORMAT_VERSION, "Count the reads again")
        return cls(bundle.meta_as(_CountsMeta).k, bundle["kmers"], bundle["counts"])

    def indexes(self, kmers: Hashes) -> Ints:
        """Find each of some canonical k-mers in `self.kmers`. One that is missing gets -1."""
        # A k-mer has at most 62 bits, so the order is the same as signed numbers.
        return find_sorted(self.kmers.view(np.int64), kmers.view(np.int64))

    def with_sequences(self, sequences: Texts, count: int) -> Self:
        """Add, with this count, those k-mers of some sequences that are missing."""
        kmers = np.unique(kmers_along(sequences.data, sequences.offsets, self.k))
        kmers = kmers[(kmers != NO_KMER) & (self.indexes(kmers) < 0)]
        places = self.kmers.searchsorted(kmers)
        counts = np.insert(self.counts, places, count)
        return type(self)(self.k, np.insert(self.kmers, places, kmers), counts)

    def along(self, bases: Bases) -> Ints:
        """Look up the count of each k-mer of a sequence. It is 0 for one that is missing."""
        indexes = self.indexes(kmers_along(bases, np.array([0, len(bases)]), self.k))
        is_counted = indexes >= 0
        counts = np.zeros(len(indexes), np.int64)
        counts[is_counted] = self.counts[indexes[is_counted]]
        return counts


class _Tally(NamedTuple):
    """Distinct k-mers in order, and the count of each."""

    kmers: Hashes
    counts: Counts


def count_kmers(batches: Iterable[Texts], k: int, path: Path, fewest: int = 1) -> KmerCounts:
    """Count the k-mers of sequences into the file `path`, and open it.

    Those seen less than `fewest` times are left out. The spills go to a folder beside `path`.
    """
    with scratch_folder(path.parent) as folder:
        spills = [
            _Spill.write(folder / str(number), tally)
            for number, tally in enumerate(_tallies(batches, k))
        ]
        # The file has all k-mers before all counts. So the counts wait in a file of their own
        # while the k-mers are written.
        waiting = folder / "counts"

        def kmers() -> Iterator[Hashes]:
            with waiting.open("wb") as file:
                for tally in _merged_ranges(spills):
                    is_kept = tally.counts >= fewest
                    file.write(tally.counts[is_kept].data)
                    yield tally.kmers[is_kept]

        def counts() -> Iterator[Counts]:
            # Even an empty file gives one array, which tells the bundle the type.
            for offset in range(0, waiting.stat().st_size + 1, _COUNT_BYTES * _SPILL_SIZE):
                yield np.fromfile(waiting, np.uint32, _SPILL_SIZE, offset=offset)

        meta = unparsed(_CountsMeta(_FILE_KIND, _FORMAT_VERSION, k))
        write_bundle(path, meta, kmers=kmers(), counts=counts())
    return KmerCounts.open(path)


def _tallies(batches: Iterable[Texts], k: int) -> Iterator[_Tally]:
    """Count the batches in groups of a spill's size. There is at least one group, if only empty."""
    group: list[Hashes] = []
    size = 0
    for batch in batches:
        group.append(kmers_along(batch.data, batch.offsets, k))
        size += len(group[-1])
        if size >= _SPILL_SIZE:
            yield _tally(group)
            group = []
            size = 0
    yield _tally(group)


def _tally(group: list[Hashes]) -> _Tally:
    kmers = np.concatenate([np.zeros(0, np.uint64), *group])
    kmers.sort()
    kmers = kmers[: np.searchsorted(kmers, NO_KMER)]
    firsts = np.flatnonzero(changes(kmers))
    return _Tally(kmers[firsts], np.diff(firsts, append=len(kmers)).astype(np.uint32))


@dataclass(frozen=True)
class _Spill:
    """A file of k-mers, then their counts. It is read, not mapped, so its pages do not pile up."""

    path: Path
    size: int  # In k-mers.
    marks: Hashes  # The k-mers at 0, _MARK_SPACING, 2 * _MARK_SPACING and so on.

    @classmethod
    def write(cls, path: Path, tally: _Tally) -> Self:
        with path.open("wb") as file:
            file.writelines([tally.kmers.data, tally.counts.data])
        return cls(path, len(tally.kmers), tally.kmers[::_MARK_SPACING].copy())

    def between(self, low: np.uint64, high: np.uint64) -> _Tally:
        """Read the k-mers from `low` to before `high`."""
        bounds = np.array([low, high])
        low_mark, high_mark = np.searchsorted(self.marks, bounds).tolist()
        start = _MARK_SPACING * max(0, low_mark - 1)
        end = min(self.size, _MARK_SPACING * high_mark)
        kmers = np.fromfile(self.path, np.uint64, end - start, offset=_KMER_BYTES * start)
        counts_offset = _KMER_BYTES * self.size + _COUNT_BYTES * start
        counts = np.fromfile(self.path, np.uint32, end - start, offset=counts_offset)
        wanted = slice(*np.searchsorted(kmers, bounds))
        return _Tally(kmers[wanted], counts[wanted])


def _merged_ranges(spills: list[_Spill]) -> Iterator[_Tally]:
    """Merge the spills, in ranges that take about a quarter of a spill's size from all together."""
    marks = np.sort(np.concatenate([spill.marks for spill in spills]))
    marks_per_range = _SPILL_SIZE // 4 // _MARK_SPACING
    bounds = [np.uint64(0), *marks[marks_per_range::marks_per_range], NO_KMER]
    for low, high in pairwise(bounds):
        tallies = [spill.between(low, high) for spill in spills]
        while len(tallies) > 1:
            tallies = _merge_in_pairs(tallies)
        yield tallies[0]


def _merge_in_pairs(tallies: list[_Tally]) -> list[_Tally]:
    pairs = zip(tallies[::2], tallies[1::2], strict=False)
    merged = [_Tally(*_merge(*first, *second)) for first, second in pairs]
    left_over = tallies[2 * len(merged) :]
    return merged + left_over


@kernel
def _merge(
    left_kmers: Hashes, left_counts: Counts, right_kmers: Hashes, right_counts: Counts
) -> tuple[Hashes, Counts]:
    """Merge two arrays of distinct, sorted k-mers, each with an array of their counts.

    Returns the same two arrays for the union. A k-mer in both gets the sum, up to _MAX_COUNT.
    """
    kmers = np.empty(len(left_kmers) + len(right_kmers), np.uint64)
    counts = np.empty(len(kmers), np.uint32)
    size = left_at = right_at = 0
    while left_at < len(left_kmers) or right_at < len(right_kmers):
        left = left_kmers[left_at] if left_at < len(left_kmers) else NO_KMER
        right = right_kmers[right_at] if right_at < len(right_kmers) else NO_KMER
        from_left = np.int64(left_counts[left_at]) if left <= right else 0
        from_right = np.int64(right_counts[right_at]) if right <= left else 0
        kmers[size] = min(left, right)
        counts[size] = min(from_left + from_right, _MAX_COUNT)
        size += 1
        # The flags are added to avoid a branch.
        left_at += int(left <= right)
        right_at += int(right <= left)
    return kmers[:size], counts[:size]
