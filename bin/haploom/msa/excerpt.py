"""The rows of msa.cram within a region."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haploom.align.edits import Edits
from haploom.arrays import Bases, Text, offsets_of, ranges
from haploom.msa.blocks import block_widths
from haploom.msa.cram_reader import CramRow
from haploom.sequence.bases import GAP


@dataclass(frozen=True)
class Part:
    """Of a row, over some reference bases and the insertion block after each."""

    row: CramRow
    start: int
    end: int
    edits: Edits  # Counted from the row's start.
    bases: Bases
    offset: int  # On the contig's forward strand.

    @property
    def name(self) -> str:
        return re.sub(r"\s", "_", f"{self.row.haplotype}#{self.row.contig}")


def part_of(row: CramRow, start: int, end: int) -> Part:
    start, end = max(start, row.start), min(end, row.end)
    left, right = start - row.start, end - row.start
    edits = row.edits.split_deletions(np.array([left, right]))
    _, (first, last) = edits.between(np.zeros(2, np.int64), 0, np.array([left, right]))
    bases = edits.spell(row.ref, first, last, left, right)
    before = left + int((edits.alt_length - edits.ref_length)[:first].sum())
    offset = row.offset + (len(row.bases) - before - len(bases) if row.reverse else before)
    return Part(row, start, end, edits.slice(first, last), bases, offset)


def gapped_rows(ref: Bases, start: int, parts: list[Part]) -> Iterator[Text]:
    """The reference's row, then those of the parts."""
    shifted = [p.edits.moved(p.row.start - start) for p in parts]
    widths = np.zeros(len(ref) + 1, np.int64)
    np.put(widths, *block_widths(Edits.joined(shifted)))
    columns = offsets_of(widths[1:] + 1)
    ref_row = np.full(columns[-1], GAP, np.uint8)
    ref_row[columns[:-1]] = ref
    yield ref_row
    for part, edits in zip(parts, shifted, strict=True):
        text = ref_row.copy()
        text[: columns[part.start - start]] = text[columns[part.end - start] :] = GAP
        text[columns[ranges(edits.pos, edits.ref_length)]] = GAP
        firsts = np.where(
            edits.ref_length > 0, columns[edits.pos], columns[edits.pos - 1] + 1 + edits.slot
        )
        text[ranges(firsts, edits.alt_length)] = edits.bases
        yield text


def whole_rows(parts: list[Part]) -> list[list[Part]]:
    """By name. The records into which a long row was cut are together again."""
    series: list[list[Part]] = []
    continued: dict[tuple[str, bool, int, int], list[Part]] = {}
    for part in parts:
        entry, leaving = part.offset, part.offset + len(part.bases)
        if part.row.reverse:
            entry, leaving = leaving, entry
        own = continued.pop((part.name, part.row.reverse, part.start, entry), [])
        if not own:
            series.append(own)
        own.append(part)
        continued[part.name, part.row.reverse, part.end, leaving] = own
    return sorted(series, key=lambda own: own[0].name)
