"""Reading one of Haploom's own VCFs into arrays, a batch at a time.

Only CHROM, POS, REF, ALT and the genotypes are read, and a sample's cell must hold its genotype
alone. Alleles are not copied: each is an offset and a length in the text of the batch.

    CHROM  POS  REF  ALT    samples         starts   first_alleles   calls
    chr1     5  A    C,GT   0|2  1               4               0   0 1 2,  0 2 1
    chr1     9  TT   T      .|1  0               8               3   1 0 -1,  1 1 1

Here the table of alleles has five rows, which point to A, C, GT, TT and T. Among many haplotypes
nearly all have REF, so only the other genotypes are listed, as *calls*.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.errors import DataError, bad_file
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, ZERO, take_number
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.formats.files.input_files import read_whole_lines

# The columns of the table of alleles.
ALLELE_OFFSET, ALLELE_LENGTH = range(2)
# The columns of the table of calls. The allele is its number in the record, or -1 if it is missing.
CALL_RECORD, CALL_HAPLOTYPE, CALL_ALLELE = range(3)

# The columns of a VCF.
CHROM = 0
POS = 1
REF = 3
ALT = 4
FIRST_SAMPLE = 9

_ALLELE_SEPARATOR = ord(",")
_MISSING_CALL = ord(".")
_CALL_SEPARATOR = ord("|")
_MIN_CALL_BYTES = len("0|")
_HEADER_MARK = ord("#")
_SAME_CHROM = -1


@dataclass(frozen=True)
class VcfBatch:
    """Consecutive records on one sequence.

    Allele a of record r is row `first_alleles[r] + a` of `alleles`, where allele 0 is REF.
    """

    chrom: str
    text: Text
    starts: Ints  # For each record, POS counted from 0.
    first_alleles: Ints
    alleles: Ints  # Shape (alleles, 2): the offset in `text` and the length of each.
    calls: Ints  # Shape (calls, 3), in the order of the text.

    @cached_property
    def ends(self) -> Ints:
        """For each record, where its REF allele ends."""
        ends: Ints = self.starts + self.alleles[self.first_alleles, ALLELE_LENGTH]
        return ends


class _Records(NamedTuple):
    """The records of a text, which may be on several sequences. See `VcfBatch` for the rest."""

    # For each record, the offset of its line if it starts a sequence, or else `_SAME_CHROM`.
    chrom_offsets: Ints
    starts: Ints
    first_alleles: Ints
    alleles: Ints
    calls: Ints


def read_vcf(path: Path, haplotypes: int) -> Iterator[VcfBatch]:
    """Yield the records in order. Each must have `haplotypes` calls, over all its samples."""
    for batch in read_whole_lines(path):
        text = np.frombuffer(batch, np.uint8)
        stop, records = _parse(text, haplotypes)
        if stop < len(text):
            raise _malformed(path, batch, stop)
        call_records = records.calls[:, CALL_RECORD].copy()
        allele_bounds = np.append(records.first_alleles, len(records.alleles))
        chrom_firsts = np.flatnonzero(records.chrom_offsets != _SAME_CHROM).tolist()
        for first, last in pairwise([*chrom_firsts, len(records.starts)]):
            offset = records.chrom_offsets[first]
            calls = records.calls[slice(*call_records.searchsorted([first, last]))]
            calls[:, CALL_RECORD] -= first
            yield VcfBatch(
                chrom=batch[offset : batch.index(b"\t", offset)].decode(errors="replace"),
                text=text,
                starts=records.starts[first:last],
                first_alleles=allele_bounds[first:last] - allele_bounds[first],
                alleles=records.alleles[allele_bounds[first] : allele_bounds[last]],
                calls=calls,
            )


def _malformed(path: Path, batch: bytearray, line_start: int) -> DataError:
    chrom_and_pos = batch[line_start : line_start + 80].split(b"\t")[:2]
    place = b":".join(chrom_and_pos).decode(errors="replace")
    return bad_file(path, f"the record at {place} is malformed", "Restore it, or build again")


@kernel
def _parse(text: Text, haplotypes: int) -> tuple[int, _Records]:
    """Parse whole lines up to the first that is malformed.

    Return the offset of that line, or the length of the text if there is none; and the records.
    """
    max_records = np.count_nonzero(text == NEWLINE)
    max_alleles = 2 * max_records + np.count_nonzero(text == _ALLELE_SEPARATOR)
    chrom_offsets = np.empty(max_records, np.int64)
    starts = np.empty(max_records, np.int64)
    first_alleles = np.empty(max_records, np.int64)
    alleles = np.empty((max_alleles, 2), np.int64)
    calls = np.empty((len(text) // _MIN_CALL_BYTES + 1, 3), np.int64)

    record = 0
    allele_rows = 0
    call_rows = 0
    chrom = text[:0]
    line_start = 0
    while line_start < len(text):
        at = line_start
        if text[at] == _HEADER_MARK:
            while text[at] != NEWLINE:
                at += 1
            line_start = at + 1
            continue

        first_alleles[record] = allele_rows
        column = CHROM
        is_sound = True
        while column == CHROM or (column < FIRST_SAMPLE and text[at - 1] != NEWLINE):
            end = _cell_end(text, at)
            if column == CHROM:
                is_same = len(chrom) == end - at and (chrom == text[at:end]).all()
                chrom_offsets[record] = _SAME_CHROM if is_same else line_start
                chrom = text[at:end]
            elif column == POS:
                _, position = take_number(text, at)
                starts[record] = position - 1
                is_sound &= position >= 1
            elif column in (REF, ALT):
                allele_rows = _add_alleles(text, at, end, alleles, allele_rows)
            at = end + 1
            column += 1
        allele_count = allele_rows - first_alleles[record]
        at, call_rows, found = _add_calls(text, at, record, allele_count, calls, call_rows)
        if not is_sound or found != haplotypes:
            break
        record += 1
        line_start = at

    return line_start, _Records(
        chrom_offsets[:record],
        starts[:record],
        first_alleles[:record],
        alleles[:allele_rows],
        calls[:call_rows],
    )


@borrowing_kernel
def _add_calls(
    text: Text, at: int, record: int, allele_count: int, calls: Ints, rows: int
) -> tuple[int, int, int]:
    """Add the calls of a line, whose samples start `at`, to a table with `rows` rows.

    Return where the next line starts, the new number of rows, and the number of haplotypes. That is
    -1 if one is malformed.
    """
    haplotype = 0
    while text[at - 1] != NEWLINE:
        while text[at] == ZERO and (text[at + 1] == TAB or text[at + 1] == _CALL_SEPARATOR):
            haplotype += 1
            at += _MIN_CALL_BYTES
        after, allele = take_number(text, at)  # A dot gives -1.
        if not (0 <= allele < allele_count or text[at] == _MISSING_CALL):
            return at, rows, -1
        if allele:
            calls[rows, CALL_RECORD] = record
            calls[rows, CALL_HAPLOTYPE] = haplotype
            calls[rows, CALL_ALLELE] = allele
            rows += 1
        haplotype += 1
        at = max(after, at + 1) + 1  # Past the number or the dot, and its separator.
    return at, rows, haplotype


@kernel
def parse_alleles(samples: Text) -> Ints:
    """Parse the samples' cells of one record: `0|2  .` gives 0 2 -1."""
    alleles = np.empty(len(samples) // _MIN_CALL_BYTES + 1, np.int64)
    count = 0
    at = 0
    while at < len(samples):
        after, alleles[count] = take_number(samples, at)
        count += 1
        at = max(after, at + 1) + 1
    return alleles[:count]


@kernel
def _cell_end(text: Text, at: int) -> int:
    while text[at] != TAB and text[at] != NEWLINE:
        at += 1
    return at


@inline_kernel
def _add_alleles(text: Text, start: int, end: int, alleles: Ints, rows: int) -> int:
    """Add the alleles in `text[start:end]` to a table with `rows` rows. Return its new number."""
    allele_start = start
    for at in range(start, end + 1):
        if at == end or text[at] == _ALLELE_SEPARATOR:
            alleles[rows, ALLELE_OFFSET] = allele_start
            alleles[rows, ALLELE_LENGTH] = at - allele_start
            rows += 1
            allele_start = at + 1
    return rows
