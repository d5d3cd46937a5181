"""Cutting a region out of msa.cram, and writing its rows as text with '-' for gaps.

A region holds some reference bases and the insertion block (the columns of inserted bases) after
each. So an insertion belongs to the base before it, and regions that touch share no column:

    position     3 4     5 6   7
    reference    A C - - G T - A
    row          A C T T G - C A
    region 4-5     C T T
    region 5-7           G - C
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases, Ints, Text, offsets_of, ranges
from haploom.core.bases import GAP
from haploom.msa.cram_reader import CramRow
from haploom.msa.insertion_blocks import block_widths


@dataclass(frozen=True)
class RowExcerpt:
    """The part of a CRAM record that lies from `start` to `end` on the reference."""

    row: CramRow
    start: int
    end: int
    edits: Edits  # Their positions count from the start of the whole record.
    bases: Bases  # Along the reference.
    offset: int  # Where the part starts on the contig's forward strand.

    @property
    def name(self) -> str:
        return re.sub(r"\s", "_", f"{self.row.haplotype}#{self.row.contig}")


def part_of(row: CramRow, start: int, end: int) -> RowExcerpt:
    """Cut a record down to a region that it overlaps."""
    start, end = max(start, row.start), min(end, row.end)
    start_in_row, end_in_row = start - row.start, end - row.start
    cuts = np.array([start_in_row, end_in_row])
    edits = row.edits.split_deletions(cuts)
    # How many edits lie before each cut. An insertion right at a cut counts as before it.
    _, (first, last) = edits.between(np.zeros(len(cuts), np.int64), 0, cuts)
    bases = edits.spell(row.ref, first, last, start_in_row, end_in_row)

    growth = edits.alt_length - edits.ref_length
    bases_before = start_in_row + int(growth[:first].sum())
    bases_after = len(row.bases) - bases_before - len(bases)
    offset = row.offset + (bases_after if row.reverse else bases_before)
    return RowExcerpt(row, start, end, edits.slice(first, last), bases, offset)


def gapped_rows(ref: Bases, start: int, parts: list[RowExcerpt]) -> Iterator[Text]:
    """Yield the reference's row of the MSA and then that of each part, all of one length.

    `ref` has the reference bases of the region, which begins at `start`.
    """
    edits_of_parts = [part.edits.moved(part.row.start - start) for part in parts]
    columns = _reference_columns(len(ref), Edits.joined(edits_of_parts))
    ref_row = np.full(columns[-1], GAP, np.uint8)
    ref_row[columns[:-1]] = ref
    yield ref_row
    for part, edits in zip(parts, edits_of_parts, strict=True):
        text = ref_row.copy()
        text[: columns[part.start - start]] = GAP
        text[columns[part.end - start] :] = GAP
        # Remove the bases that are deleted or substituted, and then put in the new ones.
        text[columns[ranges(edits.pos, edits.ref_length)]] = GAP
        block_starts = columns[edits.pos - 1] + 1
        is_insertion = edits.ref_length == 0
        first_columns = np.where(is_insertion, block_starts + edits.slot, columns[edits.pos])
        text[ranges(first_columns, edits.alt_length)] = edits.bases
        yield text


def _reference_columns(ref_length: int, edits: Edits) -> Ints:
    """Return the column of each reference base, and after those the number of columns."""
    block_positions, widths = block_widths(edits)
    width_before = np.zeros(ref_length + 1, np.int64)
    width_before[block_positions] = widths
    width_after = width_before[1:]
    return offsets_of(1 + width_after)


class _Joint(NamedTuple):
    """Where one part ends, and so where a part that continues it must begin."""

    name: str
    reverse: bool
    on_reference: int
    on_contig: int


def whole_rows(parts: list[RowExcerpt]) -> list[list[RowExcerpt]]:
    """Group the parts that continue each other, as the CRAM has a long row in several records.

    The parts must come in the order of the reference. The groups are sorted by name.
    """
    rows: list[list[RowExcerpt]] = []
    row_ending_at: dict[_Joint, list[RowExcerpt]] = {}
    for part in parts:
        reverse = part.row.reverse
        # The positions on the contig of the part's left and right end on the reference.
        left, right = part.offset, part.offset + len(part.bases)
        if reverse:
            left, right = right, left
        row = row_ending_at.pop(_Joint(part.name, reverse, part.start, left), None)
        if row is None:
            row = []
            rows.append(row)
        row.append(part)
        row_ending_at[_Joint(part.name, reverse, part.end, right)] = row
    return sorted(rows, key=lambda row: row[0].name)
