"""A folder's indexed files, with their indexes checked before htslib gets them.

htslib trusts an index. With a damaged one it reads other records or other bases, or none.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
import pysam

from haploom.core.errors import DataError, bad_file
from haploom.formats.files.bgzf import block_offsets
from haploom.formats.files.htslib import silenced
from haploom.formats.files.input_files import read_blocks
from haploom.formats.genomes.fasta import LINE_LENGTH
from haploom.msa.cram_reader import CramReader, open_cram
from haploom.results.folder import CRAM, REFERENCE_FASTA, RESTORE, Folder

CRAM_INDEX = f"{CRAM}.crai"


def open_msa(folder: Folder) -> AbstractContextManager[CramReader]:
    return open_cram(indexed_cram(folder), indexed_reference(folder))


def indexed_cram(folder: Folder) -> Path:
    cram = folder.file(CRAM)
    _read_through(folder.file(CRAM_INDEX))
    return cram


def indexed_reference(folder: Folder) -> Path:
    """Both indexes follow from the file's layout, which takes no decompressing to find."""
    fasta = folder.file(REFERENCE_FASTA)
    of_sequences, of_blocks = (folder.file(f"{REFERENCE_FASTA}.{own}") for own in ("fai", "gzi"))
    if of_sequences.read_bytes() != "".join(_fai_lines(folder)).encode():
        raise not_the_index(of_sequences)
    # A .gzi file has a count, and then where each block of text but the first starts.
    in_file, in_text = block_offsets(fasta)
    starts = np.column_stack([in_file, in_text])[:-1][np.diff(in_text) > 0][1:]
    if of_blocks.read_bytes() != np.append(len(starts), starts).astype("<u8").tobytes():
        raise not_the_index(of_blocks)
    return fasta


def _fai_lines(folder: Folder) -> Iterator[str]:
    offset = 0
    for name, length in folder.reference_lengths().items():
        offset += len(f">{name}\n")
        width = min(length, LINE_LENGTH)
        yield f"{name}\t{length}\t{offset}\t{width}\t{width + 1}\n"
        offset += length + -(-length // LINE_LENGTH)


def vcf_index(folder: Folder, kind: str) -> Path:
    """Return the index of the `simple` or the `universal` VCF, whichever format it has."""
    has_csi = (folder.path / f"{kind}.vcf.gz.csi").exists()
    return folder.file(f"{kind}.vcf.gz.{'csi' if has_csi else 'tbi'}")


@contextmanager
def open_vcf(folder: Folder, kind: str) -> Iterator[pysam.TabixFile]:
    path, index = folder.file(f"{kind}.vcf.gz"), vcf_index(folder, kind)
    _read_through(index)
    try:
        with silenced(), pysam.TabixFile(str(path), index=str(index), encoding="utf-8") as vcf:
            yield vcf
    except (OSError, ValueError):
        cause = f"it is damaged or not compressed with bgzip, or {index.name} is not its index"
        raise bad_file(path, cause, RESTORE) from None


def not_the_index(index: Path) -> DataError:
    return bad_file(index, f"it is damaged, or not the index of this {index.stem}", RESTORE)


def _read_through(index: Path) -> None:
    """These indexes are small, and gzip has a checksum."""
    for _ in read_blocks(index):
        pass
