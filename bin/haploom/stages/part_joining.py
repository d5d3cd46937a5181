"""The stages that join finished parts (`parts.py`) into the large files, and index those.

Each part has been checked, so a joined file is only tested for being as large as the notes say.
"""

from pathlib import Path

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle
from haploom.core.errors import bad_file
from haploom.core.store import SequenceStore
from haploom.formats.files.bgzf import block_offsets, join_bgzf
from haploom.formats.gfa.chunk_index import ChunkedPart, index_gfa
from haploom.msa.cram_writer import count_records, join_crams
from haploom.results.folder import CRAM, GRAPH, RESTORE, VCF_KINDS
from haploom.results.line_checksums import text_checksums
from haploom.stages.parts import (
    CRAM_PART,
    GFA_NOTES,
    GFA_PART,
    SECTION_NOTES,
    GraphNotes,
    listed,
    notes_of,
    section_notes,
)
from haploom.variants.vcf_writer import build_vcf_header, join_vcfs


def join_msa_files(reference: Path, parts: Path, folder: Path) -> None:
    """Write msa.cram and both VCFs. Of `reference`, only the names and checksums are read."""
    join_cram(parts, folder)
    for kind in VCF_KINDS:
        join_vcf(reference, parts, kind, folder)


def join_cram(parts: Path, folder: Path) -> None:
    join_crams(folder / CRAM, listed(parts, CRAM_PART))
    expected = sum(notes.cram_records for notes in section_notes(parts))
    _require_size(folder / CRAM, count_records(folder / CRAM), expected, "records")


def join_vcf(reference: Path, parts: Path, kind: str, folder: Path) -> None:
    store = SequenceStore.open(reference)
    longest = int(store.lengths.max())
    path = folder / f"{kind}.vcf.gz"
    header = _vcf_header(store, parts)
    join_vcfs(path, header, listed(parts, f".{kind}"), longest)
    text_sizes = (notes.text_sizes[kind] for notes in section_notes(parts))
    _require_text_size(path, block_offsets(path), len(header) + sum(text_sizes))


def vcf_line_checksums(reference: SequenceStore, parts: Path, kind: str) -> bytes:
    of_header = text_checksums(bytearray(_vcf_header(reference, parts)))
    of_sections = (notes[kind].tobytes() for notes in notes_of(parts, SECTION_NOTES))
    return b"".join([of_header, *of_sections])


def join_graph(parts: Path, folder: Path) -> Bundle:
    """Write graph.gfa.gz, and return its index."""
    join_bgzf(folder / GRAPH, listed(parts, GFA_PART))
    chunked = []
    for notes in notes_of(parts, GFA_NOTES):
        meta = notes.meta_as(GraphNotes)
        chunked.append(ChunkedPart(notes["chunks"].copy(), meta.text_size, meta.contigs))
    index = index_gfa(folder / GRAPH, chunked)
    _require_text_size(folder / GRAPH, index["blocks"], sum(part.text_size for part in chunked))
    return index


def _require_text_size(path: Path, blocks: Ints, expected: int) -> None:
    _, in_text = blocks
    _require_size(path, int(in_text[-1]), expected, "bytes of text")


def _require_size(path: Path, found: int, expected: int, unit: str) -> None:
    if found != expected:
        raise bad_file(path, f"it has {found:,} {unit}, and its parts {expected:,}", RESTORE)


def _vcf_header(reference: SequenceStore, parts: Path) -> bytes:
    haplotypes = next(section_notes(parts)).haplotypes
    return build_vcf_header(reference, [sample for sample, _ in haplotypes]).encode()
