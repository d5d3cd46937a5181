"""Checking the text files of a finished folder line by line.

Comparing the files with each other misses a change that leaves them consistent, such as one in a
VCF's INFO column. So a build stores a 16-bit checksum of every line, and a later check can name the
first line that differs. Lines that start with `##` have none, as tools may add such lines to a VCF.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Ints, Text
from haploom.core.errors import bad_file
from haploom.core.kernels.byte_cursor import NEWLINE
from haploom.core.kernels.jit import kernel
from haploom.formats.files.input_files import read_whole_lines
from haploom.results.folder import MULTIQC_TABLE, RESTORE, UNSURE_BED, Folder, lines_member

CHECKED_BY_LINE = (
    "simple.vcf.gz",
    "universal.vcf.gz",
    "sv.rgfa.gz",
    "bubbles.bed",
    "blacklist.bed",
    "rearrangements.bedpe",
    "ledger.tsv",
    UNSURE_BED,
    MULTIQC_TABLE,
    "extensions.tsv",
)
_STORED_TYPE = "<u2"
_CHECKSUM_MASK = 0xFFFF
# With an odd factor, any change of one byte changes the checksum.
_FACTOR = 40_503
_HASH = ord("#")
# A message quotes no more of a line than this.
_QUOTED_BYTES = 80


def files_checked_by_line(folder: Folder) -> list[str]:
    """Return those of which the folder's build has stored checksums."""
    return [name for name in CHECKED_BY_LINE if folder.has_member(lines_member(name))]


def line_checksums(path: Path) -> bytes:
    """Compute the checksums of a file's lines, in the form in which they are stored."""
    return b"".join(map(text_checksums, _blocks(path)))


def text_checksums(text: Text | bytearray) -> bytes:
    """Compute those of some whole lines."""
    checksums, _ = _checksums(np.frombuffer(text, np.uint8))
    return checksums.astype(_STORED_TYPE).tobytes()


def check_lines(folder: Folder, name: str) -> None:
    """Raise a `DataError` at the first line of a file that was changed, added or cut off."""
    path = folder.file(name)
    unchecked = np.frombuffer(folder.read(lines_member(name)), _STORED_TYPE)
    lines_before = 0
    for text in _blocks(path):
        found, starts = _checksums(text)
        expected = unchecked[: len(found)]
        differing = np.flatnonzero(found[: len(expected)] != expected)
        # A line beyond the stored checksums is a change too.
        first_changed = differing[0] if len(differing) else len(expected)
        if first_changed < len(found):
            start = starts[first_changed]
            number = lines_before + np.count_nonzero(text[:start] == NEWLINE) + 1
            cause = f"line {number} ({_first_two_cells(text[start:])}) is not as it was built"
            raise bad_file(path, cause, RESTORE)
        unchecked = unchecked[len(found) :]
        lines_before += int(np.count_nonzero(text == NEWLINE))
    if len(unchecked):
        raise bad_file(path, f"it ends early, after line {lines_before}", RESTORE)


def _blocks(path: Path) -> Iterator[Text]:
    return (np.frombuffer(block, np.uint8) for block in read_whole_lines(path))


def _first_two_cells(text: Text) -> str:
    """Name the first line of a text by its first cells. In a VCF, that gives `chr1:100`."""
    line, _, _ = text[:_QUOTED_BYTES].tobytes().partition(b"\n")
    return b":".join(line.split(b"\t")[:2]).decode(errors="replace")


@kernel
def _checksums(text: Text) -> tuple[NDArray[np.uint16], Ints]:
    """Hash each line of a block of whole lines, except those that start with `##`.

    Returns the checksums, and where in `text` each of their lines starts.
    """
    line_count = np.count_nonzero(text == NEWLINE)
    checksums = np.empty(line_count, np.uint16)
    starts = np.empty(line_count, np.int64)
    count = start = checksum = 0
    for at in range(len(text)):
        checksum = (checksum * _FACTOR + text[at]) & _CHECKSUM_MASK
        if text[at] == NEWLINE:
            if text[start] != _HASH or text[start + 1] != _HASH:
                checksums[count] = checksum
                starts[count] = start
                count += 1
            start = at + 1
            checksum = 0
    return checksums[:count], starts[:count]
