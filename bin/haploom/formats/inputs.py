"""Opening a user's file, whatever its compression and encoding."""

import bz2
import codecs
import lzma
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from isal import igzip, isal_zlib

from haploom.errors import bad_file

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": igzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
}
_DAMAGE: Any = (
    EOFError,
    OSError,
    lzma.LZMAError,
    zstd.ZstdError,
    isal_zlib.error,
    UnicodeError,
)
_BGZF_HEADER = b"\x06\x00BC\x02\x00"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
BLOCK_SIZE = 1 << 22


def require_file(path: Path) -> None:
    try:
        if path.is_dir():
            raise bad_file(path, "this is a folder", "Give the path of a file")
        if path.exists() and not path.is_file():
            raise bad_file(path, "this is not a regular file", "Save the data to a file first")
        path.open("rb").close()
    except OSError as error:
        cause = (error.strerror or "cannot be read").lower()
        raise bad_file(path, cause, "Check the path and its permissions") from None


def read_blocks(path: Path) -> Iterator[bytes]:
    """The file's text in blocks: decompressed, and as UTF-8 if it was in UTF-16 or UTF-32."""
    require_file(path)
    try:
        blocks = _decompressed_blocks(path)
        first = next(blocks, b"")
        encoding = _wide_encoding(first)
        if encoding is None:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from blocks
        else:
            decoder = codecs.getincrementaldecoder(encoding)()
            yield decoder.decode(first).encode()
            yield from (decoder.decode(block).encode() for block in blocks)
            decoder.decode(b"", final=True)
    except _DAMAGE as error:
        cause = f"the file is truncated or damaged ({error})"
        raise bad_file(path, cause, "Copy or download it again") from None


def read_whole_lines(path: Path) -> Iterator[bytearray]:
    return whole_lines(read_blocks(path))


def whole_lines(blocks: Iterable[bytes]) -> Iterator[bytearray]:
    """Blocks that each end with a newline."""
    held = bytearray()
    for block in blocks:
        cut = block.rfind(b"\n") + 1
        held += memoryview(block)[:cut]
        if cut:
            yield held
            held = bytearray()
        held += memoryview(block)[cut:]
    if held:
        yield held + b"\n"


def decode(text: bytes) -> str:
    """Text that is not UTF-8 is taken for Windows-1252, which Excel and Notepad write."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _decompressed_blocks(path: Path) -> Iterator[bytes]:
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        head = file.read(16)
        if head.startswith(b"\x1f\x8b") and head[10:] == _BGZF_HEADER:
            # Cut between two blocks, a bgzip file is still a valid gzip file.
            file.seek(max(0, path.stat().st_size - len(_BGZF_END)))
            if file.read() != _BGZF_END:
                raise EOFError("bgzip's end-of-file block is missing")
        file.seek(0)
        for magic, decompress in _DECOMPRESSORS.items():
            if head.startswith(magic):
                file = stack.enter_context(decompress(file, "rb"))
        while block := file.read(BLOCK_SIZE):
            yield block


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None
