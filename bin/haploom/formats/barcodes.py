"""The barcodes of linked reads, from the BX:Z: tags in their headers."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from haploom.arrays import Ints
from haploom.formats.inputs import read_blocks, read_whole_lines

# No line of qualities holds white space, so only a header can match.
_TAGGED = re.compile(rb"^[@>](\S+)(?:[ \t]\S+)*?[ \t]BX:Z:(\S+)", re.MULTILINE)


def has_barcodes(path: Path) -> bool:
    return bool(_TAGGED.search(next(read_blocks(path))))


def barcode_numbers(path: Path, names: Iterable[bytes]) -> Ints:
    """For the names of the file's reads, in order: a number for each barcode, or -1 for none."""
    tagged = (
        match.groups()
        for block in read_whole_lines(path)
        for match in _TAGGED.finditer(bytes(block))
    )
    numbers: dict[bytes, int] = {}

    def numbered() -> Iterator[int]:
        upcoming = next(tagged, None)
        for name in names:
            if upcoming and upcoming[0] == name:
                yield numbers.setdefault(upcoming[1], len(numbers))
                upcoming = next(tagged, None)
            else:
                yield -1

    return np.fromiter(numbered(), np.int64)
