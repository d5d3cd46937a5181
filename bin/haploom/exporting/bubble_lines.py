"""Reads the lines of bubbles.bed, or only those of a region.

The file has every allele's sequence, and so is large for many genomes. It needs no index, as its
sites are in the order of the reference and do not overlap: a binary search over its bytes finds the
first line of a region.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from haploom.exporting.region_lookup import Region
from haploom.results.folder import Folder
from haploom.results.line_checksums import check_lines

# A sequence's rank in the reference, and a position on it.
_Place = tuple[int, int]
_checked: set[tuple[Path, int, int]] = set()


def bubble_lines(folder: Folder, region: Region | None) -> Iterator[str]:
    path = folder.file("bubbles.bed")
    _check_once(folder, path)
    with path.open("rb") as file:
        file.readline()  # The header.
        lines = _lines_in(file, path.stat().st_size, folder, region) if region else file
        yield from (line.decode().removesuffix("\n") for line in lines)


def _check_once(folder: Folder, path: Path) -> None:
    """The file has no checksum of its own. It is read whole only once for all its regions."""
    status = path.stat()
    state = path, status.st_size, status.st_ctime_ns
    if state not in _checked:
        check_lines(folder, path.name)
        _checked.add(state)


def _lines_in(file: BinaryIO, size: int, folder: Folder, region: Region) -> Iterator[bytes]:
    ranks = {name: rank for rank, name in enumerate(folder.reference.names)}

    def go_to_line_after(offset: int) -> None:
        file.seek(offset)
        file.readline()

    def end_of_line_after(offset: int) -> _Place:
        go_to_line_after(offset)
        line = file.readline()
        return _interval(line, ranks)[1] if line else (len(ranks), 0)

    rank = ranks[region.chrom]
    go_to_line_after(bisect_right(range(size), (rank, region.start), key=end_of_line_after))
    for line in file:
        if _interval(line, ranks)[0] >= (rank, region.end):
            return
        yield line


def _interval(line: bytes, ranks: Mapping[str, int]) -> tuple[_Place, _Place]:
    chrom, start, end, _ = line.split(b"\t", 3)
    rank = ranks[chrom.decode()]
    # An insertion belongs to the base before it, as in the VCFs.
    return (rank, min(int(start), int(end) - 1)), (rank, int(end))
