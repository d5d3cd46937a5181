"""Reading the records of msa.cram back, each with its differences ("edits") from the reference."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pysam

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases
from haploom.core.bases import as_bases, reverse_complement
from haploom.core.errors import NO_ROOM_ERRORS, bad_file
from haploom.core.kernels.byte_cursor import literal
from haploom.formats.files.htslib import open_alignments, silenced
from haploom.formats.genomes.fasta import without_ambiguity
from haploom.msa.cram_writer import MAX_RECORD_SPAN
from haploom.msa.padded_cigar import edits_of_padded_cigar

# The reference is cached this far around a region, for the records that reach beyond it.
_CACHE_MARGIN = 2 * MAX_RECORD_SPAN
# While the whole file is read, the cache reaches this far ahead.
_CACHE_AHEAD = 30_000_000
# The cache is filled with this many bases at a time.
_FETCH_SIZE = 2_000_000
# These come from whoever is writing the rows out, and say nothing about the CRAM file.
_WRITE_ERRORS = (*NO_ROOM_ERRORS, errno.EPIPE)


@dataclass(frozen=True)
class CramRow:
    """One record: a row of the MSA, or a part of a long one."""

    haplotype: str
    contig: str
    offset: int  # Where it starts on the contig's forward strand.
    reverse: bool
    chrom: str
    start: int
    bases: Bases  # Along the reference.
    ref: Bases  # The reference bases that it spans.
    edits: Edits  # Their positions count from `start`.

    @property
    def end(self) -> int:
        return self.start + len(self.ref)

    def forward(self) -> Bases:
        """Return the bases as the contig has them."""
        return reverse_complement(self.bases) if self.reverse else self.bases


class _CachedReference(NamedTuple):
    chrom: str
    start: int
    bases: Bases

    def has(self, chrom: str, start: int, end: int) -> bool:
        return self.chrom == chrom and self.start <= start and end <= self.start + len(self.bases)


_NOTHING_CACHED = _CachedReference("", 0, as_bases(""))


class CramReader:
    """Reads records, and keeps the stretch of the reference that they need in memory."""

    def __init__(self, records: pysam.AlignmentFile, fasta: pysam.FastaFile) -> None:
        self._records = records
        self._fasta = fasta
        self._cached = _NOTHING_CACHED
        groups: Any = records.header.to_dict().get("RG", [])
        self._given_names = {group["ID"]: group["DS"] for group in groups if "DS" in group}

    def reference(self, chrom: str, start: int, end: int) -> Bases:
        """Return reference bases, with N for ambiguity codes. They may be a view of the cache."""
        cached = self._cached
        if cached.has(chrom, start, end):
            return cached.bases[start - cached.start : end - cached.start]
        return as_bases(without_ambiguity(self._fasta.fetch(chrom, start, end).encode()))

    def rows(self, region: tuple[str, int, int] | None = None) -> Iterator[CramRow]:
        """Yield all records, or those that overlap a region, in the order of the file."""
        if region:
            chrom, start, end = region
            self._cache(chrom, max(0, start - _CACHE_MARGIN), end + _CACHE_MARGIN)
            yield from map(self._row_of, self._records.fetch(chrom, start, end))
            return
        for record in self._records:
            chrom = str(record.reference_name)
            start = record.reference_start
            if not self._cached.has(chrom, start, record.reference_end or start):
                self._cache(chrom, max(0, start - _CACHE_MARGIN), start + _CACHE_AHEAD)
            yield self._row_of(record)

    def _cache(self, chrom: str, start: int, end: int) -> None:
        self._cached = _NOTHING_CACHED  # Frees the old bases before the new ones are read.
        end = min(end, self._fasta.get_reference_length(chrom))
        bases = np.empty(end - start, np.uint8)
        for first in range(start, end, _FETCH_SIZE):
            last = min(end, first + _FETCH_SIZE)
            bases[first - start : last - start] = self.reference(chrom, first, last)
        self._cached = _CachedReference(chrom, start, bases)

    def _row_of(self, record: pysam.AlignedSegment) -> CramRow:
        chrom = str(record.reference_name)
        start = record.reference_start
        ref = self.reference(chrom, start, record.reference_end or start)
        bases = as_bases(record.query_sequence or "")
        cigar = literal(record.cigarstring or "")
        group, contig = str(record.get_tag("RG")), str(record.get_tag("ct"))
        return CramRow(
            haplotype=self._given_names.get(group, group),
            contig=unquote(contig) if record.has_tag("ce") else contig,
            offset=int(str(record.get_tag("co"))),
            reverse=record.is_reverse,
            chrom=chrom,
            start=start,
            bases=bases,
            ref=ref,
            edits=Edits(*edits_of_padded_cigar(cigar, ref, bases)).coalesced(),
        )


@contextmanager
def open_cram(path: Path, fasta: Path) -> Iterator[CramReader]:
    """Open a CRAM file with its reference. A failure to read it becomes one error for the user."""
    options: Any = [b"decode_md=0"]
    try:
        with (
            silenced(),
            open_alignments(
                str(path), mode="rc", reference_filename=str(fasta), format_options=options
            ) as records,
            pysam.FastaFile(str(fasta)) as sequences,
        ):
            yield CramReader(records, sequences)
    except (OSError, ValueError, KeyError) as error:
        if isinstance(error, OSError) and error.errno in _WRITE_ERRORS:
            raise
        raise bad_file(path, f"it cannot be read ({error})", "Restore it, or build again") from None
