"""Joining compressed parts into one file, without compressing anything again."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from haploom.formats.end_marks import END_BLOCK

_COPY_SIZE = 1 << 22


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
