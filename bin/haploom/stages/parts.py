"""The parts that the large files are joined from, and the notes that come with them.

Many tasks write into one folder of parts. Each reads back what it wrote, and leaves *notes*: a
bundle with what its check found, and with what the summary and the indexes need to know.

    of a section           START.cram, START.simple, START.universal and START.section-notes
    of the graph           NAME.gfa and NAME.gfa-notes; each has one kind of lines
    of reference.fa.gz     only reference.fasta-notes

The names of one kind sort in the order of the joined file.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from haploom.core.bundle import Bundle, read_bundle
from haploom.core.errors import DataError
from haploom.core.typed_json import unparsed
from haploom.formats.gfa.chunk_index import WalkedContig
from haploom.msa.shard_msa import Haplotype
from haploom.results.summary_model import GraphFigures
from haploom.verification.placed_sums import PlacedSums

# The endings of the files.
CRAM_PART = ".cram"
GFA_PART = ".gfa"
SECTION_NOTES = ".section-notes"
GFA_NOTES = ".gfa-notes"
FASTA_NOTES = ".fasta-notes"
# What the report draws of the walks.
PICTURE = "graph.picture"


@dataclass(frozen=True)
class _Outcome:
    fault: str | None
    sums: list[tuple[str, str, int]]


@dataclass(frozen=True)
class ShardNotes:
    figures: dict[str, dict[str, int]]  # By the kind of VCF.


@dataclass(frozen=True)
class SectionNotes:
    haplotypes: list[Haplotype]
    fallbacks: dict[str, int]
    cram_records: int
    # These two are by the kind of VCF.
    figures: dict[str, dict[str, int]]
    text_sizes: dict[str, int]


@dataclass(frozen=True)
class GraphNotes:
    text_size: int
    contigs: list[WalkedContig]


@dataclass(frozen=True)
class MergeNotes:
    graph: GraphFigures
    added_bases: list[int]  # By haplotype.


def listed(parts: Path, ending: str) -> list[Path]:
    return sorted(path for path in parts.iterdir() if path.suffix == ending)


def notes_of(parts: Path, ending: str) -> Iterator[Bundle]:
    return map(read_bundle, listed(parts, ending))


def section_notes(parts: Path) -> Iterator[SectionNotes]:
    return (notes.meta_as(SectionNotes) for notes in notes_of(parts, SECTION_NOTES))


def checked(check: Callable[[], PlacedSums | None]) -> Bundle:
    """Run a part's check, and return the notes on its outcome."""
    try:
        sums = check() or PlacedSums()
    except DataError as fault:
        return Bundle(unparsed(_Outcome(str(fault), [])), {})
    return Bundle(unparsed(_Outcome(None, [(*key, int(own)) for key, own in sums.items()])), {})


def first_fault(parts: Path) -> str | None:
    """Say what is wrong if a part failed its check, or if the graph and the MSA disagree."""
    sums = {ending: PlacedSums() for ending in (FASTA_NOTES, GFA_NOTES, SECTION_NOTES)}
    for ending, total in sums.items():
        for notes in notes_of(parts, ending):
            outcome = notes.meta_as(_Outcome)
            if outcome.fault:
                return outcome.fault
            for haplotype, contig, own in outcome.sums:
                total[haplotype, contig] += own
    if sums[GFA_NOTES] != sums[SECTION_NOTES]:
        return "The rows of msa.cram are not what the graph spells."
    return None
