"""Reads from SAM, BAM and CRAM files, aligned or not, as the sequencer gave them.

In a sorted file, the mates of a pair lie apart. So a read waits until its mate comes. The reads
that have waited longest go to temporary files, which are paired at the end.
"""

import os
import pickle
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
import pysam

from haploom.core.bases import reverse_complement_bytes
from haploom.core.errors import NO_ROOM_ERRORS, UsageError, bad_file, some_of
from haploom.core.texts import Texts
from haploom.formats.features.region_text import split_region
from haploom.formats.files.end_marks import CRAM_MAGIC
from haploom.formats.files.htslib import open_alignments, silenced
from haploom.formats.files.input_files import OpenInput, damaged
from haploom.formats.files.pipes import as_system_pipe, is_pipe
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.cram_references import give_reference
from haploom.formats.reads.fastq import STORED_LETTER
from haploom.formats.reads.read_batches import BATCH_BASES, Reads

# Secondary, failed by the sequencer's own checks, or supplementary.
_SKIPPED_FLAGS = 0x100 | 0x200 | 0x800
_MAX_WAITING = 200_000
_SPILL_FILES = 64
_SAMPLES_SHOWN = 20
_BAM_MAGIC = b"BAM\x01"
_SAM_HEADERS = (b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t")


class _Read(NamedTuple):
    name: str
    bases: bytes
    qualities: bytes
    mate_number: int  # 1 or 2, or 0 for a read of no pair.


def is_sam_family(opened: OpenInput) -> bool:
    return opened.text_head().startswith((_BAM_MAGIC, CRAM_MAGIC, *_SAM_HEADERS))


def sam_batches(
    opened: OpenInput, regions: Sequence[str], references: Sequence[Path], sample: str | None
) -> Iterator[Reads]:
    """Yield the file's reads, or with `regions` those that lie there and the unmapped ones.

    A CRAM file is decoded with the sequences of `references`. Of a file with several samples, only
    the reads of `sample` are taken.
    """
    path = opened.path
    is_cram = opened.head.startswith(CRAM_MAGIC)
    has_reads = False
    try:
        with silenced(), scratch_folder() as scratch, _alignments(opened) as file:
            if is_cram:
                give_reference(path, file, references, scratch)
            records = _in_regions(file, path, regions) if regions else file.fetch(until_eof=True)
            own = _of_sample(records, file.header, path, sample)
            for reads in _in_batches(_fragments(_as_sequenced(own), scratch)):
                has_reads = True
                yield reads
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM_ERRORS:
            raise
        if is_cram:
            cause = "it cannot be decoded, as it is damaged or its reference is not at hand"
            raise bad_file(path, cause, "Give its reference with --cram-reference") from None
        raise damaged(path, error) from None
    opened.require_end_mark()
    if not has_reads:
        where = f" in {', '.join(regions)}" if regions else ""
        raise bad_file(path, f"the file holds no reads{where}", "Give a file with reads")


@contextmanager
def _alignments(opened: OpenInput) -> Iterator[pysam.AlignmentFile]:
    with ExitStack() as stack:
        source: Any = str(opened.path.absolute())
        if opened.pipe:
            source = stack.enter_context(as_system_pipe(opened.file))
        yield stack.enter_context(open_alignments(source, check_sq=False))


def _of_sample(
    records: Iterator[pysam.AlignedSegment],
    header: pysam.AlignmentHeader,
    path: Path,
    sample: str | None,
) -> Iterator[pysam.AlignedSegment]:
    """A file with one sample is taken whole, whatever that is named."""
    groups = re.findall(r"(?m)^@RG(?=.*\tID:([^\t\n]*))(?=.*\tSM:([^\t\n]*))", str(header))
    sample_of_group = dict(groups)
    samples = list(dict.fromkeys(sample_of_group.values()))
    if len(samples) < 2:
        yield from records
        return
    remedy = "Name one of them as the sample, or divide the file with `samtools split`"
    if sample not in samples:
        cause = f"it has the reads of {len(samples):,} samples: {some_of(samples, _SAMPLES_SHOWN)}"
        raise bad_file(path, cause, remedy)
    for record in records:
        owner = sample_of_group.get(record.get_tag("RG")) if record.has_tag("RG") else None
        if owner is None:
            cause = f"it has several samples, and read {record.query_name} belongs to none"
            raise bad_file(path, cause, "Give it a read group, or divide it with `samtools split`")
        if owner == sample:
            yield record


def _in_regions(
    file: pysam.AlignmentFile, path: Path, regions: Sequence[str]
) -> Iterator[pysam.AlignedSegment]:
    """Yield each record that touches a region once, and then the records that have no place."""
    if is_pipe(path) or not file.has_index():
        raise UsageError(f"{path}: --region needs its index. Make that with `samtools index`.")
    intervals = sorted(_interval(file, path, region) for region in regions)
    done_sequence, done_end = -1, 0
    for sequence, start, end in intervals:
        if sequence != done_sequence:
            done_sequence, done_end = sequence, 0
        for record in file.fetch(tid=sequence, start=start, stop=end):
            # A record that starts before the end of an earlier region has touched that one too.
            if record.reference_start >= done_end:
                yield record
        done_end = max(done_end, end)
    yield from file.fetch("*")


def _interval(file: pysam.AlignmentFile, path: Path, region: str) -> tuple[int, int, int]:
    """Return the number of a region's sequence, its start and its end."""
    lengths = dict(zip(file.references, file.lengths, strict=True))
    given = split_region(region, is_name=lengths.__contains__)
    interval = given.interval(lengths.get(given.name, 0))
    if interval is None:
        raise UsageError(
            f"--region {region}: {path} has no such place. "
            f"Give NAME or NAME:FROM-TO, with a name such as {', '.join(file.references[:3])}, "
            "and with positions within that sequence."
        )
    return file.get_tid(given.name), *interval


def _as_sequenced(records: Iterable[pysam.AlignedSegment]) -> Iterator[_Read]:
    """Take each read once, and turn back those that were stored on the other strand."""
    for record in records:
        if record.flag & _SKIPPED_FLAGS:
            continue
        bases = (record.query_sequence or "").encode()
        qualities = (record.query_qualities_str or "").encode()
        if record.is_reverse:
            bases = reverse_complement_bytes(bases)
            qualities = qualities[::-1]
        mate_number = 1 + record.is_read2 if record.is_paired else 0
        yield _Read(record.query_name or "*", bases, qualities, mate_number)


def _fragments(reads: Iterable[_Read], scratch: Path) -> Iterator[list[_Read]]:
    """Yield each pair, first mate first, and each read that has no mate."""
    waiting: dict[str, _Read] = {}
    with ExitStack() as stack:
        spills: list[IO[bytes]] = []
        for read in reads:
            yield from _meet(read, waiting)
            if len(waiting) > _MAX_WAITING:
                spills = spills or [
                    stack.enter_context(TemporaryFile(dir=scratch)) for _ in range(_SPILL_FILES)
                ]
                _spill(waiting, len(waiting) // 2, spills)
        if spills:
            _spill(waiting, len(waiting), spills)
        for spill in spills:
            for read in _read_back(spill):
                yield from _meet(read, waiting)
            yield from ([read] for read in waiting.values())
            waiting.clear()
        yield from ([read] for read in waiting.values())


def _meet(read: _Read, waiting: dict[str, _Read]) -> list[list[_Read]]:
    """Return the fragments that a read completes, or let it wait for its mate."""
    if not read.mate_number:
        return [[read]]
    mate = waiting.pop(read.name, None)
    if mate is None:
        waiting[read.name] = read
        return []
    return [[mate, read] if mate.mate_number <= read.mate_number else [read, mate]]


def _spill(waiting: dict[str, _Read], count: int, spills: list[IO[bytes]]) -> None:
    """Move the oldest reads to files. Their names choose the file, so mates share one."""
    for name in list(islice(waiting, count)):
        pickle.dump(tuple(waiting.pop(name)), spills[zlib.crc32(name.encode()) % len(spills)])


def _read_back(spill: IO[bytes]) -> Iterator[_Read]:
    size = spill.seek(0, os.SEEK_END)
    spill.seek(0)
    while spill.tell() < size:
        yield _Read(*pickle.load(spill))


def _in_batches(fragments: Iterable[list[_Read]]) -> Iterator[Reads]:
    """Gather pairs and single reads in batches of their own."""
    gathered: dict[bool, list[_Read]] = {True: [], False: []}
    sizes = {True: 0, False: 0}
    for fragment in fragments:
        paired = len(fragment) == 2
        gathered[paired] += fragment
        sizes[paired] += sum(len(read.bases) + 1 for read in fragment)
        if sizes[paired] >= BATCH_BASES:
            yield _batch(gathered[paired], paired)
            gathered[paired] = []
            sizes[paired] = 0
    yield from (_batch(reads, paired) for paired, reads in gathered.items() if reads)


def _batch(reads: list[_Read], paired: bool) -> Reads:
    names, bases, qualities, _ = zip(*reads, strict=True)
    letters = Texts.of(bases)
    # SAM's "=" stands for the reference's base, which is not known here.
    stored = np.where(letters.data == ord("="), ord("N"), STORED_LETTER[letters.data])
    bases_as_stored = Texts(stored.astype(np.uint8), letters.offsets)
    return Reads(Texts.of(names), bases_as_stored, Texts.of(qualities), paired)
