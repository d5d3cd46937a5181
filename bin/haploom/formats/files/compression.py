"""The compressions that are read, and the archives and binary files that are named and refused."""

import bz2
import lzma
from collections.abc import Callable
from pathlib import Path
from typing import Any

from isal import igzip, isal_zlib

from haploom.core.errors import bad_file
from haploom.core.zstandard import zstd
from haploom.formats.files.end_marks import GZIP_MAGIC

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
# By the bytes with which a file of each kind starts.
DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    GZIP_MAGIC: igzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
}
# Even an empty text is some bytes when it is compressed.
COMPRESSED_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst")
# What the decompressors and decoders raise for a truncated or damaged file.
DAMAGE_ERRORS: Any = (
    EOFError,
    OSError,
    lzma.LZMAError,
    zstd.ZstdError,
    isal_zlib.error,
    UnicodeError,
)


def refuse_container(path: Path, head: bytes) -> None:
    """Raise if the decompressed file starts as one of the kinds above does."""
    for offset, magic, kind, remedy in _KINDS:
        if head.startswith(magic, offset) and b"\0" in head[:1024]:
            raise bad_file(path, f"this is {kind}", remedy)
