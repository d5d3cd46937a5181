"""The reference: its store, and the FASTA file that htslib and bwa need."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from haploom.errors import bad_file
from haploom.formats.fasta import fasta_records, without_ambiguity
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


def write_reference_fasta(reference: SequenceStore, path: Path) -> None:
    """With its ambiguity codes, one line a sequence, and the .fai index."""
    offsets = []
    with path.open("wb") as file:
        for index, name in enumerate(reference.names):
            file.write(f">{name}\n".encode())
            offsets.append(file.tell())
            file.write(reference.sequence(index).data)
            file.write(b"\n")
        for index, position, letters in reference.meta["ambiguous"]:
            file.seek(offsets[index] + position)
            file.write(letters.encode())
    rows = zip(reference.names, reference.lengths.tolist(), offsets, strict=True)
    lines = [f"{name}\t{size}\t{offset}\t{size}\t{size + 1}\n" for name, size, offset in rows]
    Path(f"{path}.fai").write_text("".join(lines))
