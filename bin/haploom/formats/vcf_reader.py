"""Reading one of Haploom's own VCFs into arrays, a batch at a time.

Only CHROM, POS, REF, ALT and the genotypes are read, and a sample's cell must hold its genotype
alone. Alleles are not copied: each is an offset and a length in the text of the batch.

    CHROM  POS  REF  ALT    samples         starts   first_alleles   genotypes
    chr1     5  A    C,GT   0|2  1               4               0   0  2  1
    chr1     9  TT   T      .|1  0               8               3   -1 1  0

Here the table of alleles has five rows, which point to A, C, GT, TT and T.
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
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, take_number
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.formats.files.input_files import read_whole_lines

# The columns of the table of alleles.
ALLELE_OFFSET, ALLELE_LENGTH = range(2)

# The columns of a VCF.
CHROM = 0
POS = 1
REF = 3
ALT = 4
FIRST_SAMPLE = 9

_ALLELE_SEPARATOR = ord(",")
_MISSING_CALL = ord(".")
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
    genotypes: Ints  # Shape (records, haplotypes): an allele's number, or -1 if it is missing.

    @cached_property
    def ends(self) -> Ints:
        """For each record, where its REF allele ends."""
        ends: Ints = self.starts + self.alleles[self.first_alleles, ALLELE_LENGTH]
        return ends

    @cached_property
    def reaches(self) -> Ints:
        """For each record, the furthest end of it and of all before it. Unlike `ends`, it rises."""
        return np.maximum.accumulate(self.ends)

    def near(self, start: int, end: int) -> slice:
        """Return the records that overlap an interval, and perhaps some that end before it."""
        return slice(self.reaches.searchsorted(start, "right"), self.starts.searchsorted(end))


class _Records(NamedTuple):
    """The records of a text, which may be on several sequences. See `VcfBatch` for the rest."""

    # For each record, the offset of its line if it starts a sequence, or else `_SAME_CHROM`.
    chrom_offsets: Ints
    starts: Ints
    first_alleles: Ints
    alleles: Ints
    genotypes: Ints


def read_vcf(path: Path, haplotypes: int) -> Iterator[VcfBatch]:
    """Yield the records in order. Each must have `haplotypes` calls, over all its samples."""
    for batch in read_whole_lines(path):
        text = np.frombuffer(batch, np.uint8)
        stop, records = _parse(text, haplotypes)
        if stop < len(text):
            raise _malformed(path, batch, stop)
        chrom_firsts = np.flatnonzero(records.chrom_offsets != _SAME_CHROM).tolist()
        for first, last in pairwise([*chrom_firsts, len(records.starts)]):
            offset = records.chrom_offsets[first]
            yield VcfBatch(
                chrom=batch[offset : batch.index(b"\t", offset)].decode(errors="replace"),
                text=text,
                starts=records.starts[first:last],
                first_alleles=records.first_alleles[first:last],
                alleles=records.alleles,
                genotypes=records.genotypes[first:last],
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
    genotypes = np.empty((max_records, haplotypes), np.int64)

    record = 0
    allele_rows = 0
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
        calls = 0
        is_sound = True
        while column == CHROM or text[at - 1] != NEWLINE:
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
            elif column >= FIRST_SAMPLE:
                allele_count = allele_rows - first_alleles[record]
                while at < end and calls < haplotypes:
                    after, allele = take_number(text, at)  # A dot gives -1.
                    is_sound &= 0 <= allele < allele_count or text[at] == _MISSING_CALL
                    genotypes[record, calls] = allele
                    calls += 1
                    at = max(after, at + 1) + 1  # Past the number or the dot, and its separator.
                is_sound &= at >= end  # Otherwise there are more calls than haplotypes.
            at = end + 1
            column += 1
        if not is_sound or calls < haplotypes:
            break
        record += 1
        line_start = at

    return line_start, _Records(
        chrom_offsets[:record],
        starts[:record],
        first_alleles[:record],
        alleles[:allele_rows],
        genotypes[:record],
    )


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
