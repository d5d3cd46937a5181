"""Naming the binary files that are given in place of a text: archives, and files of reads."""

from pathlib import Path

from haploom.errors import bad_file

# The offset and the bytes by which each is known, what it is, and the remedy.
_KINDS = (
    (0, b"PK\x03\x04", "a zip archive", "Unpack it with `unzip`, and give its files"),
    (257, b"ustar", "a tar archive", "Unpack it with `tar xf`, and give its files"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive", "Unpack it with `7z x`, and give its files"),
    (0, b"Rar!\x1a", "a RAR archive", "Unpack it with `unrar x`, and give its files"),
    (0, b"BAM\x01", "a BAM file of reads", "Give an assembly as FASTA"),
    (0, b"CRAM", "a CRAM file of reads", "Give an assembly as FASTA"),
    (0, b"NCBI.sra", "an SRA file of reads", "Give an assembly as FASTA"),
)


def refuse_container(path: Path, head: bytes) -> None:
    """Raise if the decompressed file starts as one of the kinds above does."""
    for offset, magic, kind, remedy in _KINDS:
        if head.startswith(magic, offset) and b"\0" in head[:1024]:
            raise bad_file(path, f"this is {kind}", remedy)
