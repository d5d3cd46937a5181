"""Writing SAM text as a sorted file: SAM, or BAM or CRAM with an index."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import pysam
from pysam.utils import SamtoolsError

from haploom.arrays import Bases
from haploom.errors import HaploomError
from haploom.formats.bgzf import needs_csi_index
from haploom.formats.fasta import fasta_text
from haploom.formats.htslib import erase_path_from_cram, silenced
from haploom.formats.outputs import replacing, write_text

ALIGNMENT_SUFFIXES = (".sam", ".bam", ".cram")
_INDEX_SUFFIXES = (".bai", ".csi", ".crai")


@contextmanager
def sorted_alignments(
    path: Path, reference: Mapping[str, Bases], threads: int
) -> Iterator[BinaryIO]:
    """Give a file to write SAM text to. It becomes `path` when the block ends without an error.

    The ending of `path` chooses the format.
    """
    # The unsorted text is large, so it goes where the user has room for the result.
    with TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as scratch:
        sam = Path(scratch, "unsorted.sam").absolute()
        with sam.open("wb") as file:
            yield file
        try:
            _sort(sam, path, reference, threads)
        except SamtoolsError as error:
            raise HaploomError(
                f"{path}: it could not be written ({error}). Check the free space."
            ) from None


def _sort(sam: Path, path: Path, reference: Mapping[str, Bases], threads: int) -> None:
    kind = path.suffix.lower().removeprefix(".")
    options = "--no-PG", "-@", str(threads), "-m", "256M", "-T", str(sam)
    result = sam.with_name("sorted")
    pysam.sort(*options, "-O", "sam" if kind == "sam" else "bam", "-o", str(result), str(sam))
    sam.unlink()
    index_suffix = None
    if kind == "cram":
        result = _as_cram(result, reference)
        index_suffix = ".crai"
    elif kind == "bam":
        index_suffix = ".csi" if needs_csi_index(max(map(len, reference.values()))) else ".bai"
    index = sam.with_name("index")
    if index_suffix:
        pysam.index("-c" if index_suffix == ".csi" else "-b", str(result), str(index))
    for suffix in _INDEX_SUFFIXES:
        Path(f"{path}{suffix}").unlink(missing_ok=True)  # It would index an earlier file.
    with replacing(path) as partial:
        shutil.move(result, partial)
    if index_suffix:
        index.replace(f"{path}{index_suffix}")


def _as_cram(bam: Path, reference: Mapping[str, Bases]) -> Path:
    """The file holds its own reference, as a GFA file's may be nowhere else as FASTA."""
    fasta = bam.with_name("reference.fa")
    cram = bam.with_name("sorted.cram")
    write_text(fasta, fasta_text(reference.items()))
    options: Any = [b"version=3.0"]
    with (
        silenced(),
        pysam.AlignmentFile(str(bam)) as records,
        pysam.AlignmentFile(str(cram), "wc", template=records, format_options=options) as out,
    ):
        # Given only after the header is written, the reference's path stays out of the file.
        options = [b"reference=" + bytes(fasta), b"embed_ref=1"]
        out.add_hts_options(options)
        for record in records:
            out.write(record)
    erase_path_from_cram(cram)
    return cram
