"""Reads the reference of a finished output folder."""

from haploom.arrays import Bases
from haploom.formats.fasta import fasta_records, without_ambiguity
from haploom.results.folder import REFERENCE_FASTA, Folder
from haploom.sequence.bases import as_bases


def reference_bases(folder: Folder) -> list[Bases]:
    """Return each sequence as the graph spells it, with N for every ambiguous letter."""
    records = fasta_records(folder.file(REFERENCE_FASTA), as_stored=True)
    return [as_in_graph(b"".join(chunks)) for _, chunks in records]


def as_in_graph(letters: bytes) -> Bases:
    return as_bases(without_ambiguity(letters))
