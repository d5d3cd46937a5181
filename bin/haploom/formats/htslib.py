"""Keeping htslib quiet and off the network, and away from the folders of users' files."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import pysam
from pysam.utils import SamtoolsError

from haploom.formats.inputs import read_blocks

# A CRAM file begins with "CRAM", two bytes for its version, and then its ID.
_FILE_ID_OFFSET = len(b"CRAM") + 2
_FILE_ID = b"haploom".ljust(20, b"\0")


def erase_path_from_cram(path: Path) -> None:
    """htslib puts a file's path in its ID, but the bytes must not depend on where it was made."""
    with path.open("r+b") as file:
        file.seek(_FILE_ID_OFFSET)
        file.write(_FILE_ID)


@contextmanager
def silenced() -> Iterator[None]:
    """Stop htslib's own messages. Its failures still raise, and are then worded for the user."""
    verbosity = pysam.set_verbosity(0)
    try:
        yield
    finally:
        pysam.set_verbosity(verbosity)


@contextmanager
def open_alignments(
    source: Path | IO[bytes], references: Sequence[Path]
) -> Iterator[pysam.AlignmentFile]:
    """Open SAM, BAM or CRAM. A CRAM gets the first FASTA file that has one of its sequences."""
    # Without this, htslib would fetch a missing reference from a public server.
    os.environ.setdefault("REF_PATH", os.devnull)
    given: Any = str(source.absolute()) if isinstance(source, Path) else source
    with (
        pysam.AlignmentFile(given, check_sq=False) as file,
        TemporaryDirectory(prefix="haploom-") as scratch,
    ):
        wanted = set(zip(file.references, file.lengths, strict=True))
        for number, reference in enumerate(references if wanted else ()):
            indexed = _indexed(reference, Path(scratch, f"{number}.fa"))
            with pysam.FastaFile(str(indexed)) as fasta:
                if wanted.isdisjoint(zip(fasta.references, fasta.lengths, strict=True)):
                    continue
            options: Any = [b"reference=" + bytes(indexed)]
            file.add_hts_options(options)
            break
        yield file


def _indexed(fasta: Path, stand_in: Path) -> Path:
    """Return a FASTA file with an index: itself, or else a link or a plain copy at `stand_in`."""
    if Path(f"{fasta}.fai").exists():
        return fasta.absolute()
    stand_in.symlink_to(fasta.absolute())
    try:
        pysam.faidx(str(stand_in))
    except SamtoolsError:  # Of all compressions, htslib can index only bgzip.
        stand_in.unlink()
        with stand_in.open("wb") as out:
            out.writelines(read_blocks(fasta))
        pysam.faidx(str(stand_in))
    return stand_in
