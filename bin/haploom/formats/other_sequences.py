"""Sequences from GenBank files and from an assembler's GFA, as `fasta.py` takes them."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile

from haploom.errors import bad_file
from haploom.formats.inputs import decode, whole_lines


def is_genbank(head: bytes) -> bool:
    return head.lstrip().startswith(b"LOCUS ")


def is_gfa(head: bytes) -> bool:
    return bool(re.match(rb"(\s*#[^\n]*\n)*\s*[HSLPWA]\t", head))


def genbank_items(path: Path, blocks: Iterable[bytes]) -> Iterator[str | bytes]:
    """Each record's accession and version, or else its locus name; then its letters."""
    from Bio import BiopythonParserWarning, SeqIO  # Slow to import.

    last = bytearray()

    def lines() -> Iterator[str]:
        for block in whole_lines(blocks):
            last[:] = block.rstrip()[-2:] or last
            yield block.decode("latin-1")

    with TemporaryFile("w+", encoding="latin-1") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", BiopythonParserWarning)  # Annotators bend the LOCUS line.
        file.writelines(lines())
        file.seek(0)
        if last != b"//":
            raise bad_file(path, "the file is truncated, as it does not end in //", "Copy it again")
        try:
            for record in SeqIO.parse(file, "genbank"):
                yield from (record.id if record.id.strip(".") else record.name, bytes(record.seq))
        except ValueError as error:
            cause = f"it cannot be read as GenBank with sequence ({str(error).splitlines()[0]})"
            raise bad_file(path, cause, "Download it in full, or as FASTA") from None


def gfa_items(path: Path, blocks: Iterable[bytes]) -> Iterator[str | bytes]:
    """Each segment's name, then its letters. Links are not followed."""
    for block in whole_lines(blocks):
        for line in block.splitlines():
            if line.startswith(b"S\t"):
                _, name, *cells = line.split(b"\t")
                sequence = cells[len(cells) > 1 and cells[0].isdigit()] if cells else b"*"  # GFA 2.
                if sequence == b"*":
                    cause = f"segment {decode(bytes(name))!r} has no sequence"
                    raise bad_file(path, cause, "Give the GFA file with sequences, or FASTA")
                yield from (decode(bytes(name)), bytes(sequence))
