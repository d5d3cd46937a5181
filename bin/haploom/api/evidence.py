"""A workspace's read sets, mappings and k-mer counts. Each is a file that never changes."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp
from typing import Any, overload
from weakref import finalize

import numpy as np
from numpy.typing import NDArray

from haploom.arrays import Ints, Table
from haploom.errors import UsageError
from haploom.formats.bundle import Bundle, read_stored, write_bundle
from haploom.formats.reads import Reads
from haploom.formats.texts import Texts
from haploom.kmers.counts import KmerCounts

STORED_VERSION = 1
RESTORE = "Restore the workspace from a copy"
_HOW = {
    "counts": "count_kmers",
    "reads": "add_reads",
    "mappings": "map_reads",
    "barcodes": "add_reads",
}
_COLUMNS = ("names", "bases", "qualities")
_BATCH_BASES, _COPIED_BYTES = 1 << 20, 1 << 24


@dataclass(frozen=True)
class Read:
    """`index` counts from 0 in its read set, where mates are neighbours. FASTA has no `quality`."""

    index: int
    name: str
    sequence: str
    quality: str


class ReadSet(Sequence[Read]):
    """Memory-mapped, so that only the reads that are asked for are read."""

    def __init__(self, path: Path) -> None:
        self._bundle = bundle = _open(path, "read set")
        self._reads = Reads(*(Texts(bundle[own], bundle[f"{own}_offsets"]) for own in _COLUMNS))

    def __len__(self) -> int:
        return len(self._reads)

    @overload
    def __getitem__(self, index: int) -> Read: ...
    @overload
    def __getitem__(self, index: slice) -> list[Read]: ...
    def __getitem__(self, index: int | slice) -> Read | list[Read]:
        if isinstance(index, slice):
            return [self[own] for own in range(len(self))[index]]
        index = range(len(self))[index]
        return Read(index, *(getattr(self._reads, own).text(index) for own in _COLUMNS))

    @property
    def _is_paired(self) -> bool:
        return bool(self._bundle.meta["paired"])

    def _batches(self) -> Iterator[Reads]:
        offsets, first = self._reads.bases.offsets, 0
        while first < len(self):
            last = int(offsets.searchsorted(offsets[first] + _BATCH_BASES))
            last = min(len(self), last + (last & self._is_paired))
            yield self._reads.take(np.arange(first, last))
            first = last


def write_read_set(path: Path, batches: Iterable[Reads], paired: bool) -> None:
    with ExitStack() as stack:
        names = [own + part for own in _COLUMNS for part in ("", "_offsets")]
        files = {name: stack.enter_context(TemporaryFile(dir=path.parent)) for name in names}
        for own in _COLUMNS:
            files[f"{own}_offsets"].write(bytes(8))
        for reads in batches:
            for own in _COLUMNS:
                texts = getattr(reads, own)
                files[f"{own}_offsets"].write((texts.offsets[1:] + files[own].tell()).data)
                files[own].write(texts.data.data)

        def pieces(name: str) -> Iterator[NDArray[Any]]:
            size = files[name].tell()
            files[name].seek(0)
            for _ in range(0, size + 1, _COPIED_BYTES):
                yield np.frombuffer(
                    files[name].read(_COPIED_BYTES), np.uint8 if name in _COLUMNS else np.int64
                )

        write_bundle(path, stored_meta("read set", paired=paired), **{n: pieces(n) for n in names})


def stored_meta(kind: str, **more: object) -> dict[str, object]:
    return {"kind": kind, "format_version": STORED_VERSION, **more}


def _open(path: Path, kind: str) -> Bundle:
    return read_stored(path, kind, STORED_VERSION, RESTORE)


class _Mapping:
    def __init__(self, path: Path) -> None:
        self.visits: Table = _open(path, "mapping file")["visits"]

    @cached_property
    def _by_node(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.visits["step"] >> 1, kind="stable")
        return self.visits["step"][order] >> 1, self.visits["read"][order]

    def reads_on(self, node: int) -> Ints:
        nodes, reads = self._by_node
        return np.unique(reads[slice(*np.searchsorted(nodes, [node, node + 1]))])


@dataclass
class Evidence:
    """`files` has, for each kind, a file by name."""

    files: dict[str, dict[str, Path]] = field(default_factory=lambda: {kind: {} for kind in _HOW})
    _opened: dict[Path, Any] = field(default_factory=dict)

    def new_file(self, kind: str) -> Path:
        """In a temporary folder, until the workspace is saved."""
        return self._scratch / f"{os.urandom(8).hex()}.{kind}"

    def counts(self, name: str) -> KmerCounts:
        counts: KmerCounts = self._get("counts", name, KmerCounts.open)
        return counts

    def reads(self, name: str) -> ReadSet:
        reads: ReadSet = self._get("reads", name, ReadSet)
        return reads

    def visits(self, name: str) -> Table:
        visits: Table = self._get("mappings", name, _Mapping).visits
        return visits

    def barcodes(self, name: str) -> Ints | None:
        """Of each read."""
        if name not in self.files["barcodes"]:
            return None
        barcodes: Ints = self._get("barcodes", name, lambda path: _open(path, "barcode file"))[
            "barcodes"
        ]
        return barcodes

    def reads_on(self, name: str, node: int) -> list[Read]:
        indexes = self._get("mappings", name, _Mapping).reads_on(node)
        return [self.reads(name)[index] for index in indexes.tolist()]

    def _get(self, kind: str, name: str, opener: Any) -> Any:
        if name not in self.files[kind]:
            known = ", ".join(map(repr, self.files[kind])) or "none"
            raise UsageError(
                f"{name!r}: there are no {kind} of this name, only {known}. "
                f"Call Workspace.{_HOW[kind]}."
            )
        path = self.files[kind][name]
        if path not in self._opened:
            self._opened[path] = opener(path)
        return self._opened[path]

    @cached_property
    def _scratch(self) -> Path:
        folder = Path(mkdtemp(prefix="haploom-workspace-"))
        finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder
