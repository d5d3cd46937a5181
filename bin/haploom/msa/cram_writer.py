"""Writing the MSA as msa.cram: a file for each section, and then those joined.

Each row, which is one alignment of a contig to the reference, becomes a record with a padded CIGAR
(padded_cigar.py). Its tags give the haplotype (RG), the contig (ct), and where the record starts
on the contig's forward strand (co). Where a name had to be changed for SAM (`core/names.py`),
the read group has the given one as its description, and a record has the tag ce.

The reference is worked through in *batches* of about 1 Mb, which begin and end at barriers:
positions that cut no variant. A row that spans up to 1 Mb is written whole, in the batch in which
it starts. A longer row, or one that leaves the section, is cut into one record for each batch.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pysam

from haploom.core.arrays import Bases, Text
from haploom.core.bases import as_text
from haploom.core.names import written, written_haplotype
from haploom.core.store import SequenceStore
from haploom.core.version import VERSION
from haploom.formats.files.bgzf import append_bytes
from haploom.formats.files.end_marks import CRAM_END_SIZE
from haploom.formats.files.htslib import erase_path_from_cram, silenced
from haploom.msa.insertion_blocks import block_widths
from haploom.msa.joined import JoinedMsa
from haploom.msa.padded_cigar import padded_cigar
from haploom.msa.shard_msa import Haplotype, ShardMsa

# htslib refuses an operation of 2^28 bases, and a viewer loads whole records.
MAX_RECORD_SPAN = 1_000_000
_MAX_NAME_LENGTH = 200
# SAM allows only printable ASCII in a record's name, and no '@'.
_NOT_IN_NAMES = re.compile("[^!-?A-~]")
_REVERSE_FLAG = 16
_FLAG_FIELD = 2  # In htslib's mask of the fields of SAM.


class _Record(NamedTuple):
    row: np.void  # The MSA_ROW that it is all or a part of.
    start: int  # On the reference sequences laid end to end.
    cigar: Text
    bases: Bases  # Along the reference.
    contig_offset: int  # On the contig's forward strand.


def write_cram(path: Path, msa: JoinedMsa, reference: SequenceStore, fasta: Path) -> int:
    """Write a section's CRAM file, and return the number of its records.

    `fasta` has the section's sequences, with the user's ambiguity codes.
    """
    record_count = 0
    header = _header(msa, reference)
    # pysam's type stubs ask for text, and its code for bytes.
    options: Any = [b"version=3.0", b"level=1"]
    with pysam.AlignmentFile(str(path), "wc", header=header, format_options=options) as out:
        # Given only after the header is written, the reference's path stays out of the file.
        options = [b"reference=" + bytes(fasta)]
        out.add_hts_options(options)
        for record in _records(msa, reference.bases):
            haplotype = record.row["haplotype"]
            contig = msa.contig_names[haplotype, record.row["contig"]]
            line = _sam_line(record, reference, msa.haplotypes[haplotype].name, contig)
            out.write(pysam.AlignedSegment.fromstring(line, header))
            record_count += 1
    return record_count


def join_crams(path: Path, parts: Sequence[Path]) -> None:
    """Write the sections' files as one, and index it. They all have the same header."""
    with path.open("wb") as out:
        for number, part in enumerate(parts):
            start = _header_size(part) if number else 0
            end = part.stat().st_size - (0 if number == len(parts) - 1 else CRAM_END_SIZE)
            append_bytes(out, part, start, end)
    erase_path_from_cram(path)
    pysam.index(str(path.absolute()))


def count_records(path: Path) -> int:
    """Read an indexed file through. As only flags are decoded, that is quick."""
    options: Any = [b"required_fields=%d" % _FLAG_FIELD]
    with pysam.AlignmentFile(str(path), "rc", format_options=options) as records:
        return sum(1 for _ in records)


def _header_size(path: Path) -> int:
    # htslib would complain that a part has no index.
    with silenced(), pysam.AlignmentFile(str(path), "rc") as records:
        return records.tell()


def _records(msa: JoinedMsa, ref: Bases) -> Iterator[_Record]:
    """Yield all records, sorted by their start."""
    multiples = np.arange(msa.start, msa.end, MAX_RECORD_SPAN)
    batch_bounds = np.union1d(msa.barriers[msa.barriers.searchsorted(multiples)], [msa.end])
    rows = msa.rows
    leaves_section = (rows["start"] < msa.start) | (rows["end"] > msa.end)
    is_cut = leaves_section | (rows["end"] - rows["start"] > MAX_RECORD_SPAN)
    cut_rows = rows[is_cut][["haplotype", "chain", "bases_before"]].tolist()
    bases_written = {(haplotype, chain): before for haplotype, chain, before in cut_rows}
    for start, end in pairwise(batch_bounds.tolist()):
        # A row that is written whole may reach beyond its batch.
        reach = rows["end"][~is_cut & (rows["start"] < end)].max(initial=end)
        yield from _records_of_batch(msa.between(start, reach), ref, start, end, bases_written)


def _records_of_batch(
    msa: ShardMsa, ref: Bases, start: int, end: int, bases_written: dict[tuple[int, int], int]
) -> Iterator[_Record]:
    """Yield the records that begin from `start` to `end`.

    `bases_written` says, by haplotype and chain, how much of each row that is cut lies before
    this batch. It is brought up to date.
    """
    rows = msa.rows
    chains = rows[["haplotype", "chain"]].tolist()
    is_cut = np.array([chain in bases_written for chain in chains], np.bool_)
    starts = np.where(is_cut, np.maximum(rows["start"], start), rows["start"])
    ends = np.where(is_cut, np.minimum(rows["end"], end), rows["end"])
    due = np.flatnonzero((starts >= start) & (starts < end))
    due = due[np.argsort(starts[due], kind="stable")]
    first_edits, last_edits = msa.edits.between(due, starts[due], ends[due])
    block_positions, widths = block_widths(msa.edits)

    spans = np.column_stack([due, starts[due], ends[due], first_edits, last_edits])
    for number, record_start, record_end, first, last in spans.tolist():
        row = rows[number]
        bases = msa.edits.spell(ref, first, last, record_start, record_end)
        edit_table = msa.edits.table[first:last]
        cigar = padded_cigar(edit_table, block_positions, widths, record_start, record_end)

        before = bases_written.get(chains[number], 0)
        if row["reverse"]:
            contig_offset = row["query_end"] - before - len(bases)
        else:
            contig_offset = row["query_start"] + before
        if is_cut[number]:
            bases_written[chains[number]] += len(bases)
        yield _Record(row, record_start, cigar, bases, contig_offset)


def _header(msa: JoinedMsa, reference: SequenceStore) -> pysam.AlignmentHeader:
    sequences = zip(
        reference.names, reference.lengths.tolist(), reference.reference_meta.md5, strict=True
    )
    lines = ["@HD\tVN:1.6\tSO:coordinate"]
    lines += [f"@SQ\tSN:{name}\tLN:{length}\tM5:{md5}" for name, length, md5 in sequences]
    lines += map(_read_group, msa.haplotypes)
    lines += [f"@PG\tID:haploom\tPN:haploom\tVN:{VERSION}", ""]
    return pysam.AlignmentHeader.from_text("\n".join(lines))


def _read_group(haplotype: Haplotype) -> str:
    name = written_haplotype(haplotype.name)
    given = f"\tDS:{haplotype.name}" if name != haplotype.name else ""
    return f"@RG\tID:{name}\tSM:{written(haplotype.sample)}{given}"


def _sam_line(record: _Record, reference: SequenceStore, haplotype: str, contig: str) -> str:
    (sequence,) = reference.index_at(np.array([record.start]))
    name = _NOT_IN_NAMES.sub("_", f"{haplotype}#{contig}")[:_MAX_NAME_LENGTH]
    offset = record.contig_offset
    fields = [
        f"{name}:{offset + 1}-{offset + len(record.bases)}",
        str(_REVERSE_FLAG if record.row["reverse"] else 0),
        reference.names[sequence],
        str(record.start - reference.starts[sequence] + 1),
        str(record.row["quality"]),
        as_text(record.cigar),
        "*\t0\t0",  # It has no mate,
        as_text(record.bases),
        "*",  # and no base qualities.
        f"RG:Z:{written_haplotype(haplotype)}",
        f"ct:Z:{written(contig)}",
        f"co:i:{offset}",
    ]
    if written(contig) != contig:
        fields.append("ce:i:1")
    return "\t".join(fields)
