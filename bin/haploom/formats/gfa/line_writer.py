"""Writes the lines of GFA files. Whatever writes a graph gets its text from here.

                 GFA 1                              GFA 2
    segment      S 1 ACGT                           S 1 4 ACGT
    link         L 1 + 2 - 0M                       E * 1+ 2- 4$ 4$ 3$ 3$ 0M
    gap          L 1 + 2 - * gp:i:50                G * 1+ 2- 50 *
    path         P name 1+,2- *                     O name 1+ 2-
    walk         W sample 1 contig 0 7 >1<2

The first half of the module makes one line at a time, with any names, tags and overlaps. The
second half is a fast path for a build's own graph, which has a few segments for every variant and
so too many for a Python call each. There names are integers and links have no overlap, and kernels
print whole arrays of them without a string for each name.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from haploom.core.arrays import Bases, Ints, Text
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, literal, put_number, put_text
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel
from haploom.core.steps import is_reverse, segment_id, segment_index
from haploom.formats.gfa.elements import GAP_TAG, SOURCE, Origin, Segments, Walk

# A segment's name, and + or -.
NamedStep = tuple[bytes, bytes]
_SIGNS = b"+", b"-"
_PATH_SEPARATORS = {1: b",", 2: b" "}


def named_steps(names: Sequence[bytes], steps: Ints) -> Iterator[NamedStep]:
    """Look up the name and sign of each step. `names` starts with that of segment 1."""
    segment_names = map(names.__getitem__, segment_index(steps).tolist())
    signs = map(_SIGNS.__getitem__, is_reverse(steps).tolist())
    return zip(segment_names, signs, strict=True)


def header_line(version: str, reference_sample: str | None = None) -> bytes:
    reference = f"\tRS:Z:{reference_sample}" if reference_sample else ""
    return f"H\tVN:Z:{version}{reference}\n".encode()


def around_sequence(name: bytes, length: int, tags: bytes, version: int) -> tuple[bytes, bytes]:
    """Return an S line's text before and after the sequence, which then need not be copied."""
    before = b"S\t%b\t" % name if version == 1 else b"S\t%b\t%d\t" % (name, length)
    if not length:
        before += b"*"
    return before, _line_end(tags)


def rgfa_segment_tags(length: int, origin: Origin) -> bytes:
    return b"LN:i:%d\tSN:Z:%b\tSO:i:%d\tSR:i:%d" % (length, *origin)


def rgfa_link_tags(rank: int) -> bytes:
    return b"SR:i:%d" % rank


def link_line(source: NamedStep, target: NamedStep, distance: int = 0, tags: bytes = b"") -> bytes:
    """Make an L line of GFA 1. `distance` is negative for an overlap, and positive for a gap."""
    overlap = b"*\t%b%d" % (GAP_TAG, distance) if distance > 0 else b"%dM" % -distance
    return b"L\t%b\t%b\t%b\t%b\t%b%b" % (*source, *target, overlap, _line_end(tags))


def gap_line(source: NamedStep, target: NamedStep, distance: int) -> bytes:
    """Make a G line of GFA 2."""
    return b"G\t*\t%b%b\t%b%b\t%d\t*\n" % (*source, *target, distance)


def edge_line(
    source: NamedStep, target: NamedStep, source_length: int, target_length: int, overlap: int
) -> bytes:
    """Make an E line of GFA 2, which gives the overlap as an interval of each segment."""
    _, source_sign = source
    _, target_sign = target
    on_source = _overlap_interval(source_length, overlap, at_end=source_sign == b"+")
    on_target = _overlap_interval(target_length, overlap, at_end=target_sign == b"-")
    return b"E\t*\t%b%b\t%b%b\t%b\t%b\t%dM\n" % (*source, *target, on_source, on_target, overlap)


def _overlap_interval(length: int, overlap: int, at_end: bool) -> bytes:
    """Give a segment's first or last bases as two fields. GFA 2 marks the segment's end with $."""
    bounds = (max(0, length - overlap), length) if at_end else (0, min(overlap, length))
    return b"\t".join(b"%d$" % bound if bound == length else b"%d" % bound for bound in bounds)


def path_name(walk: Walk, is_part: bool) -> bytes:
    """Name a walk for a P or O line. These have no field for the interval of a partial contig."""
    interval = f":{walk.start}-{walk.end}" if is_part else ""
    return re.sub(r"\s", "_", walk.name + interval).encode()


def path_line(name: bytes, steps: Iterable[NamedStep], version: int) -> bytes:
    """Make a P line of GFA 1, or an O line of GFA 2."""
    return _path_line(name, _PATH_SEPARATORS[version].join(map(b"".join, steps)), version)


def _path_line(name: bytes, steps: bytes | memoryview, version: int) -> bytes:
    kind, end = (b"P", b"\t*\n") if version == 1 else (b"O", b"\n")
    return b"".join([kind, b"\t", name, b"\t", steps, end])


def _line_end(tags: bytes) -> bytes:
    return b"\t%b\n" % tags if tags else b"\n"


# The fast path for integer IDs. Each kernel returns its text as an array of bytes.

_S, _L, _E, _STAR, _DOLLAR = b"SLE*$"
_PLUS, _MINUS, _FORWARD, _BACKWARD = b"+-><"
_NO_OVERLAP = literal("\t0M\n")
# The bytes to reserve for a line, without its sequence, or for a step. IDs have up to 12 digits.
_SEGMENT_ROOM = 32
_LINK_ROOM = 40
_EDGE_ROOM = 80
_PATH_STEP_ROOM = 14
_WALK_STEP_ROOM = 13
# IDs are printed three digits at a time, from this table.
_THOUSAND = 1000
_THREE_DIGITS = literal("".join(f"{number:03}" for number in range(_THOUSAND)))


def segment_lines(segments: Segments, version: int) -> Text:
    return _segment_lines(segments.ids, segments.lengths, segments.bases, version == 2)


def numbered_path_line(name: bytes, steps: Ints, version: int) -> bytes:
    """Make the line that `path_line` does, with each segment named by its ID."""
    return _path_line(name, _path_text(steps, ord(_PATH_SEPARATORS[version])).data, version)


def walk_fields(walk: Walk) -> bytes:
    """Make the start of a W line of GFA 1.1, which `walk_text` and a newline complete."""
    return f"W\t{walk.sample}\t{walk.haplotype}\t{walk.contig}\t{walk.start}\t{walk.end}\t".encode()


@kernel
def _segment_lines(ids: Ints, lengths: Ints, bases: Bases, with_lengths: bool) -> Text:
    """Print an S line for each ID. `bases` has the sequences end to end."""
    out = np.empty(len(bases) + _SEGMENT_ROOM * len(ids), np.uint8)
    at = 0
    first_base = 0
    for index in range(len(ids)):
        out[at] = _S
        out[at + 1] = TAB
        at = put_number(out, at + 2, ids[index])
        if with_lengths:
            out[at] = TAB
            at = put_number(out, at + 1, lengths[index])
        out[at] = TAB
        at = put_text(out, at + 1, bases[first_base : first_base + lengths[index]])
        out[at] = NEWLINE
        at += 1
        first_base += lengths[index]
    return out[:at]


@kernel
def link_lines(pairs: Ints) -> Text:
    """Print an L line for each pair of steps. `pairs` has the shape (links, 2)."""
    out = np.empty(_LINK_ROOM * len(pairs), np.uint8)
    at = 0
    for index in range(len(pairs)):
        out[at] = _L
        at += 1
        for step in pairs[index]:
            out[at] = TAB
            at = put_number(out, at + 1, segment_id(step))
            out[at] = TAB
            out[at + 1] = _MINUS if is_reverse(step) else _PLUS
            at += 2
        at = put_text(out, at, _NO_OVERLAP)
    return out[:at]


@kernel
def edge_lines(pairs: Ints, lengths_by_id: Ints) -> Text:
    """Print an E line for each pair of steps. `pairs` has the shape (links, 2)."""
    out = np.empty(_EDGE_ROOM * len(pairs), np.uint8)
    at = 0
    for index in range(len(pairs)):
        out[at] = _E
        out[at + 1] = TAB
        out[at + 2] = _STAR
        at += 3
        for step in pairs[index]:
            out[at] = TAB
            at = put_number(out, at + 1, segment_id(step))
            out[at] = _MINUS if is_reverse(step) else _PLUS
            at += 1
        for side in range(2):
            step = pairs[index, side]
            is_forward = not is_reverse(step)
            at_end = is_forward if side == SOURCE else not is_forward
            position = lengths_by_id[segment_id(step)] if at_end else 0
            for _ in range(2):  # The overlap is empty, so it starts where it ends.
                out[at] = TAB
                at = put_number(out, at + 1, position)
                if at_end:
                    out[at] = _DOLLAR
                    at += 1
        at = put_text(out, at, _NO_OVERLAP)
    return out[:at]


@kernel
def _path_text(steps: Ints, separator: int) -> Text:
    """Print one or more steps as in `1+,2-`."""
    out = np.empty(_PATH_STEP_ROOM * len(steps), np.uint8)
    return out[: _put_path(out, steps, separator) - 1]


@borrowing_kernel
def _put_path(out: Text, steps: Ints, separator: int) -> int:
    at = 0
    for step in steps:
        at = _put_id(out, at, segment_id(step))
        out[at] = _MINUS if is_reverse(step) else _PLUS
        out[at + 1] = separator
        at += 2
    return at


@kernel
def walk_text(steps: Ints) -> Text:
    """Print steps as in `>1<2`."""
    out = np.empty(_WALK_STEP_ROOM * len(steps), np.uint8)
    return out[: _put_walk(out, steps)]


@borrowing_kernel
def _put_walk(out: Text, steps: Ints) -> int:
    at = 0
    for step in steps:
        out[at] = _BACKWARD if is_reverse(step) else _FORWARD
        at = _put_id(out, at + 1, segment_id(step))
    return at


@inline_kernel
def _put_id(out: Text, at: int, number: int) -> int:
    """Do what `put_number` does, several times faster for up to nine digits."""
    if not 0 < number < _THOUSAND**3:
        return put_number(out, at, number)
    thousands = np.uint32(number) // np.uint32(_THOUSAND)
    millions = np.uint32(thousands) // np.uint32(_THOUSAND)
    if millions:
        at = _put_digits(out, at, np.int64(millions), False)
    if thousands:
        at = _put_digits(out, at, np.int64(thousands - _THOUSAND * millions), bool(millions))
    return _put_digits(out, at, number - _THOUSAND * np.int64(thousands), bool(thousands))


@inline_kernel
def _put_digits(out: Text, at: int, number: Any, with_zeros: bool) -> int:
    """Write a number below a thousand. Three bytes are written even if it has fewer digits."""
    zeros = 0 if with_zeros else int(number < 100) + int(number < 10)
    for index in range(3):
        out[np.uint64(at + index)] = _THREE_DIGITS[np.uint64(3 * number + zeros + index)]
    return at + 3 - zeros
