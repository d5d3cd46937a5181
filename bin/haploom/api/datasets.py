"""A workspace's *evidence*: its named read sets, barcodes, mappings and k-mer counts.

Each is a bundle (`core/bundle.py`) that is written once, under a random name, and never changes.
To replace one is to point its name at a new file. So saving a workspace only has to copy the files
that the folder does not have yet.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp
from typing import IO, Any, TypeVar, overload
from weakref import finalize

import numpy as np
from numpy.typing import DTypeLike, NDArray

from haploom.core.arrays import Ints, Table
from haploom.core.bundle import Bundle, Format, read_stored, write_bundle
from haploom.core.errors import UsageError
from haploom.core.steps import segment_id
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.reads.barcodes import barcode_numbers, has_barcodes
from haploom.formats.reads.lanes import ReadSource
from haploom.formats.reads.read_batches import BATCH_BASES, Reads
from haploom.kmers.counts import KmerCounts, count_kmers

# Of a saved workspace, and of the files in it.
STORED_VERSION = 1
RESTORE = "Restore the workspace from a copy"
# Each kind of evidence, and the method of `Workspace` that makes it.
_MADE_BY = {
    "counts": "count_kmers",
    "reads": "add_reads",
    "mappings": "map_reads",
    "barcodes": "add_reads",
}
# The fields of `Reads`. A read set's bundle has two arrays for each: see `stored_texts`.
_READ_FIELDS = ("names", "bases", "qualities")
_COPY_SIZE = 1 << 24

_Opened = TypeVar("_Opened")


def write_stored(
    path: Path,
    kind: str,
    arrays: dict[str, NDArray[Any] | Iterable[NDArray[Any]]],
    **meta: object,
) -> None:
    """Write one of a workspace's bundles, marked with its kind and the format's version."""
    write_bundle(path, {**unparsed(Format(kind, STORED_VERSION)), **meta}, **arrays)


def open_stored(path: Path, kind: str) -> Bundle:
    return read_stored(path, kind, STORED_VERSION, RESTORE)


def stored_texts(bundle: Bundle, name: str) -> Texts:
    """Return the strings that a bundle holds as the arrays `NAME` and `NAME_offsets`."""
    return Texts(bundle[name], bundle[f"{name}_offsets"])


@dataclass(frozen=True)
class Read:
    """One read of a read set. Get it from `Workspace.reads` or `Node.reads`.

    Attributes:
        index: Its place in the read set, from 0. The mates of pair i are reads 2i and 2i + 1.
        name: The first word of its header.
        sequence: Its bases, as the upper-case letters A, C, G, T and N.
        quality: Its qualities as in the FASTQ file, a character for each base. Empty for FASTA.
    """

    index: int
    name: str
    sequence: str
    quality: str


@dataclass(frozen=True)
class _ReadSetMeta:
    paired: bool


class ReadSet(Sequence[Read]):
    """The reads of `Workspace.reads`, which can be indexed, sliced and iterated like a list.

    They are memory-mapped, so only those that are asked for are read from disk.
    """

    def __init__(self, path: Path) -> None:
        bundle = open_stored(path, "read set")
        names, bases, qualities = (stored_texts(bundle, name) for name in _READ_FIELDS)
        self._reads = Reads(names, bases, qualities)
        self._is_paired = bundle.meta_as(_ReadSetMeta).paired

    def __len__(self) -> int:
        return len(self._reads)

    @overload
    def __getitem__(self, index: int) -> Read: ...
    @overload
    def __getitem__(self, index: slice) -> list[Read]: ...
    def __getitem__(self, index: int | slice) -> Read | list[Read]:
        indexes = range(len(self))  # It resolves negative indexes, and raises as a list would.
        if isinstance(index, slice):
            return [self._read(each) for each in indexes[index]]
        return self._read(indexes[index])

    def _read(self, index: int) -> Read:
        reads = self._reads
        return Read(
            index, reads.names.text(index), reads.bases.text(index), reads.qualities.text(index)
        )

    def _batches(self) -> Iterator[Reads]:
        """Yield all reads in order, about `BATCH_BASES` at a time."""
        offsets = self._reads.bases.offsets
        first = 0
        while first < len(self):
            last = int(offsets.searchsorted(offsets[first] + BATCH_BASES))
            if self._is_paired and last % 2:
                last += 1  # Mates stay together.
            last = min(last, len(self))
            yield replace(self._reads.take(np.arange(first, last)), paired=self._is_paired)
            first = last


def _write_read_set(path: Path, batches: Iterable[Reads]) -> None:
    """Write reads as a bundle, without holding more than a batch.

    A bundle's arrays are written one after the other, but each batch adds to all six. So each array
    is first gathered in a temporary file.
    """
    with ExitStack() as stack:
        data_files = {}
        offset_files = {}
        for name in _READ_FIELDS:
            data_files[name] = stack.enter_context(TemporaryFile(dir=path.parent))
            offset_files[name] = stack.enter_context(TemporaryFile(dir=path.parent))
            offset_files[name].write(np.zeros(1, np.int64).data)

        is_paired = True
        for reads in batches:
            is_paired &= reads.paired
            for name in _READ_FIELDS:
                texts = getattr(reads, name)
                ends = data_files[name].tell() + texts.offsets[1:]
                offset_files[name].write(ends.data)
                data_files[name].write(texts.data.data)

        arrays: dict[str, Any] = {}
        for name in _READ_FIELDS:
            arrays[name] = _read_back(data_files[name], np.uint8)
            arrays[f"{name}_offsets"] = _read_back(offset_files[name], np.int64)
        write_stored(path, "read set", arrays, **unparsed(_ReadSetMeta(is_paired)))


def _read_back(file: IO[bytes], dtype: DTypeLike) -> Iterator[NDArray[Any]]:
    """Yield what was written to a file, in chunks. There is always one, as a bundle needs that."""
    size = file.tell()
    file.seek(0)
    for _ in range(size // _COPY_SIZE + 1):
        yield np.frombuffer(file.read(_COPY_SIZE), dtype)


def _open_barcodes(path: Path) -> Ints:
    return open_stored(path, "barcode file")["barcodes"]


class _Mapping:
    """A mapped read set. It has a *visit* for each node that a read aligns to."""

    def __init__(self, path: Path) -> None:
        # The fields are those of `VISIT` in `mapping/visits.py`.
        self.visits: Table = open_stored(path, "mapping file")["visits"]

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        """The node and the read of every visit, sorted by node."""
        nodes = segment_id(self.visits["step"])
        order = np.argsort(nodes, kind="stable")
        return nodes[order], self.visits["read"][order]

    def reads_on(self, node: int) -> Ints:
        """Return the indexes of the reads that visit a node, sorted and each once."""
        nodes, reads = self._by_node
        first, last = np.searchsorted(nodes, [node, node + 1])
        return np.unique(reads[first:last])


@dataclass
class Evidence:
    """The files of a workspace, which it shares with its graph so that nodes can reach them.

    `files[kind][name]` is the file of one kind that the user gave that name. A read set, its
    barcodes and its mappings have the same name. A file is opened when it is first used.
    """

    files: dict[str, dict[str, Path]] = field(
        default_factory=lambda: {kind: {} for kind in _MADE_BY}
    )
    _opened: dict[Path, Any] = field(default_factory=dict)

    def add_counts(self, name: str, files: Sequence[Path], k: int) -> None:
        path = self._new_file("counts")
        source = ReadSource(tuple((file,) for file in files))
        count_kmers((reads.bases for reads in source.batches()), k, path)
        self.files["counts"][name] = path

    def add_reads(self, name: str, source: ReadSource) -> None:
        """Store the reads of one file or a pair, and their barcodes if they have any."""
        path = self._new_file("reads")
        # Barcodes are matched to reads by their order in the file.
        _write_read_set(path, replace(source, pairs_interleaved=False).batches())
        self.files["reads"][name] = path
        # These belonged to an earlier read set of this name.
        self.files["mappings"].pop(name, None)
        self.files["barcodes"].pop(name, None)
        if not source.has_pipe and has_barcodes(source.files[0]):
            self._add_barcodes(name, source.files)

    def _add_barcodes(self, name: str, files: Sequence[Path]) -> None:
        """Store each read's barcode. That of a pair is taken from the first file."""
        names_in_first_file = (
            read_name
            for batch in self.reads(name)._batches()
            for read_name in list(batch.names)[:: len(files)]
        )
        numbers = barcode_numbers(files[0], names_in_first_file)
        path = self._new_file("barcodes")
        write_stored(path, "barcode file", {"barcodes": np.repeat(numbers, len(files))})
        self.files["barcodes"][name] = path

    def add_mapping(self, name: str, visits: Iterable[Table]) -> None:
        path = self._new_file("mappings")
        write_stored(path, "mapping file", {"visits": visits})
        self.files["mappings"][name] = path

    def counts(self, name: str) -> KmerCounts:
        return self._open("counts", name, KmerCounts.open)

    def reads(self, name: str) -> ReadSet:
        return self._open("reads", name, ReadSet)

    def visits(self, name: str) -> Table:
        return self._open("mappings", name, _Mapping).visits

    def barcodes(self, name: str) -> Ints | None:
        """Return the number of each read's barcode, or None if the read set has no barcodes."""
        if name not in self.files["barcodes"]:
            return None
        return self._open("barcodes", name, _open_barcodes)

    def reads_on(self, name: str, node: int) -> list[Read]:
        indexes = self._open("mappings", name, _Mapping).reads_on(node)
        return [self.reads(name)[index] for index in indexes.tolist()]

    def _open(self, kind: str, name: str, opener: Callable[[Path], _Opened]) -> _Opened:
        if name not in self.files[kind]:
            known = ", ".join(map(repr, self.files[kind])) or "none"
            raise UsageError(
                f"{name!r}: there are no {kind} of this name, only {known}. "
                f"Call Workspace.{_MADE_BY[kind]}."
            )
        path = self.files[kind][name]
        if path not in self._opened:
            self._opened[path] = opener(path)
        opened: _Opened = self._opened[path]
        return opened

    def _new_file(self, kind: str) -> Path:
        return self._temporary_folder / random_file_name(kind)

    @cached_property
    def _temporary_folder(self) -> Path:
        """The folder for new files, which is removed with this object. Saving copies them out."""
        folder = Path(mkdtemp(prefix="haploom-workspace-"))
        finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder


def random_file_name(kind: str) -> str:
    return f"{os.urandom(8).hex()}.{kind}"


def is_random_file_name(name: str) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]{16}\.[a-z]+", name))
