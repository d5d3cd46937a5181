"""Pairing reads with their mates, from two files or from one in which they take turns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from haploom.core.arrays import Flags, Ints, Text
from haploom.core.errors import DataError, bad_file
from haploom.core.kernels.jit import kernel
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import MAX_SHORT_READ_LENGTH, Reads

# The names of mates may end in a separator and a number, as in read/1 and read/2.
_MATE_SEPARATORS = tuple(b"/._")
_MATE_NUMBERS = tuple(b"12")


def paired_batches(
    firsts: Iterator[Reads], seconds: Iterator[Reads], paths: tuple[Path, ...]
) -> Iterator[Reads]:
    """Yield each batch of the first file, interleaved with as many reads of the second."""
    first, second = paths
    waiting: list[Reads] = []  # Read from the second file, but not yet paired.
    pairs_done = 0
    for reads in firsts:
        size = len(reads)
        while _total_reads(waiting) < size:
            mates = next(seconds, None)
            if mates is None:
                raise _unequal_files(second, first, pairs_done + _total_reads(waiting))
            waiting.append(mates)
        both = Reads.joined([reads, *waiting])
        alternating = np.arange(2 * size).reshape(2, size).T.ravel()  # 0, size, 1, size + 1, ...
        pairs = both.take(alternating)
        waiting = [both.take(np.arange(2 * size, len(both)))]
        _check_mate_names(pairs.names, pairs_done, first, second)
        pairs_done += size
        yield replace(pairs, paired=True)
    if _total_reads(waiting) or next(seconds, None):
        raise _unequal_files(first, second, pairs_done)


def with_interleaved_paired(batches: Iterator[Reads]) -> Iterator[Reads]:
    """Pair the reads of one file if its first batch shows that mates follow each other.

    A read of such a file whose mate is missing comes in a batch of single reads.
    """
    first = next(batches)
    if not _is_interleaved(first):
        yield from chain([first], batches)
        return
    last_read = first.take(np.arange(0))
    for batch in chain([first], batches):
        reads = Reads.joined([last_read, batch])
        is_paired = _in_pairs(reads.names)
        singles = np.flatnonzero(~is_paired)
        # The mate of the last read may be in the next batch.
        is_last = singles == len(reads) - 1
        last_read = reads.take(singles[is_last])
        pairs = replace(reads.take(np.flatnonzero(is_paired)), paired=True)
        yield from filter(len, [pairs, reads.take(singles[~is_last])])
    if len(last_read):
        yield last_read


def are_mates(first: Reads, second: Reads) -> bool:
    """Tell whether two batches begin with the two reads of one pair."""
    return bool(_in_pairs(Texts.of([first.names[0].tobytes(), second.names[0].tobytes()])).all())


def _is_interleaved(reads: Reads) -> bool:
    """Names such as contig_1 and contig_2 alone do not show that, nor does one name for all."""
    names = list(reads.names)
    if len(names) == 2:
        return names[0].endswith(b"/1") and names[1] == names[0][:-1] + b"2"
    is_short = reads.bases.lengths.max() <= MAX_SHORT_READ_LENGTH
    has_distinct_names = 2 * len(set(names)) >= len(names)
    return bool(is_short and has_distinct_names and _in_pairs(reads.names).mean() > 2 / 3)


def _in_pairs(names: Texts) -> Flags:
    return _pair_neighbours(names.data, names.offsets)


def _total_reads(batches: list[Reads]) -> int:
    return sum(map(len, batches))


def _unequal_files(shorter: Path, longer: Path, count: int) -> DataError:
    cause = f"it ends after {count:,} reads, but {longer} has more"
    return bad_file(shorter, cause, "Give two whole files with the same reads in the same order")


def _check_mate_names(names: Texts, pairs_before: int, first: Path, second: Path) -> None:
    is_paired = _in_pairs(names)
    if is_paired.all():
        return
    read = int(is_paired.argmin())
    number = pairs_before + read // 2 + 1
    cause = (
        f"read {number:,} is {names.text(read + 1)!r}, "
        f"but its mate in {first} is {names.text(read)!r}"
    )
    raise bad_file(second, cause, "Give two files with the same reads in the same order")


@kernel
def _pair_neighbours(names: Text, offsets: Ints) -> Flags:
    """Pair each read with the next if their names allow it, and flag the reads that are paired.

    Read i has the name `names[offsets[i] : offsets[i + 1]]`.
    """
    is_paired = np.zeros(len(offsets) - 1, np.bool_)
    for read in range(len(is_paired) - 1):
        first = names[offsets[read] : offsets[read + 1]]
        second = names[offsets[read + 1] : offsets[read + 2]]
        if not is_paired[read] and _are_names_of_mates(first, second):
            is_paired[read] = True
            is_paired[read + 1] = True
    return is_paired


@kernel
def _are_names_of_mates(first: Text, second: Text) -> bool:
    """Tell whether two names differ by no more than an ending such as /1 and /2."""
    if len(first) != len(second):
        return False
    are_numbered = (
        len(first) > 2
        and first[-2] in _MATE_SEPARATORS
        and first[-1] in _MATE_NUMBERS
        and second[-1] in _MATE_NUMBERS
    )
    for index in range(len(first) - 1 if are_numbered else len(first)):
        if first[index] != second[index]:
            return False
    return True
