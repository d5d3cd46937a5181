"""The parts that the large files are joined from, and the notes that come with them.

Many tasks write into one folder of parts. Each reads back what it wrote, and leaves *notes*: a
bundle with what its check found, and with what the summary and the indexes need to know.

    of a section           START.cram, START.simple, START.universal and START.section-notes
    of the graph           NUMBER.gfa and NUMBER.gfa-notes; part 0 has the S and L lines
    of reference.fa.gz     only reference.fasta-notes

The names of one kind sort in the order of the joined file.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

from haploom.core.bundle import Bundle, read_bundle
from haploom.core.errors import DataError
from haploom.verification.placed_sums import PlacedSums

# The endings of the files.
CRAM_PART = ".cram"
GFA_PART = ".gfa"
SECTION_NOTES = ".section-notes"
GFA_NOTES = ".gfa-notes"
FASTA_NOTES = ".fasta-notes"
# What the report draws of the walks.
PICTURE = "graph.picture"


def listed(parts: Path, ending: str) -> list[Path]:
    return sorted(path for path in parts.iterdir() if path.suffix == ending)


def notes_of(parts: Path, ending: str) -> Iterator[Bundle]:
    return map(read_bundle, listed(parts, ending))


def checked(check: Callable[[], PlacedSums | None]) -> Bundle:
    """Run a part's check, and return the notes on its outcome."""
    try:
        sums = check() or PlacedSums()
    except DataError as fault:
        return Bundle({"fault": str(fault), "sums": []}, {})
    return Bundle({"fault": None, "sums": [(*key, int(own)) for key, own in sums.items()]}, {})


def first_fault(parts: Path) -> str | None:
    """Say what is wrong if a part failed its check, or if the graph and the MSA disagree."""
    sums = {ending: PlacedSums() for ending in (FASTA_NOTES, GFA_NOTES, SECTION_NOTES)}
    for ending, total in sums.items():
        for notes in notes_of(parts, ending):
            if notes.meta["fault"]:
                return str(notes.meta["fault"])
            for haplotype, contig, own in notes.meta["sums"]:
                total[haplotype, contig] += own
    if sums[GFA_NOTES] != sums[SECTION_NOTES]:
        return "The rows of msa.cram are not what the graph spells."
    return None
