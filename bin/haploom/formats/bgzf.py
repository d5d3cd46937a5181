"""Writing BGZF, the blocked gzip of htslib, with libdeflate.

pysam's wheels compress with zlib, which takes three times as long. Blocks end at fixed offsets,
so the bytes do not depend on how the text was handed in.
"""

import struct
from pathlib import Path
from types import TracebackType
from typing import Self

import deflate

from haploom.arrays import Text

_BLOCK_SIZE = 0xFF00
_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_LEVEL = 4


class BgzfWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("wb")
        self._pending = bytearray()

    def write(self, text: bytes | Text) -> None:
        self._pending += memoryview(text)  # type: ignore[arg-type]
        whole = len(self._pending) - len(self._pending) % _BLOCK_SIZE
        for offset in range(0, whole, _BLOCK_SIZE):
            self._write_block(self._pending[offset : offset + _BLOCK_SIZE])
        del self._pending[:whole]

    def _write_block(self, text: bytearray) -> None:
        body = deflate.deflate_compress(text, _LEVEL) if text else b"\x03\x00"
        size = struct.pack("<H", len(_HEADER) + len(body) + 9)
        self._file.write(_HEADER + size + body + struct.pack("<II", deflate.crc32(text), len(text)))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        with self._file:
            if kind is None:  # Without the empty last block, readers see that it is cut off.
                if self._pending:
                    self._write_block(self._pending)
                self._write_block(bytearray())
