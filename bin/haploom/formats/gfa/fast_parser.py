"""Reads a build's own graph.gfa.gz into arrays, a part at a time.

This is a fast path beside `general_parser.py`, which reads any GFA. That parser runs Python code
for every line and every step, keeps a dictionary of all names, and returns the whole file at once.
Every build reads its graph back to verify it, and could afford none of this. Its file is simpler:
names are integers, links have no overlap, and the lines come in the order H, S, L, W. So kernels
can parse many lines in one call, and nothing has to be kept from one block of text to the next.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.errors import bad_file
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, ZERO, take_number
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.core.names import GivenNames
from haploom.core.steps import step_of
from haploom.formats.files.input_files import read_whole_lines
from haploom.formats.gfa.elements import Links, Segments, Walk

Item = Segments | Links | Walk

_S, _L = b"SL"
_PLUS, _MINUS, _FORWARD, _BACKWARD = b"+-><"
# Nothing that the kernels accept is shorter, so these bound how many items a text can hold.
_MIN_SEGMENT_BYTES = len("S 1 A")
_MIN_LINK_BYTES = len("L 1 + 1 +\n")
_MIN_STEP_BYTES = len(">1")
_MAX_ID_DIGITS = 12


def read_built_gfa(path: Path, given_names: GivenNames) -> Iterator[Item]:
    """Yield batches of S lines, batches of L lines, and each W line, in the order of the file."""
    line_number = 1
    for block in read_whole_lines(path):
        at = 0
        while at < len(block):
            at, line_count, item = _parse_item(block, at)
            if not line_count:
                cause = f"line {line_number} is malformed"
                raise bad_file(path, cause, "Restore it, or build again")
            if isinstance(item, Walk) and item.contig_name in given_names:
                item = item.named(given_names[item.contig_name])
            if item is not None:
                yield item
            line_number += line_count


def _parse_item(block: bytearray, at: int) -> tuple[int, int, Item | None]:
    """Parse from the start of a line. Returns where to go on, the lines read, and what they hold.

    No line is read if the first is malformed. A line of another kind is passed over.
    """
    if block.startswith(b"S\t", at):
        end, segments = parse_segments(np.frombuffer(block, np.uint8), at)
        return end, len(segments.ids), segments
    if block.startswith(b"L\t", at):
        end, pairs = parse_links(np.frombuffer(block, np.uint8), at)
        return end, len(pairs), Links(pairs)
    newline = block.index(b"\n", at)
    if not block.startswith(b"W\t", at):
        return newline + 1, 1, None
    walk = _parse_walk(block[at:newline])
    return newline + 1, 0 if walk is None else 1, walk


def _parse_walk(line: bytearray) -> Walk | None:
    """Return None if the line is malformed."""
    try:
        _, sample, haplotype, contig, start, end, text = line.split(b"\t", 6)
        steps = parse_steps(np.frombuffer(text, np.uint8))
        walk = Walk(sample.decode(), int(haplotype), contig.decode(), int(start), int(end), steps)
    except ValueError:
        return None
    return walk if len(steps) else None


@kernel
def parse_segments(text: Text, at: int) -> tuple[int, Segments]:
    """Parse S lines from `at` up to the first line that is none, or is malformed.

    `text` must end with a newline. Returns where that first other line starts, and the segments.
    """
    ids = np.empty(len(text) // _MIN_SEGMENT_BYTES, np.int64)
    lengths = np.empty(len(ids), np.int64)
    bases = np.empty(len(text), np.uint8)
    count = 0
    base_count = 0
    while at < len(text) and text[at] == _S and text[at + 1] == TAB:
        after_id, segment = take_number(text, at + 2)
        first_base = after_id + 1
        # A tab and a newline both have lower codes than any letter.
        if segment < 0 or text[after_id] != TAB or text[first_base] <= NEWLINE:
            break
        at = first_base
        while text[at] > NEWLINE:
            bases[base_count] = text[at]
            base_count += 1
            at += 1
        ids[count] = segment
        lengths[count] = at - first_base
        count += 1
        while text[at] != NEWLINE:
            at += 1
        at += 1
    return at, Segments(ids[:count].copy(), lengths[:count].copy(), bases[:base_count])


@kernel
def parse_links(text: Text, at: int) -> tuple[int, Ints]:
    """Parse L lines as `parse_segments` does S lines, into steps of the shape (links, 2)."""
    pairs = np.empty((len(text) // _MIN_LINK_BYTES + 1, 2), np.int64)
    count = 0
    while at < len(text) and text[at] == _L:
        cursor = at + 1
        for side in range(2):
            if text[cursor] != TAB:
                return at, pairs[:count].copy()
            cursor, segment = take_number(text, cursor + 1)
            if segment < 0 or text[cursor] != TAB or text[cursor + 1] not in (_PLUS, _MINUS):
                return at, pairs[:count].copy()
            pairs[count, side] = step_of(segment, text[cursor + 1] == _MINUS)
            cursor += 2
        while text[cursor] != NEWLINE:
            cursor += 1
        at = cursor + 1
        count += 1
    return at, pairs[:count].copy()


@kernel
def parse_steps(text: Text) -> Ints:
    """Parse a text such as `>1<2`. Returns no steps at all if it is malformed."""
    steps = np.empty(len(text) // _MIN_STEP_BYTES + 1, np.int64)
    return steps[: _take_steps(text, steps)]


@borrowing_kernel
def _take_steps(text: Text, steps: Ints) -> int:
    """Walks are most of a graph's text, so their digits are read here, without a call for each."""
    count = 0
    at = 0
    while at < len(text):
        arrow = text[np.uint64(at)]
        at += 1
        first_digit = at
        segment = 0
        while at < len(text) and ZERO <= text[np.uint64(at)] < ZERO + 10:
            segment = 10 * segment + int(text[np.uint64(at)]) - ZERO
            at += 1
        if not 0 < at - first_digit <= _MAX_ID_DIGITS or (arrow != _FORWARD and arrow != _BACKWARD):
            return 0
        steps[np.uint64(count)] = step_of(segment, arrow == _BACKWARD)
        count += 1
    return count
