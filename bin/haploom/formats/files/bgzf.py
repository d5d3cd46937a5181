"""BGZF, the blocked gzip of htslib: writing it, and reading a part of it, with libdeflate.

A BGZF file is a series of small gzip members, called blocks. The header of each states its size, so
a reader with an index can start at any block. An empty block marks the end of the file.

pysam's wheels compress with zlib, which takes several times as long. Here blocks end at fixed
offsets of the text, so the bytes do not depend on how the text was handed in, or on the threads.
"""

import struct
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO, Self

import deflate
import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.errors import bad_file
from haploom.formats.files.end_marks import END_BLOCK, is_bgzf

# The bytes of text in a block, as in htslib.
_BLOCK_SIZE = 0xFF00
_MAX_BLOCK_TEXT = 1 << 16
# Text is gathered until the threads can share this much.
_BATCH_SIZE = 64 * _BLOCK_SIZE
# The next level takes twice as long, for files that are a few percent smaller.
_COMPRESSION_LEVEL = 1

# A block is this header, the block's size less one, the compressed text, and the trailer.
_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_SIZE_FIELD = struct.Struct("<H")
_TRAILER = struct.Struct("<II")  # The CRC-32 and the length of the text.

# TBI and BAI indexes hold only positions below this.
_INDEX_LIMIT = 1 << 29
_COPY_SIZE = 1 << 22


class BgzfWriter:
    """A BGZF file that is being written. It is finished when its `with` block ends."""

    def __init__(self, file: Path | BinaryIO, threads: int = 1) -> None:
        self._file = file.open("wb") if isinstance(file, Path) else file
        self.text_size = 0
        self._pending = bytearray()
        self._threads = ThreadPoolExecutor(threads)

    def write(self, text: bytes | bytearray | Text) -> None:
        rest = memoryview(text)  # type: ignore[arg-type]
        self.text_size += len(rest)
        while rest:
            room = _BATCH_SIZE - len(self._pending)
            self._pending += rest[:room]
            rest = rest[room:]
            if len(self._pending) == _BATCH_SIZE:
                self._flush()

    def _flush(self) -> None:
        batch = memoryview(self._pending)
        self._pending = bytearray()
        texts = [batch[at : at + _BLOCK_SIZE] for at in range(0, len(batch), _BLOCK_SIZE)]
        self._file.writelines(self._threads.map(_compress_block, texts))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with self._file, self._threads:
            # After a failure the empty last block is left out, so readers see a cut-off file.
            if failure is None:
                self._flush()
                self._file.write(END_BLOCK)


def _compress_block(text: memoryview) -> bytes:
    body = deflate.deflate_compress(text, _COMPRESSION_LEVEL)
    size = len(_HEADER) + _SIZE_FIELD.size + len(body) + _TRAILER.size
    trailer = _TRAILER.pack(deflate.crc32(text), len(text))
    return b"".join([_HEADER, _SIZE_FIELD.pack(size - 1), body, trailer])


def block_offsets(path: Path) -> Ints:
    """Return where each block starts: in the file as row 0, and in the text as row 1."""
    offsets = [(0, 0)]
    size = path.stat().st_size
    with path.open("rb", buffering=0) as file:
        while header := file.read(len(_HEADER) + _SIZE_FIELD.size):
            block_start, text_start = offsets[-1]
            block_end = block_start + int.from_bytes(header[len(_HEADER) :], "little") + 1
            if not (is_bgzf(header) and block_start + len(END_BLOCK) <= block_end <= size):
                cause = f"it has no bgzip block at byte {block_start:,}"
                raise bad_file(path, cause, "Restore it, or build again")
            file.seek(block_end - _TRAILER.size)
            _, text_size = _TRAILER.unpack(file.read(_TRAILER.size))
            offsets.append((block_end, text_start + text_size))
    return np.array(offsets, np.int64).T.copy()


def read_text(path: Path, blocks: Ints, start: int, end: int) -> bytearray:
    """Return an interval of a file's text. `blocks` are its `block_offsets`."""
    in_file, in_text = blocks
    first = in_text.searchsorted(start, "right") - 1
    text = bytearray()
    try:
        with path.open("rb") as file:
            file.seek(in_file[first])
            for size in np.diff(in_file[first : in_text.searchsorted(end) + 1]).tolist():
                block = file.read(size)
                _, text_size = _TRAILER.unpack(block[-_TRAILER.size :])
                if text_size > _MAX_BLOCK_TEXT:  # libdeflate would reserve that much.
                    raise ValueError("a block is too large")
                text += deflate.gzip_decompress(block)
        if len(text) < end - in_text[first]:
            raise EOFError("a block is missing")
    except (deflate.DeflateError, EOFError, ValueError, struct.error) as error:
        raise bad_file(path, f"it is damaged ({error})", "Restore it, or build again") from None
    return text[start - in_text[first] : end - in_text[first]]


def needs_csi_index(longest_sequence: int) -> bool:
    """Tell whether a sequence is too long for the usual indexes, TBI and BAI."""
    return bool(longest_sequence >= _INDEX_LIMIT)


def append_bytes(out: BinaryIO, path: Path, start: int, end: int) -> None:
    """Copy an interval of a file to `out`."""
    with path.open("rb") as file:
        file.seek(start)
        for offset in range(start, end, _COPY_SIZE):
            out.write(file.read(min(_COPY_SIZE, end - offset)))


def join_bgzf(path: Path, parts: Sequence[Path]) -> None:
    """Write whole BGZF files as one. Some readers would stop at an end block between two."""
    with path.open("wb") as out:
        for part in parts:
            append_bytes(out, part, 0, part.stat().st_size - len(END_BLOCK))
        out.write(END_BLOCK)
