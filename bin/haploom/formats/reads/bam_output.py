"""Writing SAM text as a sorted file: SAM, or BAM or CRAM with an index."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pysam
from pysam.utils import SamtoolsError

from haploom.core.arrays import Bases
from haploom.core.errors import HaploomError
from haploom.formats.files.bgzf import needs_csi_index
from haploom.formats.files.htslib import erase_path_from_cram, silenced
from haploom.formats.files.output_files import is_stream, replacing, write_text
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.fasta import fasta_text

ALIGNMENT_SUFFIXES = (".sam", ".bam", ".cram")
_INDEX_SUFFIXES = (".bai", ".csi", ".crai")


class SamReference(NamedTuple):
    """The lists have an item for each sequence. Only CRAM needs the letters."""

    names: list[str]
    lengths: list[int]
    checksums: list[str | None]
    read_sequences: Callable[[], Iterable[Bases]]


def alignment_files(path: Path | None) -> list[Path]:
    """List the files that `sorted_alignments` writes or removes."""
    if path is None or is_stream(path):
        return [path] if path else []
    return [path, *(Path(f"{path}{suffix}") for suffix in _INDEX_SUFFIXES)]


@contextmanager
def sorted_alignments(path: Path, reference: SamReference, threads: int) -> Iterator[BinaryIO]:
    """Give a file to write SAM text to. It becomes `path` when the block ends without an error.

    The ending of `path` chooses the format.
    """
    # The unsorted text is large, so it goes where the user has room for the result.
    with scratch_folder(None if is_stream(path) else path.parent) as scratch:
        sam = (scratch / "unsorted.sam").absolute()
        with sam.open("wb") as file:
            yield file
        try:
            _sort(sam, path, reference, threads)
        except SamtoolsError as error:
            raise HaploomError(
                f"{path}: it could not be written ({error}). Check the free space."
            ) from None


def _sort(sam: Path, path: Path, reference: SamReference, threads: int) -> None:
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
        index_suffix = ".csi" if needs_csi_index(max(reference.lengths)) else ".bai"
    index = sam.with_name("index")
    if index_suffix:
        pysam.index("-c" if index_suffix == ".csi" else "-b", str(result), str(index))
    for stale in alignment_files(path)[1:]:
        stale.unlink(missing_ok=True)  # It would index an earlier file.
    with replacing(path) as partial:
        shutil.move(result, partial)
    if index_suffix and not is_stream(path):
        index.replace(f"{path}{index_suffix}")


def _as_cram(bam: Path, reference: SamReference) -> Path:
    """The file holds its own reference, as a GFA file's may be nowhere else as FASTA."""
    fasta = bam.with_name("reference.fa")
    cram = bam.with_name("sorted.cram")
    write_text(fasta, fasta_text(zip(reference.names, reference.read_sequences(), strict=True)))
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
