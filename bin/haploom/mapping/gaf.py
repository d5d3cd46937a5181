"""Writing hits as GAF lines, in segment or stable coordinates.

GAF is the format of minigraph (Li, Feng and Chu 2020): PAF with a path in the place of the target's
name. A path has one of three forms:

    >4<7>8                        segments, each forwards (>) or backwards (<)
    >chr1:100-250<alt:77-677      intervals of stable sequences, with neighbours merged
    chr1                          in stable coordinates, a path within one reference sequence

The first two run in the read's direction, so the strand is always +. The last is written as in PAF:
with a strand, and with coordinates and a CIGAR along the whole sequence.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import length_of, operation_of
from haploom.core.arrays import Ints, Text
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, literal, put_number, put_text
from haploom.core.kernels.jit import kernel
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import Reads
from haploom.graph.stable import FLIPPED, OFFSET, SEQUENCE
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits, cigar_of, read_span, walk_of
from haploom.mapping.mate_ranking import is_second_mate, mate_of
from haploom.mapping.strands import Strands, segment_of, vertex_length, walk_starts

_FORWARDS = ord(">")
_BACKWARDS = ord("<")
_PLUS = ord("+")
_MINUS = ord("-")
_COLON = ord(":")
_FIRST_MATE = literal("/1")
_SECOND_MATE = literal("/2")
_OPERATION_LETTERS = literal("=XID")
_TYPE_AND_EDITS_TAGS = literal("\ttp:A:P\tNM:i:")
_SCORE_TAG = literal("\tAS:i:")
_CIGAR_TAG = literal("\tcg:Z:")

# The most bytes that are needed for a CIGAR's operation, for a path's element without its name,
# and for the rest of a line without the read's name.
MAX_OPERATION_BYTES = 12
_MAX_ELEMENT_BYTES = 30
_MAX_OTHER_BYTES = 200

# The columns of a path's element, which is a segment or an interval of a stable sequence.
_NAME = 0  # The index of the segment or of the sequence.
_IS_BACKWARDS = 1
_START = 2  # Only an interval has these two.
_END = 3
_ELEMENT_COLUMNS = 4


class _Coordinates(NamedTuple):
    """What the kernels need to write a path."""

    is_stable: bool
    # The names of the stable sequences or of the segments. Numbered segments have none.
    names: Text
    name_offsets: Ints
    places: Ints  # As in `Stable.places`.
    reference_lengths: Ints


@dataclass(frozen=True)
class GafWriter:
    index: GraphIndex
    stable: bool

    @cached_property
    def _names(self) -> Texts:
        return Texts.of(self.index.stable_names) if self.stable else self.index.segment_names

    @cached_property
    def _max_element_bytes(self) -> int:
        return int(self._names.lengths.max(initial=0)) + _MAX_ELEMENT_BYTES

    def lines(self, reads: Reads, found: Hits) -> Text:
        """Write a line for each hit of a batch of reads."""
        fields = found.fields
        max_line_bytes = (
            reads.names.lengths[fields[:, hits.READ]]
            + self._max_element_bytes * fields[:, hits.VERTICES]
            + MAX_OPERATION_BYTES * fields[:, hits.OPERATIONS]
            + _MAX_OTHER_BYTES
        )
        coordinates = _Coordinates(
            is_stable=self.stable,
            names=self._names.data,
            name_offsets=self._names.offsets,
            places=self.index.stable_places,
            reference_lengths=self.index.stable_lengths[: self.index.reference_sequences],
        )
        return _put_lines(
            np.empty(max_line_bytes.sum(), np.uint8),
            self.index.strands,
            coordinates,
            (found.data, found.offsets),
            (reads.names.data, reads.names.offsets),
            reads.paired,
        )


# Each kernel named `put_...` below writes to `out` from `at` on, and returns where it stopped.


@kernel
def _put_lines(
    out: Text,
    strands: Strands,
    coordinates: _Coordinates,
    found: tuple[Ints, Ints],
    read_names: tuple[Text, Ints],
    paired: bool,
) -> Text:
    """Write all lines, and return that part of `out`. Both pairs are data and their offsets."""
    hit_data, hit_offsets = found
    at = 0
    for index in range(len(hit_offsets) - 1):
        hit = hit_data[hit_offsets[index] : hit_offsets[index + 1]]
        at = _put_read_name(out, at, read_names, hit[hits.READ], paired)
        read_start, read_end = read_span(hit)
        at = _put_columns(out, at, (hit[hits.READ_LENGTH], read_start, read_end))
        at, is_turned = _put_target(out, at, strands, coordinates, hit)
        at = _put_columns(out, at, (hit[hits.MATCHES], hit[hits.COLUMNS], hit[hits.QUALITY]))
        at = put_text(out, at, _TYPE_AND_EDITS_TAGS)
        at = put_number(out, at, hit[hits.COLUMNS] - hit[hits.MATCHES])
        at = put_text(out, at, _SCORE_TAG)
        at = put_number(out, at, hit[hits.SCORE] // hits.SCORE_UNIT)
        at = put_text(out, at, _CIGAR_TAG)
        at = put_cigar(out, at, cigar_of(hit), is_turned)
        out[at] = NEWLINE
        at += 1
    return out[:at]


@kernel
def put_cigar(out: Text, at: int, cigar: Ints, backwards: bool) -> int:
    for index in range(len(cigar)):
        code = cigar[len(cigar) - 1 - index if backwards else index]
        at = put_number(out, at, length_of(code))
        out[at] = _OPERATION_LETTERS[operation_of(code)]
        at += 1
    return at


@kernel
def _put_columns(out: Text, at: int, numbers: tuple[int, int, int]) -> int:
    for number in numbers:
        out[at] = TAB
        at = put_number(out, at + 1, number)
    return at


@kernel
def _put_read_name(out: Text, at: int, names: tuple[Text, Ints], read: int, paired: bool) -> int:
    """Write a read's name. Mates that have one name get /1 and /2."""
    text, offsets = names
    at = put_text(out, at, text[offsets[read] : offsets[read + 1]])
    # The names of mates can differ only in their last letter.
    if paired and text[offsets[read + 1] - 1] == text[offsets[mate_of(read) + 1] - 1]:
        at = put_text(out, at, _SECOND_MATE if is_second_mate(read) else _FIRST_MATE)
    return at


@kernel
def _put_target(
    out: Text, at: int, strands: Strands, coordinates: _Coordinates, hit: Ints
) -> tuple[int, bool]:
    """Write the strand, the path, its length, and the alignment's start and end on it.

    Also returns whether the path as written runs against the hit's walk, as its CIGAR then must.
    """
    is_turned = hit[hits.REVERSE] > 0
    if coordinates.is_stable:
        path = _stable_path(strands, walk_of(hit), is_turned, coordinates.places)
    else:
        path = _segment_path(strands, walk_of(hit), is_turned)
    is_linear = (
        coordinates.is_stable
        and len(path) == 1
        and path[0, _NAME] < len(coordinates.reference_lengths)
    )
    is_minus = is_linear and path[0, _IS_BACKWARDS] > 0
    if is_minus:
        is_turned = not is_turned
    length = hit[hits.PATH_LENGTH]
    start, end = hit[hits.PATH_START], hit[hits.PATH_END]
    if is_turned:
        start, end = length - end, length - start

    out[at] = TAB
    out[at + 1] = _MINUS if is_minus else _PLUS
    out[at + 2] = TAB
    at += 3
    if is_linear:
        at = _put_name(out, at, coordinates, path[0, _NAME])
        length = coordinates.reference_lengths[path[0, _NAME]]
        start, end = path[0, _START] + start, path[0, _START] + end
    else:
        at = _put_path(out, at, coordinates, path)
    return _put_columns(out, at, (length, start, end)), is_turned


@kernel
def _put_path(out: Text, at: int, coordinates: _Coordinates, path: Ints) -> int:
    for element in path:
        out[at] = _BACKWARDS if element[_IS_BACKWARDS] else _FORWARDS
        at = _put_name(out, at + 1, coordinates, element[_NAME])
        if coordinates.is_stable:
            out[at] = _COLON
            at = put_number(out, at + 1, element[_START])
            out[at] = _MINUS
            at = put_number(out, at + 1, element[_END])
    return at


@kernel
def _put_name(out: Text, at: int, coordinates: _Coordinates, index: int) -> int:
    if not len(coordinates.names):
        return put_number(out, at, index + 1)
    start, end = coordinates.name_offsets[index], coordinates.name_offsets[index + 1]
    return put_text(out, at, coordinates.names[start:end])


@kernel
def _segment_path(strands: Strands, walk: Ints, is_turned: bool) -> Ints:
    """Make a table of elements with one for each vertex of a walk, or of the walk turned round."""
    path = np.empty((len(walk), _ELEMENT_COLUMNS), np.int64)
    for index in range(len(walk)):
        vertex = walk[len(walk) - 1 - index if is_turned else index]
        segment = segment_of(strands, vertex)
        is_reverse = vertex != segment
        path[index, _NAME] = segment
        path[index, _IS_BACKWARDS] = is_reverse != is_turned
    return path


@kernel
def _stable_path(strands: Strands, walk: Ints, is_turned: bool, places: Ints) -> Ints:
    """Make a table of the stable intervals of a walk, or of the walk turned round.

    An interval leaves out what overlaps the one before, and is merged with it if it continues it.
    """
    starts = walk_starts(strands, walk)
    # The intervals are written over the segments, of which there are at least as many.
    path = _segment_path(strands, walk, is_turned)
    count = 0
    for index in range(len(walk)):
        segment = path[index, _NAME]
        sequence = places[segment, SEQUENCE]
        is_backwards = path[index, _IS_BACKWARDS] != places[segment, FLIPPED]
        start = places[segment, OFFSET]
        end = start + vertex_length(strands, segment)
        if index > 0:
            # Of this vertex and the one before it in the path, the one that the walk has first.
            left = len(walk) - 1 - index if is_turned else index - 1
            overlap = starts[left] + vertex_length(strands, walk[left]) - starts[left + 1]
            if is_backwards:
                end -= overlap
            else:
                start += overlap
            last = path[count - 1]
            touches = last[_START] == end if is_backwards else last[_END] == start
            if touches and last[_NAME] == sequence and last[_IS_BACKWARDS] == is_backwards:
                last[_START] = min(last[_START], start)
                last[_END] = max(last[_END], end)
                continue
        path[count, _NAME] = sequence
        path[count, _IS_BACKWARDS] = is_backwards
        path[count, _START] = start
        path[count, _END] = end
        count += 1
    return path[:count]
