"""Reads the reference of a finished output folder."""

from collections.abc import Iterator
from hashlib import md5

from haploom.core.arrays import Bases
from haploom.core.bases import as_bases
from haploom.core.errors import bad_file
from haploom.core.store import SequenceStore
from haploom.formats.genomes.fasta import fasta_records, without_ambiguity
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder


def reference_bases(folder: Folder) -> list[Bases]:
    """Return each sequence as the graph spells it, with N for every ambiguous letter."""
    return [as_in_graph(letters) for letters in reference_letters(folder)]


def reference_store(folder: Folder) -> SequenceStore:
    """Return the same sequences end to end, at the positions that the chains have."""
    return SequenceStore.in_memory(reference_bases(folder))


def reference_letters(folder: Folder) -> Iterator[bytes]:
    """Yield each sequence with its ambiguous letters, once it is known to be the build's."""
    path = folder.file(REFERENCE_FASTA)
    records = fasta_records(path, as_stored=True)
    for checksum in folder.reference.md5:
        _, chunks = next(records, ("", ()))
        letters = b"".join(chunks)
        if md5(letters, usedforsecurity=False).hexdigest() != checksum:
            raise bad_file(path, "this is not the reference that the folder was built on", RESTORE)
        yield letters


def as_in_graph(letters: bytes) -> Bases:
    return as_bases(without_ambiguity(letters))
