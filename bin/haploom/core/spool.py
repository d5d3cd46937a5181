"""Spools: files that compressed bundles are added to, and read back from in the same order.

Each bundle comes after a key and its length. So those of one key can be read without the others.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path

from haploom.core.bundle import Bundle

_HEADER = struct.Struct("<qq")


def add_to_spool(path: Path, packed: bytes, key: int = 0) -> None:
    """Add the result of `Bundle.packed`. The file is made if it is not there."""
    with path.open("ab") as file:
        file.write(_HEADER.pack(key, len(packed)))
        file.write(packed)


def read_spool(path: Path, key: int = 0) -> Iterator[Bundle]:
    with path.open("rb", buffering=0) as file:
        while header := file.read(_HEADER.size):
            own_key, length = _HEADER.unpack(header)
            if own_key == key:
                yield Bundle.unpacked(file.read(length))
            else:
                file.seek(length, os.SEEK_CUR)
