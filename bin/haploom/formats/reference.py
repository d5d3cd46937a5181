"""The reference: its store, and its copy in the output folder."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import pysam

from haploom.arrays import Text
from haploom.errors import bad_file
from haploom.formats.bgzf import BgzfWriter
from haploom.formats.fasta import fasta_lines, fasta_records, without_ambiguity
from haploom.formats.store import SequenceStore, write_store

# CRAM 3.0 holds a position in 32 bits.
MAX_SEQUENCE_LENGTH = (1 << 31) - 1
_NAME_REMEDY = "Rename it: SAM and VCF allow only ASCII, without ,<> and with no leading *, = or #"


def store_reference(fasta: Path, path: Path, meta: dict[str, object]) -> None:
    """Ambiguity codes are stored as N and listed, as the CRAM's checksums depend on them."""
    checksums: list[str] = []
    ambiguous: list[tuple[int, int, str]] = []

    def checked(name: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
        if not name.isascii() or re.search("[,<>]|^[*=#]", name):
            raise bad_file(fasta, f"{name!r} cannot name a reference sequence", _NAME_REMEDY)
        checksum, length = hashlib.md5(usedforsecurity=False), 0
        for letters in pieces:
            checksum.update(letters)
            bases = without_ambiguity(letters)
            if bases != letters:
                found = re.finditer(rb"[^ACGTN]+", letters)
                ambiguous.extend((len(checksums), length + m.start(), m[0].decode()) for m in found)
            length += len(bases)
            if length > MAX_SEQUENCE_LENGTH:
                cause = f"{name!r} has over {MAX_SEQUENCE_LENGTH:,} bases, too many for CRAM"
                raise bad_file(fasta, cause, "Split it into parts")
            yield bases
        checksums.append(checksum.hexdigest())

    records = ((name, checked(name, pieces)) for name, pieces in fasta_records(fasta))
    write_store(path, records, {**meta, "md5": checksums, "ambiguous": ambiguous})


def _fasta_text(reference: SequenceStore) -> Iterator[bytes | Text]:
    """The reference as FASTA in pieces, with its ambiguity codes."""
    ambiguous = defaultdict(list)
    for index, position, letters in reference.meta["ambiguous"]:
        ambiguous[index].append((position, letters))
    for index, name in enumerate(reference.names):
        yield f">{name}\n".encode()
        bases = (
            reference.sequence(index).copy() if index in ambiguous else reference.sequence(index)
        )
        for position, letters in ambiguous.get(index, []):
            bases[position : position + len(letters)] = list(letters.encode())
        yield from fasta_lines(bases)


def write_reference_fasta(reference: SequenceStore, path: Path, threads: int = 1) -> None:
    """With bgzip, and the two indexes that htslib needs."""
    with BgzfWriter(path, threads) as out:
        for text in _fasta_text(reference):
            out.write(text)
    pysam.faidx(str(path.absolute()))
