"""The reference: its sequence store, and its copy in the output folder.

The store has N for every ambiguity code, like those of the assemblies. But a CRAM file names its
reference by the MD5 of each sequence as it was given, codes included. So the store's meta keeps
those checksums and lists the codes, and the copy has them put back.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import pysam

from haploom.core.arrays import Bases
from haploom.core.bases import as_bases
from haploom.core.errors import bad_file
from haploom.core.genome_meta import AmbiguityCodes, ReferenceMeta, Source
from haploom.core.names import sequence_name
from haploom.core.store import SequenceStore, write_store
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.files.output_files import write_text
from haploom.formats.genomes.fasta import fasta_records, fasta_text, without_ambiguity
from haploom.formats.genomes.irregularities import Irregularities

# CRAM 3.0 holds a position in 32 bits.
MAX_SEQUENCE_LENGTH = (1 << 31) - 1
_FORBIDDEN_IN_NAME = re.compile("[,<>]|^[*=#]")
_NAME_REMEDY = "Rename it: SAM and VCF allow only ASCII, without ,<> and with no leading *, = or #"


def store_reference(fasta: Path, path: Path, source: Source) -> None:
    """Check the reference and write its store.

    If `source` is a `ReferenceMeta`, the file is a build's own copy, whose names and letters stay.
    """
    stored = source if isinstance(source, ReferenceMeta) else None
    as_stored = stored is not None
    # These are filled while the bases are written, which is before the meta is.
    checksums: list[str] = []
    ambiguous: list[AmbiguityCodes] = []
    warnings: list[str] = []
    given_names = dict(stored.given_names or {}) if stored else {}
    found = Irregularities()

    def checked(index: int, name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        checksum = hashlib.md5(usedforsecurity=False)
        length = 0
        for letters in chunks:
            checksum.update(letters)
            bases = without_ambiguity(letters)
            if bases != letters:
                for run in re.finditer(rb"[^ACGTN]+", letters):
                    ambiguous.append(AmbiguityCodes(index, length + run.start(), run[0].decode()))
            if index == length == 0:
                found.check_homopolymers(as_bases(bases))
            length += len(bases)
            if length > MAX_SEQUENCE_LENGTH:
                cause = f"{name!r} has over {MAX_SEQUENCE_LENGTH:,} bases, too many for CRAM"
                raise bad_file(fasta, cause, "Split it into parts")
            yield bases
        checksums.append(checksum.hexdigest())

    def records() -> Iterator[tuple[str, Iterator[bytes]]]:
        names: set[str] = set()
        for index, (given, chunks) in enumerate(fasta_records(fasta, found, as_stored)):
            name = given if as_stored else allowed_name(fasta, given, names)
            names.add(name)
            if name != given:
                found.renamed.append(f"{name} for {given}")
                given_names[name] = given
            yield name, checked(index, name, chunks)
        warnings.extend(stored.warnings if stored else found.warnings(source.file))

    meta = ReferenceMeta(
        source.file,
        source.file_sha256,
        checksums,
        ambiguous,
        warnings=warnings,
        given_names=given_names,
        as_haplotype=stored.as_haplotype if stored else None,
    )
    write_store(path, records(), meta)


def allowed_name(fasta: Path, given: str, taken: Collection[str]) -> str:
    """Return the name that a record has as a sequence of the reference."""
    name = sequence_name(given)
    if not name.isascii() or _FORBIDDEN_IN_NAME.search(name):
        raise bad_file(fasta, f"{given!r} cannot name a reference sequence", _NAME_REMEDY)
    if name in taken:
        cause = f"two sequences would be named {name!r}, as SAM allows no brackets or quotes"
        raise bad_file(fasta, cause, "Rename one")
    return name


def write_reference_fasta(reference: SequenceStore, path: Path) -> None:
    """Write the reference as FASTA with bgzip, and the two indexes that htslib needs."""
    with BgzfWriter(path) as out:
        for text in fasta_text(_records_with_ambiguity(reference, slice(None))):
            out.write(text)
    pysam.faidx(str(path.absolute()))


def write_plain_fasta(reference: SequenceStore, sequences: slice, path: Path) -> None:
    """Write some sequences as FASTA that is not compressed, with its index."""
    write_text(path, fasta_text(_records_with_ambiguity(reference, sequences)))
    pysam.faidx(str(path.absolute()))


def _records_with_ambiguity(
    reference: SequenceStore, sequences: slice
) -> Iterator[tuple[str, Bases]]:
    """Yield each sequence's name and its letters, with the ambiguity codes put back."""
    runs_of_sequence = defaultdict(list)
    for run in reference.reference_meta.ambiguous:
        runs_of_sequence[run.sequence].append(run)
    for index in range(len(reference))[sequences]:
        letters = reference.sequence(index)
        if index in runs_of_sequence:
            letters = letters.copy()
            for run in runs_of_sequence[index]:
                letters[run.position : run.position + len(run.letters)] = list(run.letters.encode())
        yield reference.names[index], letters
