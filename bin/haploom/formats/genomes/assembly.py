"""Turning an assembly's file into one sequence store for each haplotype in it."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from haploom.core.errors import bad_file
from haploom.core.genome_meta import HaplotypeMeta, Source
from haploom.core.names import ContigName
from haploom.core.store import SequenceStore, write_store
from haploom.formats.genomes.fasta import record_names, records_by_header, without_ambiguity
from haploom.formats.genomes.haplotype_names import (
    Haplotypes,
    header_prefix,
    merging_warnings,
    split_haplotypes,
)
from haploom.formats.genomes.irregularities import Irregularities
from haploom.formats.genomes.segments import segmented_viruses, segments_of_one
from haploom.formats.sheets.sample_sheets import DEFAULT_HAPLOTYPE, Assembly

# How much of a sample's name goes into the name of its store.
_MAX_LABEL_LENGTH = 40
# A file with a longer record, such as `chr1|hap1`, is taken for viruses only with --split records.
_MAX_SEGMENT_LENGTH = 100_000

_READ_NAME = re.compile(
    r"[SED]RR\d+\.\d+\S*"  # The SRA.
    r"|([^:]+:){4,6}\d+(/[12])?"  # Illumina.
    r"|m\w+/\d+/\S+"  # PacBio.
    r"|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"  # Nanopore.
)
# A file with fewer records is never taken for reads.
_MIN_READS = 100
_MAX_SHORT_READ_LENGTH = 310


def store_haplotypes(fasta: Path, assembly: Assembly, folder: Path, source: Source) -> list[Path]:
    """Write a store for each haplotype of `fasta` into `folder`, and return their paths."""
    # How the file is split is known only from all its headers, so it is first stored whole.
    whole_path = folder / f"{_digest(assembly)}.whole"
    found = Irregularities()
    ambiguous_bases = _store_whole_file(fasta, whole_path, found)
    whole = SequenceStore.open(whole_path)
    _refuse_reads(fasta, whole)
    found.check_homopolymers(whole.bases)

    haplotypes, names, warnings = _split(fasta, assembly, whole, source.file)
    warnings = found.warnings(source.file) + warnings
    paths: list[Path] = []
    for (sample, haplotype), contigs in haplotypes.items():
        described = HaplotypeMeta(
            source.file,
            source.file_sha256,
            sample,
            haplotype,
            sum(ambiguous_bases[whole.names[index]] for index in contigs.values()),
            tuple(warnings + merging_warnings(source.file, list(contigs))),
            header_prefix=header_prefix(contigs, names),
            is_numbered_by_sheet=haplotype > 1 and bool(assembly.haplotype),
        )
        path = folder / f"{genome_stem(assembly, described, len(paths))}.seq"
        records = ((name, [whole.sequence(index).data]) for name, index in contigs.items())
        write_store(path, records, described)
        paths.append(path)
    whole_path.unlink()
    return paths


def genome_stem(assembly: Assembly, meta: HaplotypeMeta, number: int) -> str:
    """Name the work files of an input's genome. Reruns find them again, and no two are alike."""
    label = re.sub("[^A-Za-z0-9_]", "_", meta.sample)[:_MAX_LABEL_LENGTH]
    return f"{label}.{meta.haplotype}.{_digest(assembly)}{number}"


def _digest(assembly: Assembly) -> str:
    return hashlib.sha256(repr(assembly).encode()).hexdigest()[:12]


def _split(
    fasta: Path, assembly: Assembly, whole: SequenceStore, file: str
) -> tuple[Haplotypes, list[str], list[str]]:
    """Return the file's haplotypes, its records' names, and the warnings about how it is split."""
    headers = whole.names
    words = [header.split()[0] for header in headers]
    may_be_viruses = assembly.split_records or whole.lengths.max() <= _MAX_SEGMENT_LENGTH
    if may_be_viruses and not all(map(ContigName.parse, words)):
        if assembly.sample is None and (
            viruses := segmented_viruses(fasta, headers, may_be_one=assembly.split_records)
        ):
            number = DEFAULT_HAPLOTYPE if assembly.haplotype is None else assembly.haplotype
            haplotypes = {(virus, number): own for virus, own in viruses.contigs.items()}
            return haplotypes, words, viruses.warnings(file)
        if len(set(words)) == 1:
            headers = segments_of_one(fasta, headers) or headers
    names = record_names(fasta, headers)
    return split_haplotypes(fasta, assembly, names), names, []


def _store_whole_file(fasta: Path, path: Path, found: Irregularities) -> Counter[str]:
    """Store all records by header, with N for ambiguity codes. Return how many each had."""
    ambiguous_bases = Counter[str]()

    def unambiguous(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for letters in chunks:
            bases = without_ambiguity(letters)
            if bases != letters:
                ambiguous_bases[name] += bases.count(b"N") - letters.count(b"N")
            yield bases

    records = records_by_header(fasta, found)
    write_store(path, ((header, unambiguous(header, chunks)) for header, chunks in records))
    return ambiguous_bases


def _refuse_reads(fasta: Path, records: SequenceStore) -> None:
    """Raise if the records are named as a sequencer names reads, or are short and of one length."""
    if len(records) < _MIN_READS:
        return
    names = (header.split()[0] for header in records.names[:_MIN_READS])
    are_named_as_reads = all(map(_READ_NAME.fullmatch, names))
    longest = records.lengths.max()
    share_of_longest = np.mean(records.lengths == longest)
    if are_named_as_reads or (longest <= _MAX_SHORT_READ_LENGTH and share_of_longest > 0.5):
        cause = f"its {len(records):,} records look like reads, not contigs"
        raise bad_file(fasta, cause, "Assemble them first")
