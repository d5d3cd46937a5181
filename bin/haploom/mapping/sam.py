"""Writing hits as SAM text, once `surjection.py` has projected them on the reference.

A read's record with the best score is its primary one, and is soft-clipped. Its other records are
supplementary and hard-clipped. A read with no record gets a line as unmapped.

BAM holds the length of a CIGAR operation in 28 bits, so a longer one is written in parts. It may
also have to put a whole record's bases in one operation. So a read of that length, as a chromosome
may be, is hard-clipped in its primary record too.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, Text
from haploom.core.bases import reverse_complement_bytes
from haploom.core.kernels.byte_cursor import NEWLINE
from haploom.core.kernels.jit import kernel
from haploom.core.version import VERSION
from haploom.formats.reads.bam_output import SamReference
from haploom.formats.reads.read_batches import Reads
from haploom.mapping import hits, surjection
from haploom.mapping.gaf import MAX_OPERATION_BYTES, put_cigar
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits
from haploom.mapping.mate_ranking import is_second_mate, mate_of
from haploom.mapping.surjection import Linear, surject

# The bits of FLAG.
_PAIRED = 0x1
_PROPER_PAIR = 0x2
_UNMAPPED = 0x4
_MATE_UNMAPPED = 0x8
_REVERSE = 0x10
_MATE_REVERSE = 0x20
_FIRST_MATE = 0x40
_SECOND_MATE = 0x80
_SUPPLEMENTARY = 0x800

# SAM allows no longer name, and no @ in it.
_MAX_NAME_LENGTH = 254
_MAX_OPERATION_LENGTH = (1 << 28) - 1

# The columns of a surjected record, and the fields of its hit, in the order of `_Record`.
_FROM_SURJECTION = [
    surjection.CHROM,
    surjection.START,
    surjection.END,
    surjection.REVERSE,
    surjection.QUERY_START,
    surjection.QUERY_END,
    surjection.SCORE,
    surjection.EDITS,
]
_FROM_HIT = [hits.QUALITY, hits.FRAGMENT]


class _Record(NamedTuple):
    """One alignment to the reference. Its query is the strand of the read that runs along that."""

    chrom: int
    start: int
    end: int
    reverse: int
    query_start: int
    query_end: int
    score: int
    edits: int
    quality: int
    fragment: int
    cigar: bytes  # Without clips.

    def read_span(self, read_length: int) -> tuple[int, int]:
        """The start and end of the aligned bases on the read as it was given."""
        if self.reverse:
            return read_length - self.query_end, read_length - self.query_start
        return self.query_start, self.query_end

    def contains(self, other: "_Record", read_length: int) -> bool:
        """Tell whether it aligns all the bases of the read that another record does."""
        start, end = self.read_span(read_length)
        other_start, other_end = other.read_span(read_length)
        return start <= other_start and other_end <= end

    def with_clips(self, cigar: bytes, read_length: int, letter: bytes) -> bytes:
        """Put the record's clips, with the letter S or H, around a CIGAR."""
        if self.query_start:
            cigar = b"%d%b%b" % (self.query_start, letter, cigar)
        if self.query_end < read_length:
            cigar = b"%b%d%b" % (cigar, read_length - self.query_end, letter)
        return cigar

    def brief_cigar(self) -> bytes:
        """Sum up the CIGAR as one match and at most one gap, as minimap2 does in the SA tag."""
        on_query = self.query_end - self.query_start
        on_reference = self.end - self.start
        if on_query > on_reference:
            return b"%dM%dI" % (on_reference, on_query - on_reference)
        if on_query < on_reference:
            return b"%dM%dD" % (on_query, on_reference - on_query)
        return b"%dM" % on_query


class _Read(NamedTuple):
    number: int  # In its batch.
    name: bytes
    bases: bytes
    qualities: bytes
    is_paired: bool
    mate: _Record | None  # The mate's primary record.

    def pair_flags(self) -> int:
        """The bits of FLAG that all lines of the read share."""
        if not self.is_paired:
            return 0
        flags = _PAIRED | (_SECOND_MATE if is_second_mate(self.number) else _FIRST_MATE)
        if self.mate is None:
            return flags | _MATE_UNMAPPED
        return flags | _MATE_REVERSE if self.mate.reverse else flags


@dataclass(frozen=True)
class SamWriter:
    index: GraphIndex
    linear: Linear
    reference: SamReference
    sample: str
    lanes: int

    @cached_property
    def _chroms(self) -> list[bytes]:
        return [name.encode() for name in self.index.stable_names[: self.index.reference_sequences]]

    def header(self) -> bytes:
        lines = [b"@HD\tVN:1.6\tSO:unsorted\n"]
        names, lengths, checksums, _ = self.reference
        for name, length, checksum in zip(names, lengths, checksums, strict=True):
            tag = f"\tM5:{checksum}" if checksum else ""
            lines.append(f"@SQ\tSN:{name}\tLN:{length}{tag}\n".encode())
        for lane in range(self.lanes):
            lines.append(b"@RG\tID:%b\tSM:%b\n" % (self._read_group(lane), self.sample.encode()))
        lines.append(b"@PG\tID:haploom\tPN:haploom\tVN:%b\n" % VERSION.encode())
        return b"".join(lines)

    def _read_group(self, lane: int) -> bytes:
        return f"{self.sample}.{lane + 1}".encode()

    def lines(self, reads: Reads, found: Hits) -> bytes:
        """Write the lines of a batch of reads, in the reads' order."""
        records = self._records_by_read(reads, found)
        lines: list[bytes] = []
        columns = zip(self._names(reads), reads.bases, reads.qualities, strict=True)
        for number, (name, bases, qualities) in enumerate(columns):
            of_mate = records[mate_of(number)] if reads.paired else None
            read = _Read(
                number, name, bases, qualities, reads.paired, next(iter(of_mate or []), None)
            )
            if records[number]:
                lines += self._mapped_lines(read, records[number])
            else:
                lines.append(self._unmapped_line(read))
        ending = b"\tRG:Z:%b\n" % self._read_group(reads.lane)
        return ending.join([*lines, b""])

    def _names(self, reads: Reads) -> list[bytes]:
        names = list(reads.names)
        if reads.paired:  # In SAM, mates have one name, so endings such as /1 and /2 are cut off.
            pairs = zip(names[::2], names[1::2], strict=True)
            shared = [first if first == second else first[:-2] for first, second in pairs]
            names[::2] = names[1::2] = shared
        return [name[:_MAX_NAME_LENGTH].replace(b"@", b"_") for name in names]

    def _records_by_read(self, reads: Reads, found: Hits) -> dict[int, list[_Record]]:
        """Surject the hits, and list each read's records, the best first."""
        table, codes = surject(
            self.index.strands,
            self.linear,
            (found.data, found.offsets),
            (reads.bases.data, reads.bases.offsets),
        )
        cigars = _cigar_lines(codes, table[:, surjection.OPERATIONS].copy()).tobytes().split()
        fields = found.fields[table[:, surjection.HIT]]
        rows = np.column_stack([table[:, _FROM_SURJECTION], fields[:, _FROM_HIT]]).tolist()
        read_indexes = fields[:, hits.READ].tolist()
        read_lengths = fields[:, hits.READ_LENGTH].tolist()

        records: dict[int, list[_Record]] = defaultdict(list)
        for index in np.argsort(-table[:, surjection.SCORE], kind="stable").tolist():
            record = _Record._make([*rows[index], cigars[index]])
            kept = records[read_indexes[index]]
            # Two hits of a read can be extended to the same alignment, which is written once.
            if not any(better.contains(record, read_lengths[index]) for better in kept):
                kept.append(record)
        return records

    def _unmapped_line(self, read: _Read) -> bytes:
        """An unmapped read is put where its mate is, if that is mapped."""
        mate = read.mate
        place = b"%b\t%d" % (self._chroms[mate.chrom], mate.start + 1) if mate else b"*\t0"
        return b"%b\t%d\t%b\t0\t*\t%b\t0\t%b\t%b" % (
            read.name,
            read.pair_flags() | _UNMAPPED,
            place,
            place,
            read.bases or b"*",
            read.qualities or b"*",
        )

    def _mapped_lines(self, read: _Read, records: list[_Record]) -> Iterator[bytes]:
        primary = records[0]
        length = len(read.bases)
        for record in records:
            flags = read.pair_flags()
            if read.mate and _is_proper_pair(record, read.mate):
                flags |= _PROPER_PAIR
            query, query_qualities = read.bases, read.qualities
            if record.reverse:
                flags |= _REVERSE
                query = reverse_complement_bytes(query)
                query_qualities = query_qualities[::-1]
            if record is not primary:
                flags |= _SUPPLEMENTARY
            is_whole = record is primary and length <= _MAX_OPERATION_LENGTH
            cigar = record.with_clips(record.cigar, length, b"S" if is_whole else b"H")
            if max(length, record.end - record.start) > _MAX_OPERATION_LENGTH:
                cigar = re.sub(rb"([0-9]+)(.)", _in_parts, cigar)
            if not is_whole:
                query = query[record.query_start : record.query_end]
                query_qualities = query_qualities[record.query_start : record.query_end]
            yield b"%b\t%d\t%b\t%d\t%d\t%b\t%b\t%b\t%b\tNM:i:%d\tAS:i:%d%b" % (
                read.name,
                flags,
                self._chroms[record.chrom],
                record.start + 1,
                record.quality,
                cigar,
                self._mate_columns(read, record, primary),
                query,
                query_qualities or b"*",
                record.edits,
                record.score // hits.SCORE_UNIT,
                self._sa_tag(records, record, length) if len(records) > 1 else b"",
            )

    def _mate_columns(self, read: _Read, record: _Record, primary: _Record) -> bytes:
        """Write RNEXT, PNEXT and TLEN. An unmapped mate lies where the read's `primary` does."""
        mate = read.mate
        if not read.is_paired:
            return b"*\t0\t0"
        if mate is None:
            return b"%b\t%d\t0" % (self._chroms[primary.chrom], primary.start + 1)
        length = _template_length(read.number, record, mate)
        return b"%b\t%d\t%d" % (self._chroms[mate.chrom], mate.start + 1, length)

    def _sa_tag(self, records: list[_Record], record: _Record, read_length: int) -> bytes:
        """Write the tag that lists a read's records other than `record`."""
        others = [
            b"%b,%d,%b,%b,%d,%d;"
            % (
                self._chroms[other.chrom],
                other.start + 1,
                b"-" if other.reverse else b"+",
                other.with_clips(other.brief_cigar(), read_length, b"S"),
                other.quality,
                other.edits,
            )
            for other in records
            if other is not record
        ]
        return b"\tSA:Z:" + b"".join(others)


def _in_parts(operation: re.Match[bytes]) -> bytes:
    whole, rest = divmod(int(operation[1]), _MAX_OPERATION_LENGTH)
    lengths = [_MAX_OPERATION_LENGTH] * whole + [rest]
    return b"".join(b"%d%b" % (length, operation[2]) for length in lengths if length)


def _is_proper_pair(record: _Record, mate: _Record) -> bool:
    """A proper pair in the graph stays one if it lies on opposite strands of one sequence."""
    is_proper_in_graph = record.fragment > 0 and mate.fragment > 0
    return is_proper_in_graph and record.chrom == mate.chrom and record.reverse != mate.reverse


def _template_length(read: int, record: _Record, mate: _Record) -> int:
    """Measure TLEN, which is positive for the left one of two mates and negative for the other."""
    if record.chrom != mate.chrom:
        return 0
    length = max(record.end, mate.end) - min(record.start, mate.start)
    # At one position, the forward strand counts as left, and then the first mate.
    is_left = (record.start, record.reverse, read) < (mate.start, mate.reverse, mate_of(read))
    return length if is_left else -length


@kernel
def _cigar_lines(codes: Ints, counts: Ints) -> Text:
    """Write CIGARs, one to a line. They lie end to end in `codes`, with `counts` codes each."""
    out = np.empty(MAX_OPERATION_BYTES * len(codes) + len(counts), np.uint8)
    at = 0
    first = 0
    for count in counts:
        at = put_cigar(out, at, codes[first : first + count], False)
        out[at] = NEWLINE
        at += 1
        first += count
    return out[:at]
