"""Reads any GFA 1 or GFA 2 file, and names the line at fault if it is not valid.

Segments get IDs from 1 in the order of the file. L, J, E and G lines all become links with a
distance, and P, O and W lines all become walks. Containments, fragments, unordered groups and
unknown records are passed over. Links and paths may come before the segments that they name, so
the lines are gone through twice.
"""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints
from haploom.core.errors import DataError, bad_file
from haploom.core.steps import is_reverse, opposite, segment_index, step_of
from haploom.formats.files.input_files import decode, read_whole_lines
from haploom.formats.genomes.fasta import without_ambiguity
from haploom.formats.gfa.elements import GAP_TAG, Walk

# A path's name as sample#haplotype#contig, perhaps with :start-end after it.
_PANSN = re.compile(r"([^#]+)#([0-9]{1,6})#(.+?)(?::([0-9]+)-[0-9]+)?")
_WHOLE_NUMBER = re.compile(rb"-?[0-9]{1,15}")
# A segment whose sequence is `*` is filled with N, and must be shorter than this.
_MAX_UNSPELLED = 1 << 31
# The size that GenBank gives a gap of unknown size.
_UNKNOWN_GAP = 100


class ParsedGfa(NamedTuple):
    """What a file holds, all in the file's order."""

    names: list[bytes]
    lengths: Ints
    # The segments' sequences end to end. It is empty in an outline.
    bases: Bases
    # Each segment's optional fields, with tabs between them.
    tags: list[bytes]
    # Shape (links, 3): SOURCE, TARGET and DISTANCE, each link the way round that it was written.
    links: Ints
    walks: list[Walk]
    reference_sample: str | None


def parse_gfa(path: Path) -> ParsedGfa:
    return _Parser(path, keep_bases=True).parse(_lines(path), _lines(path))


def parse_outline(path: Path) -> ParsedGfa:
    """Read a GFA 1 file without its sequences. Each segment must have its length in an LN tag."""
    lines = list(_lines_without_sequences(path))
    return _Parser(path, keep_bases=False).parse(lines, lines)


def _lines(path: Path) -> Iterator[bytes]:
    for block in read_whole_lines(path):
        yield from bytes(block).splitlines()


def _lines_without_sequences(path: Path) -> Iterator[bytes]:
    """Yield the lines with `*` for each sequence, which is skipped without being copied."""
    for block in read_whole_lines(path):
        start = 0
        while start < len(block):
            end = block.index(b"\n", start)
            if block.startswith(b"S\t", start):
                after_name = block.index(b"\t", start + 2, end)
                after_sequence = block.index(b"\t", after_name + 1, end)
                yield b"\t*".join([block[start:after_name], block[after_sequence:end]])
            else:
                yield bytes(block[start:end])
            start = end + 1


class _LineError(Exception):
    """What is wrong with the line that is being parsed."""


class _Handler(NamedTuple):
    min_fields: int
    parse: Callable[[list[bytes]], None]


class _Overlap(NamedTuple):
    """How an E line divides one of its segments, in the direction of the step."""

    bases_before: int
    length: int
    bases_after: int


class _Parser:
    """Collects a file's contents. The methods named after records take the fields of a line."""

    def __init__(self, path: Path, keep_bases: bool) -> None:
        self._file = path
        self._keep_bases = keep_bases
        self._forward_steps: dict[bytes, int] = {}  # By the segment's name.
        self._bases = bytearray()
        self._lengths = array("q")
        self._tags: list[bytes] = []
        self._links = array("q")
        self._walks: list[Walk] = []
        # An O line may list edges, gaps and other groups among its segments.
        self._other_names: set[bytes] = set()
        self._reference_sample: str | None = None

    def parse(self, lines: Iterable[bytes], lines_again: Iterable[bytes]) -> ParsedGfa:
        definitions = {
            b"H": _Handler(1, self._header),
            b"S": _Handler(3, self._segment),
            **dict.fromkeys([b"E", b"G", b"O"], _Handler(2, self._other_name)),
        }
        connections = {
            b"L": _Handler(5, self._link),
            b"J": _Handler(6, self._jump),
            b"E": _Handler(8, self._edge),
            b"G": _Handler(5, self._gap),
            b"P": _Handler(3, self._path),
            b"O": _Handler(3, self._group),
            b"W": _Handler(7, self._walk),
        }
        self._parse_lines(lines, definitions)
        if not self._forward_steps:
            raise bad_file(self._file, "the file has no segments (S lines)", "Give a GFA file")
        self._parse_lines(lines_again, connections)
        return ParsedGfa(
            names=list(self._forward_steps),
            lengths=np.array(self._lengths),
            bases=np.frombuffer(self._bases, np.uint8),
            tags=self._tags,
            links=np.array(self._links, np.int64).reshape(-1, 3),
            walks=self._walks,
            reference_sample=self._reference_sample,
        )

    def _parse_lines(self, lines: Iterable[bytes], handlers: dict[bytes, _Handler]) -> None:
        for number, line in enumerate(lines, 1):
            kind = line[:1]
            if line[1:2] != b"\t" or not kind.isalpha():
                if line.strip() not in (b"", b"H") and kind != b"#":
                    raise self._malformed(number, "it does not start with a letter and a tab")
            elif kind in handlers:
                min_fields, parse = handlers[kind]
                fields = line.rstrip().split(b"\t")
                if len(fields) < min_fields:
                    raise self._malformed(number, f"it has {len(fields)} fields, not {min_fields}")
                try:
                    parse(fields)
                except _LineError as error:
                    raise self._malformed(number, str(error)) from None

    def _malformed(self, line_number: int, cause: str) -> DataError:
        remedy = "Correct it, or copy the file again if it was cut short"
        return bad_file(self._file, f"line {line_number} is not valid GFA, as {cause}", remedy)

    def _header(self, fields: list[bytes]) -> None:
        if samples := _tag(fields, b"RS:Z:"):
            self._reference_sample = decode(samples).split(" ")[0]

    def _other_name(self, fields: list[bytes]) -> None:
        self._other_names.add(fields[1])

    def _segment(self, fields: list[bytes]) -> None:
        """Parse `S name sequence tags`, or GFA 2's `S name length sequence tags`."""
        if len(fields) > 3 and fields[2].isdigit():
            _, name, stated_length, letters, *tags = fields
        else:
            _, name, letters, *tags = fields
            stated_length = b""
        if not name or name in self._forward_steps:
            raise _LineError(f"the segment's name {_shown(name)} is empty or taken")
        if letters == b"*":
            length = _number(stated_length or _tag(tags, b"LN:i:") or b"0")
            if not 0 <= length < _MAX_UNSPELLED:
                raise _LineError(f"no segment can have {length} bases")
            if self._keep_bases:
                self._bases += b"N" * length
        else:
            length = len(letters)
            self._bases += _checked_bases(letters)
        for prefix in b"SO:i:", b"SR:i:":  # They are read later, when the line is not known.
            if value := _tag(tags, prefix):
                _number(value)
        self._forward_steps[name] = step_of(len(self._forward_steps) + 1, False)
        self._lengths.append(length)
        self._tags.append(b"\t".join(tags))

    def _link(self, fields: list[bytes]) -> None:
        """Parse `L name + name - overlap tags`."""
        if gap := _tag(fields[6:], GAP_TAG):
            distance = _number(gap)
        else:
            distance = -_overlap_length(fields[5]) if len(fields) > 5 else 0
        self._add_link(self._step(*fields[1:3]), self._step(*fields[3:5]), distance)

    def _jump(self, fields: list[bytes]) -> None:
        """Parse GFA 1.2's `J name + name - distance`."""
        distance = _UNKNOWN_GAP if fields[5] == b"*" else _number(fields[5])
        self._add_link(self._step(*fields[1:3]), self._step(*fields[3:5]), distance)

    def _gap(self, fields: list[bytes]) -> None:
        """Parse `G id name+ name- distance`."""
        source, target, distance = fields[2:5]
        self._add_link(self._signed_step(source), self._signed_step(target), _number(distance))

    def _edge(self, fields: list[bytes]) -> None:
        """Parse `E id name+ name- start end start end`, if one step ends as the other starts."""
        first, second = self._signed_step(fields[2]), self._signed_step(fields[3])
        on_first = self._overlap(first, *fields[4:6])
        on_second = self._overlap(second, *fields[6:8])
        if on_first.bases_after == on_second.bases_before == 0:
            self._add_link(first, second, -on_second.length)
        elif on_second.bases_after == on_first.bases_before == 0:
            self._add_link(second, first, -on_first.length)

    def _overlap(self, step: int, start_field: bytes, end_field: bytes) -> _Overlap:
        start, end = _number(start_field.removesuffix(b"$")), _number(end_field.removesuffix(b"$"))
        rest = self._lengths[segment_index(step)] - end
        if is_reverse(step):
            return _Overlap(rest, end - start, start)
        return _Overlap(start, end - start, rest)

    def _path(self, fields: list[bytes]) -> None:
        """Parse `P name 1+,2-;3+`. A name may hold a comma, so only one after a sign counts."""
        self._add_path(fields[1], re.split(rb"(?<=[+-])[,;]", fields[2]))

    def _group(self, fields: list[bytes]) -> None:
        """Parse `O name items`, where spaces separate items such as `1+`."""
        segments = [item for item in fields[2].split() if item[:-1] not in self._other_names]
        self._add_path(fields[1], segments)

    def _walk(self, fields: list[bytes]) -> None:
        """Parse `W sample haplotype contig start end >1<2`."""
        sample, haplotype, contig, start_field, _, text = fields[1:7]
        if not text.startswith((b"<", b">")):
            raise _LineError("the walk does not start with > or <")
        _, *arrows_and_names = re.split(rb"([<>])", text)
        signs = (b"+" if arrow == b">" else b"-" for arrow in arrows_and_names[::2])
        steps = np.array(list(map(self._step, arrows_and_names[1::2], signs)), np.int64)
        start = 0 if start_field == b"*" else _number(start_field)
        self._add_walk(decode(sample), _number(haplotype), decode(contig), start, steps)

    def _step(self, name: bytes, sign: bytes) -> int:
        forward = self._forward_steps.get(name)
        if forward is None:
            raise _LineError(f"there is no segment {_shown(name)}")
        if sign not in (b"+", b"-"):
            raise _LineError(f"{_shown(sign)} is neither + nor -")
        return forward if sign == b"+" else opposite(forward)

    def _signed_step(self, name_and_sign: bytes) -> int:
        return self._step(name_and_sign[:-1], name_and_sign[-1:])

    def _add_link(self, source: int, target: int, distance: int) -> None:
        if distance < 0:
            longer = max(self._lengths[segment_index(source)], self._lengths[segment_index(target)])
            if -distance > longer > 0:
                raise _LineError(f"an overlap of {-distance} is longer than its segments")
        self._links.extend((source, target, distance))

    def _add_path(self, name: bytes, items: list[bytes]) -> None:
        steps = np.array([self._signed_step(item) for item in items], np.int64)
        if match := _PANSN.fullmatch(decode(name)):
            sample, haplotype, contig, start = match.groups()
            self._add_walk(sample, int(haplotype), contig, int(start or 0), steps)
        else:
            self._add_walk("", 0, decode(name), 0, steps)

    def _add_walk(self, sample: str, haplotype: int, contig: str, start: int, steps: Ints) -> None:
        if len(steps):
            lengths = np.frombuffer(self._lengths, np.int64)[segment_index(steps)]
            end = start + int(lengths.sum())
            self._walks.append(Walk(sample, haplotype, contig, start, end, steps))


def _shown(text: bytes) -> str:
    """Quote the start of a field for a message."""
    return repr(decode(text[:40]))


def _number(text: bytes) -> int:
    if not _WHOLE_NUMBER.fullmatch(text):
        raise _LineError(f"{_shown(text)} is not a whole number")
    return int(text)


def _tag(fields: Iterable[bytes], prefix: bytes) -> bytes | None:
    """Return the value of the first field that starts with a prefix such as `LN:i:`."""
    for field in fields:
        if field.startswith(prefix):
            return field.removeprefix(prefix)
    return None


def _checked_bases(letters: bytes) -> bytes:
    bases = without_ambiguity(letters.upper())
    if foreign := bases.translate(None, b"ACGTN"):
        raise _LineError(f"the sequence holds {_shown(foreign[:1])}")
    return bases


def _overlap_length(cigar: bytes) -> int:
    """Return how many bases of a link's target the CIGAR string covers."""
    if cigar in (b"*", b"0M"):
        return 0
    if not re.fullmatch(rb"([0-9]{1,15}[MIDNSHPX=])+", cigar):
        raise _LineError(f"{_shown(cigar)} is not a CIGAR string")
    return sum(map(int, re.findall(rb"([0-9]+)[MIX=]", cigar)))
