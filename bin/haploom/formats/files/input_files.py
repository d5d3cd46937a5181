"""Opening a user's file, whatever its compression and encoding.

Both are told by the file's first bytes, never by its name. Readers get the text in blocks of a few
megabytes, so that their memory does not grow with the file.

Why not xopen? Version 2.1.0 calls the same decompressors, so it is as fast: 0.5 s of CPU for 200 MB
of gzipped reads, 0.6 s with bgzip or Zstandard. But it trusts a file's name before its content, so
it refuses plain text named .gz, and it accepts a bgzip file that was cut between two blocks.
"""

import codecs
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from isal import isal_zlib

from haploom.core.errors import DataError, bad_file
from haploom.core.seals import last_bytes
from haploom.formats.files.compression import COMPRESSED_SUFFIXES, DAMAGE_ERRORS, DECOMPRESSORS
from haploom.formats.files.end_marks import GZIP_MAGIC, TAIL_SIZE, lacks_end_mark
from haploom.formats.files.pipes import STANDARD_INPUT, Rewound, is_pipe

BLOCK_SIZE = 1 << 22

_GZIP_WINDOW_BITS = 31  # How zlib is told to expect a gzip header.
# The format of a file is told by no more than this.
_HEAD_SIZE = 4096


def require_file(path: Path) -> None:
    """Raise a `DataError` unless `path` is a regular file that can be read."""
    try:
        if path.is_dir():
            raise bad_file(path, "this is a folder", "Give the path of a file")
        if path.exists() and not path.is_file():
            raise bad_file(path, "this is not a regular file", "Save the data to a file first")
        path.open("rb").close()
    except OSError as error:
        cause = (error.strerror or "cannot be read").lower()
        raise bad_file(path, cause, "Check the path and its permissions") from None


def damaged(path: Path, detail: object) -> DataError:
    cause = f"the file is truncated or damaged ({detail})"
    return bad_file(path, cause, "Copy or download it again")


def require_file_or_pipe(path: Path) -> None:
    if not is_pipe(path):
        require_file(path)


@dataclass(frozen=True)
class OpenInput:
    """A file or a pipe at its start, and a copy of its first bytes."""

    path: Path
    file: BinaryIO
    head: bytes
    pipe: Rewound | None = None

    def require_end_mark(self) -> None:
        """Refuse bgzip, BAM or CRAM that was cut short. A pipe must have been read to its end."""
        tail = self.pipe.tail if self.pipe else last_bytes(self.path, TAIL_SIZE)
        if lacks_end_mark(self.head, tail):
            raise damaged(self.path, "its end-of-file mark is missing")

    def text_head(self) -> bytes:
        """Return the first few bytes, decompressed if the file is gzip."""
        if self.head.startswith(GZIP_MAGIC):
            with suppress(cast(type[Exception], isal_zlib.error)):
                return isal_zlib.decompressobj(_GZIP_WINDOW_BITS).decompress(self.head, _HEAD_SIZE)
        return self.head

    def blocks(self) -> Iterator[bytes]:
        """Yield the text in blocks, which may end anywhere. An empty file gives one, empty.

        The text is decompressed, has no byte-order mark, and is UTF-8 if it was UTF-16 or UTF-32.
        """
        try:
            blocks = self._decompressed_blocks()
            first = next(blocks, b"")
            encoding = _wide_encoding(first)
            if encoding is None:
                yield first.removeprefix(codecs.BOM_UTF8)
                yield from blocks
            else:
                decoder = codecs.getincrementaldecoder(encoding)()
                yield decoder.decode(first).encode()
                yield from (decoder.decode(block).encode() for block in blocks)
                decoder.decode(b"", final=True)  # Raises if the file ends within a character.
        except DAMAGE_ERRORS as error:
            raise damaged(self.path, error) from None

    def _decompressed_blocks(self) -> Iterator[bytes]:
        file = self.file
        with ExitStack() as stack:
            for magic, decompress in DECOMPRESSORS.items():
                if self.head.startswith(magic):
                    file = stack.enter_context(decompress(file, "rb"))
            while block := file.read(BLOCK_SIZE):
                yield block
        self.require_end_mark()


@contextmanager
def open_input(path: Path) -> Iterator[OpenInput]:
    """Open a file, a pipe, or `-` for the standard input."""
    require_file_or_pipe(path)
    with ExitStack() as stack:
        file = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb"))
        head = file.read(_HEAD_SIZE)
        if is_pipe(path):
            pipe = Rewound(head, file)
            yield OpenInput(path, io.BufferedReader(pipe), head, pipe)
            return
        if not head and path.suffix.lower() in COMPRESSED_SUFFIXES:
            raise damaged(path, "it is empty")
        file.seek(0)
        opened = OpenInput(path, file, head)
        opened.require_end_mark()
        yield opened


def read_blocks(path: Path) -> Iterator[bytes]:
    """Yield the text of a regular file, as `OpenInput.blocks` does."""
    require_file(path)
    with open_input(path) as opened:
        yield from opened.blocks()


def read_whole_lines(path: Path) -> Iterator[bytearray]:
    """Yield the file's text in blocks that each end with a newline."""
    return whole_lines(read_blocks(path))


def whole_lines(blocks: Iterable[bytes]) -> Iterator[bytearray]:
    """Cut blocks anew, so that each ends with a newline. A last line that lacks one gets it."""
    pending = bytearray()
    for block in blocks:
        end_of_lines = block.rfind(b"\n") + 1
        if end_of_lines:
            pending += memoryview(block)[:end_of_lines]
            yield pending
            pending = bytearray()
        pending += memoryview(block)[end_of_lines:]
    if pending:
        yield pending + b"\n"


def decode(text: bytes) -> str:
    """Decode UTF-8. Other text is taken for Windows-1252, which Excel and Notepad write."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _wide_encoding(head: bytes) -> str | None:
    """Name the encoding of a text that starts with `head`, if it is UTF-16 or UTF-32."""
    # UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, ASCII characters in UTF-16 show as every other byte being zero.
    is_zero = [byte == 0 for byte in head[:4]]
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    if is_zero == [True, False, True, False]:
        return "utf-16-be"
    return None
