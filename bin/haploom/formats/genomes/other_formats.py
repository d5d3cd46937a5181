"""Sequences from GFF3, GFA, 2bit and the formats of alignments.

Each reader yields the items that `fasta.py` checks: a record's name as `str`, then its letters as
`bytes`. It takes the file's text in blocks, and its path only to name it in errors.
"""

import re
from collections.abc import Iterable, Iterator
from io import TextIOWrapper
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import bad_file
from haploom.formats.files.input_files import decode, whole_lines
from haploom.formats.files.scratch import scratch_folder


class LibraryFormat(NamedTuple):
    """A format that Biopython reads."""

    title: str
    name: str  # Biopython's.
    start: bytes  # A pattern for the first bytes of a file.


_TWO_BIT = LibraryFormat("2bit", "twobit", rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43")
# Its signature and the version 1, in either byte order.
_LONG_TWO_BIT = b"\x43\x27\x41\x1a\x01\0\0\0", b"\x1a\x41\x27\x43\0\0\0\x01"
_LIBRARY_FORMATS = (
    LibraryFormat("Stockholm", "stockholm", rb"# STOCKHOLM"),
    LibraryFormat("Clustal", "clustal", rb"CLUSTAL"),
    _TWO_BIT,
)
# Any comment lines, then the letter of a GFA record and a tab.
_GFA_START = re.compile(rb"(\s*#[^\n]*\n)*\s*[HSLPWA]\t")
_GFA_NO_SEQUENCE = b"*"
_GFA_PATHS = (b"P\t", b"W\t", b"O\t")
# Its directive, or any comment lines and then a feature's first five columns.
_GFF_START = re.compile(rb"\s*##gff-version|(\s*#[^\n]*\n)*([^\t\n>]+\t){3}\d+\t\d+\t")
_FIRST_HEADER = re.compile(rb"^>", re.MULTILINE)


def library_format(head: bytes) -> LibraryFormat | None:
    return next((known for known in _LIBRARY_FORMATS if re.match(known.start, head)), None)


def is_gfa(head: bytes) -> bool:
    return bool(_GFA_START.match(head))


def is_gff(head: bytes) -> bool:
    return bool(_GFF_START.match(head))


def fasta_in_gff(path: Path, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the FASTA text that follows the features."""
    has_begun = False
    for block in whole_lines(blocks):
        if has_begun:
            yield bytes(block)
        elif header := _FIRST_HEADER.search(block):
            has_begun = True
            yield bytes(block[header.start() :])
    if not has_begun:
        cause = "this GFF file has features, but no sequence after ##FASTA"
        raise bad_file(path, cause, "Give the genome's FASTA file")


def library_items(
    path: Path, blocks: Iterable[bytes], kind: LibraryFormat
) -> Iterator[str | bytes]:
    from Bio import SeqIO  # Slow to import.

    blocks = iter(blocks)
    head = next(blocks)
    if head.startswith(_LONG_TWO_BIT):
        cause = "this is 2bit with 64-bit offsets (faToTwoBit -long), which is not read"
        raise bad_file(path, cause, "Convert it to FASTA with twoBitToFa")

    # Biopython reads from a file. In Latin-1 every byte is a character.
    with (
        scratch_folder() as scratch,
        (scratch / "copy").open("w+b") as file,
        TextIOWrapper(file, "latin-1") as text,
    ):
        file.write(head)
        file.writelines(blocks)
        file.seek(0)
        try:
            for record in SeqIO.parse(file if kind == _TWO_BIT else text, kind.name):
                letters = bytes(record.seq)
                yield record.id
                yield letters
        except (ValueError, RuntimeError, AssertionError) as error:
            detail = str(error).partition("\n")[0]
            cause = f"it cannot be read as {kind.title} ({detail})"
            raise bad_file(path, cause, "Copy it again, or give it as FASTA") from None


def gfa_items(path: Path, blocks: Iterable[bytes], paths: list[str]) -> Iterator[str | bytes]:
    """Yield each segment's name, then its letters. The names of paths are added to `paths`."""
    for block in whole_lines(blocks):
        for line in block.splitlines():
            if line.startswith(_GFA_PATHS):
                paths.append(decode(bytes(line.split(b"\t", 2)[1])))
            if not line.startswith(b"S\t"):
                continue
            name, sequence = _segment(line)
            if sequence == _GFA_NO_SEQUENCE:
                cause = f"segment {name!r} has no sequence"
                raise bad_file(path, cause, "Give the GFA file with sequences, or FASTA")
            yield name
            yield sequence


def _segment(line: bytearray) -> tuple[str, bytes]:
    """Return the name and the sequence of an S line."""
    _, name, *fields = line.split(b"\t")
    if len(fields) > 1 and fields[0].isdigit():
        del fields[0]  # GFA 2 has the length before the sequence.
    sequence = bytes(fields[0]) if fields else _GFA_NO_SEQUENCE
    return decode(bytes(name)), sequence
