"""The stages that join finished parts (`parts.py`) into the large files, and index those."""

from pathlib import Path

from haploom.formats.bundle import Bundle
from haploom.formats.gfa_index import ChunkedPart, WalkedContig, index_gfa
from haploom.formats.parts import join_bgzf
from haploom.formats.store import SequenceStore
from haploom.msa.cram import join_crams
from haploom.results.folder import CRAM, GRAPH
from haploom.variants.vcf import build_vcf_header, join_vcfs
from haploom.verification.lines import text_checksums
from haploom.workflow.parts import CRAM_PART, GFA_NOTES, GFA_PART, SECTION_NOTES, listed, notes_of
from haploom.workflow.stages import VCF_KINDS


def join_msa_files(reference: Path, parts: Path, folder: Path) -> None:
    """Write msa.cram and both VCFs. Of `reference`, only the names and checksums are read."""
    join_cram(parts, folder)
    for kind in VCF_KINDS:
        join_vcf(reference, parts, kind, folder)


def join_cram(parts: Path, folder: Path) -> None:
    join_crams(folder / CRAM, listed(parts, CRAM_PART))


def join_vcf(reference: Path, parts: Path, kind: str, folder: Path) -> None:
    store = SequenceStore.open(reference)
    longest = int(store.lengths.max())
    path = folder / f"{kind}.vcf.gz"
    join_vcfs(path, _vcf_header(store, parts), listed(parts, f".{kind}"), longest)


def vcf_line_checksums(reference: SequenceStore, parts: Path, kind: str) -> bytes:
    of_header = text_checksums(bytearray(_vcf_header(reference, parts)))
    of_sections = (notes[kind].tobytes() for notes in notes_of(parts, SECTION_NOTES))
    return b"".join([of_header, *of_sections])


def join_graph(parts: Path, folder: Path) -> Bundle:
    """Write graph.gfa.gz, and return its index."""
    join_bgzf(folder / GRAPH, listed(parts, GFA_PART))
    chunked = [
        ChunkedPart(
            notes["chunks"].copy(),
            notes.meta["text_size"],
            list(map(WalkedContig._make, notes.meta["contigs"])),
        )
        for notes in notes_of(parts, GFA_NOTES)
    ]
    return index_gfa(folder / GRAPH, chunked)


def _vcf_header(reference: SequenceStore, parts: Path) -> bytes:
    haplotypes = next(notes_of(parts, SECTION_NOTES)).meta["haplotypes"]
    return build_vcf_header(reference, [sample for sample, _ in haplotypes]).encode()
