"""The stage that writes a section's parts of the CRAM file and of the VCFs, and checks them."""

import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from haploom.core.arrays import Text
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.core.zstandard import zstd
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.reference import write_plain_fasta
from haploom.msa.cram_writer import write_cram
from haploom.msa.joined import JoinedMsa
from haploom.results.folder import VCF_KINDS
from haploom.results.line_checksums import text_checksums
from haploom.stages.parts import CRAM_PART, SECTION_NOTES, SectionNotes, ShardNotes, checked
from haploom.structural.bubbles import find_bubbles
from haploom.structural.repeat_classes import RepeatClassifier
from haploom.verification.cram_check import check_rows
from haploom.verification.msa_files import MsaFiles, overlaps_of_rows
from haploom.verification.placed_sums import PlacedSums


def write_section(
    reference: Path,
    msas: Sequence[Path],
    shard_vcfs: Sequence[Path],
    parts: Path,
    structure: Path,
    settings: Settings,
    library: Path | None = None,
) -> None:
    """Write the parts, and to `structure` the section's bubbles, for `gather_structure`.

    The shards' files come in their order. Of `reference`, only their sequences are read.
    """
    store, msa = SequenceStore.open(reference), JoinedMsa(msas)
    _write_parts(store, msa, shard_vcfs, parts, settings)
    _write_structure(store, msa, structure, library)


def write_section_parts(
    reference: Path,
    msas: Sequence[Path],
    shard_vcfs: Sequence[Path],
    parts: Path,
    settings: Settings,
) -> None:
    """Do the first half of `write_section`. The local driver runs the halves side by side."""
    _write_parts(SequenceStore.open(reference), JoinedMsa(msas), shard_vcfs, parts, settings)


def write_section_structure(
    reference: Path, msas: Sequence[Path], structure: Path, library: Path | None
) -> None:
    _write_structure(SequenceStore.open(reference), JoinedMsa(msas), structure, library)


def _write_parts(
    store: SequenceStore,
    msa: JoinedMsa,
    shard_vcfs: Sequence[Path],
    parts: Path,
    settings: Settings,
) -> None:
    name = parts / f"{msa.start:012d}"
    vcfs = {kind: name.with_suffix(f".{kind}") for kind in VCF_KINDS}
    checksums = {}
    text_sizes = {}
    for kind, path in vcfs.items():
        checksums[kind], text_sizes[kind] = _write_vcf_part(path, shard_vcfs, kind)
    figures = {kind: _vcf_figures(shard_vcfs, kind) for kind in VCF_KINDS}

    with scratch_folder(parts) as scratch:
        fasta = scratch / "reference.fa"
        write_plain_fasta(store, store.overlapping(msa.start, msa.end), fasta)
        record_count = write_cram(name.with_suffix(CRAM_PART), msa, store, fasta)
        haplotype_names = [haplotype.name for haplotype in msa.haplotypes]
        files = MsaFiles(
            cram=name.with_suffix(CRAM_PART),
            fasta=fasta,
            vcfs=vcfs,
            figures=figures,
            haplotype_names=haplotype_names,
            sequence_names=store.names,
            max_deletion=settings.max_deletion,
            overlaps=overlaps_of_rows(msa.rows, haplotype_names, store),
        )
        outcome = checked(partial(_check, files))
    meta = unparsed(SectionNotes(msa.haplotypes, msa.fallbacks, record_count, figures, text_sizes))
    (outcome | Bundle(meta, checksums)).write(name.with_suffix(SECTION_NOTES))


def _write_structure(
    store: SequenceStore, msa: JoinedMsa, structure: Path, library: Path | None
) -> None:
    classifier = RepeatClassifier(SequenceStore.open(library) if library else None)
    structure.write_bytes(pickle.dumps(find_bubbles(store, msa, classifier)))


def _write_vcf_part(path: Path, shard_vcfs: Sequence[Path], kind: str) -> tuple[Text, int]:
    """Write the shards' lines, and return their checksums and their size."""
    checksums = []
    with BgzfWriter(path) as out:
        for lines in _shard_lines(shard_vcfs, kind):
            out.write(lines)
            checksums.append(text_checksums(lines))
    return np.frombuffer(b"".join(checksums), np.uint8), out.text_size


def _shard_lines(shard_vcfs: Sequence[Path], kind: str) -> Iterator[Text]:
    for path in shard_vcfs:
        for packed in Texts.from_arrays(read_bundle(path).arrays, kind):
            yield np.frombuffer(bytearray(zstd.decompress(packed)), np.uint8)


def _vcf_figures(shard_vcfs: Sequence[Path], kind: str) -> dict[str, int]:
    figures: Counter[str] = Counter()
    for path in shard_vcfs:
        figures.update(read_bundle(path).meta_as(ShardNotes).figures[kind])
    return figures


def _check(files: MsaFiles) -> PlacedSums:
    outcome = check_rows(files)
    for failure in outcome.vcf_failures.values():
        raise failure
    return outcome.sums
