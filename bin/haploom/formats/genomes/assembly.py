"""Turning an assembly's file into one sequence store for each haplotype in it."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from haploom.core.errors import bad_file
from haploom.core.genome_meta import HaplotypeMeta, Source
from haploom.core.store import SequenceStore, write_store
from haploom.formats.genomes.fasta import fasta_records, without_ambiguity
from haploom.formats.genomes.haplotype_names import merging_warnings, split_haplotypes
from haploom.formats.genomes.irregularities import Irregularities
from haploom.formats.sheets.sample_sheets import Assembly

# How much of a sample's name goes into the name of its store.
_MAX_LABEL_LENGTH = 40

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
    """Write a store for each haplotype of `fasta` into `folder`, and return their paths.

    A store's name depends on its haplotype and its source alone, so reruns find it again.
    """
    digest = hashlib.sha256(repr(assembly).encode()).hexdigest()[:12]
    # How the file is split is known only from all its headers, so it is first stored whole.
    whole_path = folder / f"{digest}.whole"
    found = Irregularities()
    ambiguous_bases = _store_whole_file(fasta, whole_path, found)
    whole = SequenceStore.open(whole_path)
    _refuse_reads(fasta, whole)
    found.check_homopolymers(whole.bases)

    paths: list[Path] = []
    for (sample, haplotype), contigs in split_haplotypes(fasta, assembly, whole.names).items():
        label = re.sub("[^A-Za-z0-9_]", "_", sample)[:_MAX_LABEL_LENGTH]
        path = folder / f"{label}.{haplotype}.{digest}{len(paths)}.seq"
        ambiguous = sum(ambiguous_bases[whole.names[index]] for index in contigs.values())
        warnings = found.warnings(source.file) + merging_warnings(source.file, list(contigs))
        described = HaplotypeMeta(
            source.file,
            source.file_sha256,
            sample,
            haplotype,
            ambiguous,
            tuple(warnings),
            header_prefix=_header_prefix(contigs, whole.names),
            is_numbered_by_sheet=haplotype > 1 and bool(assembly.haplotype),
        )
        records = ((name, [whole.sequence(index).data]) for name, index in contigs.items())
        write_store(path, records, described)
        paths.append(path)
    whole_path.unlink()
    return paths


def _header_prefix(contigs: dict[str, int], headers: list[str]) -> str:
    """Return what the headers of all a haplotype's contigs have before their names, as `a#1#`."""
    prefixes = {headers[index].removesuffix(name) for name, index in contigs.items()}
    return prefixes.pop() if len(prefixes) == 1 else ""


def _store_whole_file(fasta: Path, path: Path, found: Irregularities) -> Counter[str]:
    """Store all records, with N for ambiguity codes. Return how many codes each record had."""
    ambiguous_bases = Counter[str]()

    def unambiguous(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for letters in chunks:
            bases = without_ambiguity(letters)
            if bases != letters:
                ambiguous_bases[name] += bases.count(b"N") - letters.count(b"N")
            yield bases

    records = ((name, unambiguous(name, chunks)) for name, chunks in fasta_records(fasta, found))
    write_store(path, records)
    return ambiguous_bases


def _refuse_reads(fasta: Path, records: SequenceStore) -> None:
    """Raise if the records are named as a sequencer names reads, or are short and of one length."""
    if len(records) < _MIN_READS:
        return
    are_named_as_reads = all(_READ_NAME.fullmatch(name) for name in records.names[:_MIN_READS])
    longest = records.lengths.max()
    share_of_longest = np.mean(records.lengths == longest)
    if are_named_as_reads or (longest <= _MAX_SHORT_READ_LENGTH and share_of_longest > 0.5):
        cause = f"its {len(records):,} records look like reads, not contigs"
        raise bad_file(fasta, cause, "Assemble them first")
