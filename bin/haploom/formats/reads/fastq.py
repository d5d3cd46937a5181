"""Parsing FASTQ and FASTA text into arrays of read names, bases and qualities.

A read set has millions of records, and the kernels that use it want arrays, not a Python object for
each read. So one kernel walks through a block of the file, byte by byte, and appends each record to
three *columns*. A column holds one field of all records end to end, with the offsets between them.
A block is an array of bytes (`Text`) that ends with a whole line, and a column becomes a `Texts`.

    @r1 lane 3          column      data       offsets
    ACgu                names       r1r2       0 2 4
    +                   bases       ACGTGNA    0 4 7
    II@I                qualities   II@I@5I    0 4 7
    @r2
    GR                  The bases of r2 are wrapped over two lines, and so are its qualities.
    A
    +
    @5
    I
    @r3                 The block ends within r3, so the parser stops at its "@". The caller puts
    ACG                 the rest before the next block of the file, and calls again.

The first character of each record tells its format: "@" for FASTQ and ">" for FASTA. A file is
expected to keep to one of them.

- The name is the first word of the header.
- The bases are on the lines up to the next that starts with "+" (FASTQ) or ">" (FASTA). They are
  stored in upper case, with T for U, and N for any other IUPAC code, "X" or ".".
- Only FASTQ has qualities. A line of them may itself start with "@", so their end is found by
  counting: there is one for each base. They may take several lines only if the bases do. Too few
  of them are then noticed only at a later line. A FASTA record has an empty string in that column.

Blank lines between records or among bases are passed over. So is white space in a line of bases,
and any byte in a line of qualities that is no quality.

Why not dnaio? Version 1.2.4 refuses FASTQ with wrapped or blank lines, and its records are Python
objects, which must be joined into arrays. From 200 MB of plain FASTQ to arrays it takes 1.5 s of
CPU on short pairs, where this takes 0.8 s. On long reads it is the faster: 0.2 s against 0.6 s.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.kernels.byte_cursor import NEWLINE, count_newlines
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel
from haploom.core.texts import Texts

# Kernels report what is wrong with a record as one of these numbers.
_NO_PROBLEM = 0
_NO_HEADER = 1
_NO_NAME = 2
_NOT_DNA = 3
_WRONG_QUALITIES = 4
_CUT_SHORT = 5
_PROBLEM_TEXTS = {
    _NO_HEADER: "should start a record with '@' or '>'",
    _NO_NAME: "has no read name",
    _NOT_DNA: "holds a character that is not a base",
    _WRONG_QUALITIES: "does not have one quality for each base",
    _CUT_SHORT: "starts a record that is cut short",
}

_FASTQ_MARK = ord("@")
_FASTA_MARK = ord(">")
_QUALITY_MARK = ord("+")
# A space and every byte below it, such as tab and carriage return, separate words.
_SPACE = ord(" ")
_LOWEST_QUALITY = ord("!")
_HIGHEST_QUALITY = ord("~")

# For each byte in a line of bases: the letter that is stored for it, or one of these two values.
_FORBIDDEN = 0
_IGNORED = 1
STORED_LETTER = np.full(256, _FORBIDDEN, np.uint8)
STORED_LETTER[list(b" \t\r\x1a")] = _IGNORED  # The last is Ctrl-Z, with which DOS ends a file.
STORED_LETTER[list(b"NRYSWKMBDHVX.nryswkmbdhvx")] = ord("N")
STORED_LETTER[list(b"ACGTUacgtu")] = list(b"ACGTTACGTT")


class ParsedRecords(NamedTuple):
    """The whole records at the start of a text, and where and why parsing stopped."""

    names: Texts
    bases: Texts
    qualities: Texts
    # The offset in the text of its end, of a record that is not whole, or of a problem.
    stop: int
    lines_before_stop: int
    # What is wrong with the line at `stop`, worded to follow "line 12"; or None.
    problem: str | None


class _Column(NamedTuple):
    """A column that is being filled. Record i has `data[offsets[i] : offsets[i + 1]]`."""

    data: Text
    offsets: Ints

    def first(self, records: int) -> Texts:
        return Texts(self.data[: self.offsets[records]], self.offsets[: records + 1])


def parse_records(text: Text, is_end_of_file: bool) -> ParsedRecords:
    """Parse records from the start of `text` until one is malformed or not whole.

    `text` must end with a newline, unless it is empty: the kernels scan to the end of a line
    without checking their index. A last record that is not whole is a problem only if
    `is_end_of_file`. Until then a last FASTA record never counts as whole, as more bases may come.
    """
    lines = count_newlines(text)
    # No column can have more bytes than the text, or more records than the text has lines.
    names = _empty_column(len(text), lines)
    bases = _empty_column(len(text), lines)
    qualities = _empty_column(len(text), lines)
    records, stop, problem = _fill_columns(text, is_end_of_file, names, bases, qualities)
    return ParsedRecords(
        names.first(records),
        bases.first(records),
        qualities.first(records),
        stop,
        lines_before_stop=lines - count_newlines(text[stop:]),
        problem=_PROBLEM_TEXTS.get(problem),
    )


def _empty_column(max_bytes: int, max_records: int) -> _Column:
    offsets = np.empty(max_records + 1, np.int64)
    offsets[0] = 0
    return _Column(np.empty(max_bytes, np.uint8), offsets)


@borrowing_kernel
def _fill_columns(
    text: Text, is_end_of_file: bool, names: _Column, bases: _Column, qualities: _Column
) -> tuple[int, int, int]:
    """Copy records into the columns. Return how many, the offset at which it stopped, and why.

    In the kernels below, `at` is an offset in `text`, and `record` is the number of the record that
    is being copied, from 0. Each returns the offset after what it read, or that of a problem.
    """
    record = 0
    start = _skip_white_space(text, 0)
    while start < len(text):
        is_fastq = text[start] == _FASTQ_MARK
        if not is_fastq and text[start] != _FASTA_MARK:
            return record, start, _NO_HEADER

        at, problem = _copy_name(text, start + 1, names, record)
        if problem:
            return record, at, problem

        end_mark = _QUALITY_MARK if is_fastq else _FASTA_MARK
        at, base_lines, problem = _copy_bases(text, at, end_mark, bases, record)
        if problem:
            return record, at, problem

        if at == len(text) and (is_fastq or not is_end_of_file):
            problem = _CUT_SHORT
        elif is_fastq:
            at = _next_line(text, at)  # The rest of the "+" line is not looked at.
            length = bases.offsets[record + 1] - bases.offsets[record]
            at, problem = _copy_qualities(text, at, length, base_lines > 1, qualities, record)
        else:
            qualities.offsets[record + 1] = qualities.offsets[record]
        if problem == _CUT_SHORT:
            return record, start, _CUT_SHORT if is_end_of_file else _NO_PROBLEM
        if problem:
            return record, at, problem

        record += 1
        start = _skip_white_space(text, at)
    return record, start, _NO_PROBLEM


@inline_kernel
def _copy_name(text: Text, at: int, names: _Column, record: int) -> tuple[int, int]:
    """Copy the first word of a header, and skip the rest. Return the offset and the problem."""
    while text[at] <= _SPACE and text[at] != NEWLINE:
        at += 1
    if text[at] == NEWLINE:
        return at, _NO_NAME
    filled = names.offsets[record]
    while text[at] > _SPACE:
        names.data[filled] = text[at]
        filled += 1
        at += 1
    names.offsets[record + 1] = filled
    return _next_line(text, at), _NO_PROBLEM


@inline_kernel
def _copy_bases(
    text: Text, at: int, end_mark: int, bases: _Column, record: int
) -> tuple[int, int, int]:
    """Copy lines of bases until one starts with `end_mark`, or the text ends.

    Return the offset, the number of lines that were copied, and the problem.
    """
    filled = bases.offsets[record]
    lines = 0
    while at < len(text) and text[at] != end_mark:
        while text[at] != NEWLINE:
            letter = STORED_LETTER[text[at]]
            if letter == _FORBIDDEN:
                return at, lines, _NOT_DNA
            # To avoid a branch, an ignored byte is stored too, and the next one overwrites it.
            bases.data[filled] = letter
            filled += letter != _IGNORED
            at += 1
        at += 1
        lines += 1
    bases.offsets[record + 1] = filled
    return at, lines, _NO_PROBLEM


@inline_kernel
def _copy_qualities(
    text: Text, at: int, length: int, is_wrapped: bool, qualities: _Column, record: int
) -> tuple[int, int]:
    """Copy whole lines that hold exactly `length` qualities. Return the offset and the problem.

    They may take several lines only if the bases did (`is_wrapped`). Otherwise a line that is too
    short would be filled up from the header of the next record.
    """
    filled = qualities.offsets[record]
    end = filled + length
    while filled < end:
        if at == len(text):
            return at, _CUT_SHORT
        while text[at] != NEWLINE:
            # As for bases: a byte that is no quality is stored, but not counted.
            quality = text[at]
            qualities.data[filled] = quality
            filled += _LOWEST_QUALITY <= quality <= _HIGHEST_QUALITY
            at += 1
        if filled > end or (filled < end and not is_wrapped):
            return at, _WRONG_QUALITIES
        at += 1
    qualities.offsets[record + 1] = filled
    return at, _NO_PROBLEM


@inline_kernel
def _next_line(text: Text, at: int) -> int:
    while text[at] != NEWLINE:
        at += 1
    return at + 1


@inline_kernel
def _skip_white_space(text: Text, at: int) -> int:
    while at < len(text) and text[at] <= _SPACE:
        at += 1
    return at
