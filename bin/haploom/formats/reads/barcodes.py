"""The barcodes of linked reads, from the BX:Z: tags in their headers.

Reads with one barcode come from the same few long molecules. The read parser keeps only the first
word of a header, so the tags are found in a pass of their own over the file.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from haploom.core.arrays import Ints
from haploom.formats.files.input_files import read_blocks, read_whole_lines

NO_BARCODE = -1
# No line of qualities holds white space, so only a header can match.
_TAGGED_HEADER = re.compile(
    rb"^[@>](?P<name>\S+)(?:[ \t]\S+)*?[ \t]BX:Z:(?P<barcode>\S+)", re.MULTILINE
)


def has_barcodes(path: Path) -> bool:
    """Tell whether any read in the file's first block has a barcode."""
    return bool(_TAGGED_HEADER.search(next(read_blocks(path))))


def barcode_numbers(path: Path, names: Iterable[bytes]) -> Ints:
    """Return for each read the number of its barcode, or `NO_BARCODE`.

    `names` are those of all the file's reads, in order. Barcodes are numbered from 0 as they occur.
    """
    return np.fromiter(_numbered(_tagged_headers(path), names), np.int64)


def _tagged_headers(path: Path) -> Iterator[re.Match[bytes]]:
    for block in read_whole_lines(path):
        yield from _TAGGED_HEADER.finditer(bytes(block))


def _numbered(headers: Iterator[re.Match[bytes]], names: Iterable[bytes]) -> Iterator[int]:
    """Walk through all names, and in step with them through the headers that have a tag."""
    numbers: dict[bytes, int] = {}
    header = next(headers, None)
    for name in names:
        if header and header["name"] == name:
            yield numbers.setdefault(header["barcode"], len(numbers))
            header = next(headers, None)
        else:
            yield NO_BARCODE
