"""Bundles: named arrays and a little JSON in one file, memory-mapped when read.

Stages hand bundles to each other, so a task pays only for the part that it looks at. The arrays
come first, then their index as JSON, its length and a mark. A cut-off file lacks the mark.
"""

import json
import mmap
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from haploom.errors import DataError, bad_file, require_known_version

_MARK = b"HAPLOOM1"
_FOOTER = struct.Struct("<q8s")
_ALIGNMENT = 64


@dataclass(frozen=True)
class Bundle:
    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]


def write_bundle(
    path: Path,
    meta: Mapping[str, object],
    **arrays: NDArray[Any] | Iterable[NDArray[Any]],
) -> None:
    """An array may come as one or more pieces, which are written as they come."""
    index = {}
    with path.open("wb") as file:
        for name, array in arrays.items():
            file.write(bytes(-file.tell() % _ALIGNMENT))
            offset, length = file.tell(), 0
            for piece in [array] if isinstance(array, np.ndarray) else array:
                file.write(np.ascontiguousarray(piece).data)
                length += len(piece)
            index[name] = [offset, dtype_to_descr(piece.dtype), [length, *piece.shape[1:]]]
        text = json.dumps({"meta": meta, "arrays": index}).encode()
        file.write(text + _FOOTER.pack(len(text), _MARK))


def read_bundle(path: Path) -> Bundle:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_MARK)))
        if file.read() != _MARK:
            raise bad_file(path, "this work file is incomplete", "Delete it and run again")
        # A private mapping gives writable arrays, for which the kernels are compiled.
        return parse_bundle(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))


def read_stored(path: Path, kind: str, version: int, remedy: str) -> Bundle:
    """A bundle that users keep, whose meta has its `kind` and its `format_version`."""
    try:
        bundle = read_bundle(path)
    except (DataError, FileNotFoundError, ValueError, TypeError, KeyError):
        bundle = Bundle({}, {})
    if bundle.meta.get("kind") != kind:
        raise bad_file(path, f"this is not a whole {kind}", remedy)
    require_known_version(path, bundle.meta["format_version"], version)
    return bundle


@cache
def _dtype(description: str) -> np.dtype[Any]:
    return descr_to_dtype(json.loads(description))


def parse_bundle(data: mmap.mmap | bytearray) -> Bundle:
    length, _ = _FOOTER.unpack(data[-_FOOTER.size :])
    index = json.loads(data[-_FOOTER.size - length : -_FOOTER.size])
    arrays = {
        name: np.ndarray(shape, _dtype(json.dumps(dtype)), data, offset)
        for name, (offset, dtype, shape) in index["arrays"].items()
    }
    return Bundle(index["meta"], arrays)
