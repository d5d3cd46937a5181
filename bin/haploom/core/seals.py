"""Seals: a checksum at the very end of a file, by which damage to it shows. Internal.

A seal is one line with the CRC-32 of all that comes before it:

    <!-- crc32:0d4a1185 -->

It is a comment in HTML, and pickle and zip pass over it. So one form serves every kind of file.
"""

import re
from pathlib import Path
from typing import Any

from isal.isal_zlib import crc32

_FORM = b"<!-- crc32:%08x -->\n"
_PATTERN = re.compile(rb"<!-- crc32:.{8} -->\n", re.DOTALL)
SEAL_SIZE = len(_FORM % 0)
_BLOCK_SIZE = 1 << 20


class Checksum:
    """That of the bytes which have been added so far."""

    def __init__(self) -> None:
        self._value = 0

    def add(self, data: Any) -> None:
        self._value = crc32(data, self._value)

    def as_seal(self) -> bytes:
        return _FORM % self._value


def sealed(data: bytes) -> bytes:
    return data + _FORM % crc32(data)


def holds_its_seal(data: bytes) -> bool:
    return data[-SEAL_SIZE:] == _FORM % crc32(memoryview(data)[:-SEAL_SIZE])


def is_seal(data: bytes | bytearray) -> bool:
    return bool(_PATTERN.fullmatch(data))


def seal_in_place(path: Path) -> None:
    """Write a seal over a file's last bytes, which were kept free for it."""
    seal = _right_seal(path)
    with path.open("r+b") as file:
        file.seek(-SEAL_SIZE, 2)
        file.write(seal)


def has_seal(path: Path) -> bool:
    """A file lacks one if it was cut short, or if an earlier release wrote it."""
    return is_seal(last_bytes(path, SEAL_SIZE))


def is_intact(path: Path) -> bool:
    """Tell whether a file has a seal, and is as it was when it got that."""
    return has_seal(path) and last_bytes(path, SEAL_SIZE) == _right_seal(path)


def has_broken_seal(path: Path) -> bool:
    return has_seal(path) and not is_intact(path)


def last_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - count))
        return file.read()


def _right_seal(path: Path) -> bytes:
    checksum = Checksum()
    with path.open("rb", buffering=0) as file:
        unread = path.stat().st_size - SEAL_SIZE
        while block := file.read(min(unread, _BLOCK_SIZE)):
            checksum.add(block)
            unread -= len(block)
    return checksum.as_seal()
