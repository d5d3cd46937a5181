"""Writes bubbles.bed, which has a line for each site of structural variation.

    chr1   15000   15000   2   VNTR   0,72   a#2,b#1;a#1   *,CAGG...

Here a#2 and b#1 have the reference's allele, which is empty, and a#1 has 72 more bases.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from haploom.core.arrays import Interval
from haploom.core.bases import as_text
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell
from haploom.msa.joined import JoinedMsa
from haploom.msa.shard_msa import Haplotype
from haploom.structural.repeat_classes import FLANK, RepeatClassifier
from haploom.structural.structure import Bubble, Structure
from haploom.structural.sv_alleles import Additions
from haploom.structural.tandem_arrays import each_allele_once

_HEADER = "#chrom\tstart\tend\tallele_count\trepeat_class\tlengths\tcarriers\talleles\n"


class SectionBubbles(NamedTuple):
    """Each bubble's line and interval, and what they all add to the structural graph."""

    lines: list[str]
    spans: list[Interval]
    additions: Additions


def find_bubbles(
    reference: SequenceStore, msa: JoinedMsa, repeats: RepeatClassifier
) -> SectionBubbles:
    structure = Structure()
    lines = []
    spans = []
    by_links = [bubble for shard in msa for bubble in structure.add(reference.bases, shard)]
    for bubble in each_allele_once(by_links, reference, msa):
        lines.append(_bubble_line(reference, bubble, msa.haplotypes, repeats))
        spans.append((bubble.start, bubble.end))
    return SectionBubbles(lines, spans, structure)


def write_bubbles(
    path: Path, sections: Iterable[SectionBubbles]
) -> tuple[Additions, list[Interval]]:
    """Write the file. Returns the additions and the intervals of all sections together."""
    additions = Additions()
    spans = []
    with path.open("w", encoding="utf-8") as file:
        file.write(_HEADER)
        for section in sections:
            file.writelines(section.lines)
            additions.extend(section.additions)
            spans += section.spans
    return additions, spans


def _bubble_line(
    reference: SequenceStore,
    bubble: Bubble,
    haplotypes: Sequence[Haplotype],
    repeats: RepeatClassifier,
) -> str:
    cells = [
        bed_cells(reference, bubble.start, bubble.end),
        str(len(bubble.alleles)),
        _class_of_longest_allele(reference, bubble, repeats),
        ",".join(str(len(allele)) for allele in bubble.alleles),
        ";".join(_carrier_names(carriers, haplotypes) for carriers in bubble.carriers),
        ",".join(as_text(allele) or "*" for allele in bubble.alleles),
    ]
    return "\t".join(cells) + "\n"


def bed_cells(reference: SequenceStore, start: int, end: int) -> str:
    """Give an interval of the reference store as the first three columns of a BED line."""
    sequence = reference.starts.searchsorted(start, "right") - 1
    origin = reference.starts[sequence]
    return f"{reference.names[sequence]}\t{start - origin}\t{end - origin}"


def _class_of_longest_allele(
    reference: SequenceStore, bubble: Bubble, repeats: RepeatClassifier
) -> str:
    sequence_start, sequence_end = reference.bounds_at(bubble.start)
    before = reference.bases[max(sequence_start, bubble.start - FLANK) : bubble.start]
    after = reference.bases[bubble.end : min(sequence_end, bubble.end + FLANK)]
    return repeats.classify(before, max(bubble.alleles, key=len), after)


def _carrier_names(carriers: list[int], haplotypes: Sequence[Haplotype]) -> str:
    return ",".join(_escaped(haplotypes[number].name) for number in carriers) or "."


def _escaped(name: str) -> str:
    """Percent-encode the characters that separate carriers and alleles, or that start a formula."""
    name = name.replace("%", "%25").replace(",", "%2C").replace(";", "%3B")
    return name if as_cell(name) == name else f"%{ord(name[0]):02X}{name[1:]}"
