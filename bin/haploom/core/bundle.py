"""Bundles: named arrays and a little JSON in one file, memory-mapped when read.

Stages hand bundles to each other, so a task pays only for the part that it looks at. A file has:

    the arrays   the raw bytes of each, starting at a multiple of 64
    the index    JSON: {"meta": {...}, "arrays": {name: [offset, dtype, shape]}}
    the footer   the length of the index in 8 bytes, then the mark HAPLOOM1
    a seal       the checksum of all that (`seals.py`), which earlier releases did not write

As the index comes last, an array can be written before its length is known. A cut-off file lacks
the mark.
"""

import json
import mmap
import os
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from haploom.core.errors import DataError, bad_file, require_known_version
from haploom.core.seals import SEAL_SIZE, Checksum, has_broken_seal, is_intact, is_seal, last_bytes
from haploom.core.typed_json import parsed
from haploom.core.zstandard import zstd

_MARK = b"HAPLOOM1"
_FOOTER = struct.Struct("<q8s")
_ENDING = len(_MARK) + SEAL_SIZE
_ALIGNMENT = 64
# Up to this size, reading a file is faster than mapping it.
_SMALL_FILE = 1 << 16
_Model = TypeVar("_Model")


@dataclass(frozen=True)
class Format:
    """What the meta of every bundle that users keep begins with."""

    kind: str = ""
    format_version: int = 0


@dataclass(frozen=True)
class Bundle:
    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]

    def meta_as(self, model: type[_Model]) -> _Model:
        """Return the meta as the dataclass that it was made of, with `unparsed`."""
        return parsed(model, self.meta)

    def __or__(self, other: "Bundle") -> "Bundle":
        return Bundle(self.meta | other.meta, self.arrays | other.arrays)

    def write(self, path: Path) -> None:
        write_bundle(path, self.meta, **self.arrays)

    def packed(self) -> bytes:
        """Return the bundle as compressed bytes, for `unpacked`."""
        file = BytesIO()
        _write_all(file, self.meta, self.arrays)
        return zstd.compress(file.getbuffer(), level=1)

    @staticmethod
    def unpacked(packed: bytes) -> "Bundle":
        return parse_bundle(bytearray(zstd.decompress(packed)))


def write_bundle(
    path: Path,
    meta: Mapping[str, object],
    **arrays: NDArray[Any] | Iterable[NDArray[Any]],
) -> None:
    """Write the arrays in the order given, and then `meta`.

    An array may be given as an iterable of one or more chunks, which are written as they come. So
    a generator of chunks may still fill in a later array, or a list in `meta`.
    """
    with path.open("wb") as file:
        _write_all(file, meta, arrays)


def _write_all(
    file: BinaryIO,
    meta: Mapping[str, object],
    arrays: Mapping[str, NDArray[Any] | Iterable[NDArray[Any]]],
) -> None:
    checksum = Checksum()
    entries = {}
    for name, array in arrays.items():
        chunks = [array] if isinstance(array, np.ndarray) else array
        entries[name] = _write_array(file, chunks, checksum)
    index = json.dumps({"meta": meta, "arrays": entries}).encode()
    _write(file, index + _FOOTER.pack(len(index), _MARK), checksum)
    file.write(checksum.as_seal())


def _write(file: BinaryIO, data: bytes | memoryview, checksum: Checksum) -> None:
    checksum.add(data)
    file.write(data)


def _write_array(
    file: BinaryIO, chunks: Iterable[NDArray[Any]], checksum: Checksum
) -> list[object]:
    """Write chunks as one array, and return its entry in the index."""
    padding = -file.tell() % _ALIGNMENT
    _write(file, bytes(padding), checksum)
    offset = file.tell()
    length = 0
    for chunk in chunks:
        _write(file, np.ascontiguousarray(chunk).data, checksum)
        length += len(chunk)
    return [offset, dtype_to_descr(chunk.dtype), [length, *chunk.shape[1:]]]


def read_bundle(path: Path) -> Bundle:
    """Map a bundle into memory. A change to its arrays does not reach the file."""
    data: mmap.mmap | bytearray
    with path.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        if size <= _SMALL_FILE:
            data = bytearray(file.readall())
        else:
            # A private mapping gives writable arrays, for which the kernels are compiled.
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    if not _has_mark(data[-_ENDING:]):
        raise bad_file(path, "this work file is incomplete", "Delete it and run again")
    return parse_bundle(data)


def ends_as_bundle(path: Path) -> bool:
    return _has_mark(last_bytes(path, _ENDING))


def _has_mark(ending: bytes | bytearray) -> bool:
    return ending.endswith(_MARK) or ending.startswith(_MARK)


def read_stored(path: Path, kind: str, version: int, remedy: str) -> Bundle:
    """Open a bundle that users keep.

    It is refused, with `remedy` as the advice, if it is missing, damaged or of another kind. It is
    also refused if its format is later than `version`.
    """
    try:
        bundle = None if has_broken_seal(path) else read_bundle(path)
    except (DataError, FileNotFoundError, ValueError, TypeError, KeyError, struct.error):
        bundle = None
    if bundle is None or bundle.meta_as(Format).kind != kind:
        raise bad_file(path, f"this is not a whole {kind}", remedy)
    require_known_version(path, bundle.meta_as(Format).format_version, version)
    return bundle


def read_cached(path: Path, kind: str, version: int) -> Bundle | None:
    """Open a bundle that can be made again, unless it is missing or not known to be whole."""
    if not (
        os.access(path, os.R_OK) and path.is_file() and is_intact(path) and ends_as_bundle(path)
    ):
        return None
    bundle = read_bundle(path)
    if bundle.meta_as(Format).kind != kind:
        return None
    require_known_version(path, bundle.meta_as(Format).format_version, version)
    return bundle


def parse_bundle(data: mmap.mmap | bytearray) -> Bundle:
    """Make a bundle from the bytes of a whole file. Its arrays are views of `data`."""
    end = len(data) - SEAL_SIZE if is_seal(data[-SEAL_SIZE:]) else len(data)
    footer_start = end - _FOOTER.size
    index_length, _ = _FOOTER.unpack(data[footer_start:end])
    index = json.loads(data[footer_start - index_length : footer_start])
    arrays = {
        name: np.ndarray(
            shape, dtype if isinstance(dtype, str) else _dtype(json.dumps(dtype)), data, offset
        )
        for name, (offset, dtype, shape) in index["arrays"].items()
    }
    return Bundle(index["meta"], arrays)


@cache
def _dtype(description: str) -> np.dtype[Any]:
    """Make a table's dtype from its description, given as JSON so that it can key a cache."""
    return descr_to_dtype(json.loads(description))
