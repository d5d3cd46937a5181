"""Reading a VCF along with rows of the MSA that come in the order of the reference.

Only the blocks of records that the current row or a later one can touch are in memory. Each block
is checked as it is read: its REF alleles must be the reference's bases. Of its genotypes,
only those that are not REF are kept, and a row looks only at those of its own haplotype.
"""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints, narrowed, offsets_of
from haploom.core.bases import excerpts, first_difference
from haploom.core.errors import DataError, bad_file
from haploom.core.texts import Texts
from haploom.formats.vcf_reader import CALL_ALLELE, CALL_HAPLOTYPE, CALL_RECORD, VcfBatch, read_vcf
from haploom.msa.cram_reader import CramReader, CramRow
from haploom.results.folder import RESTORE
from haploom.verification.msa_files import MsaFiles


def fault_at(path: Path, cause: str, chrom: str, position: int) -> DataError:
    """Make the error for a fault in a VCF. `position` counts from 0."""
    return bad_file(path, f"{cause} at {chrom}:{position + 1}", RESTORE)


class _Block(NamedTuple):
    """Consecutive records on one sequence, without their text. See `VcfBatch`."""

    chrom: str
    starts: Ints
    ends: Ints
    reach: int  # The furthest of the ends.
    first_alleles: Ints
    alleles: Texts
    calls: Ints

    @classmethod
    def of(cls, batch: VcfBatch) -> "_Block":
        offsets, lengths = batch.alleles.T.copy()
        alleles = Texts(excerpts(batch.text, offsets, lengths), offsets_of(lengths))
        places = batch.starts.copy(), batch.ends, int(batch.ends.max())
        return cls(batch.chrom, *places, batch.first_alleles, alleles, batch.calls.copy())


class HeldRecords:
    """The records of some blocks, with their calls sorted by haplotype."""

    def __init__(self, blocks: Sequence[_Block], haplotype_count: int) -> None:
        none = np.zeros(0, np.int64)
        self.starts = np.concatenate([none, *(block.starts for block in blocks)])
        self.ends = np.concatenate([none, *(block.ends for block in blocks)])
        self.alleles = Texts.joined([Texts.of([]), *(block.alleles for block in blocks)])
        self._reaches = np.maximum.accumulate(self.ends)

        records, haplotypes, alleles = [none], [none], [none]
        records_before = alleles_before = 0
        for block in blocks:
            own_records, numbers = block.calls[:, CALL_RECORD], block.calls[:, CALL_ALLELE]
            indexes = alleles_before + block.first_alleles[own_records] + numbers
            alleles.append(np.where(numbers < 0, -1, indexes))
            records.append(records_before + own_records)
            haplotypes.append(block.calls[:, CALL_HAPLOTYPE])
            records_before += len(block.starts)
            alleles_before += len(block.alleles)
        owners = np.concatenate(haplotypes)
        order = np.argsort(narrowed(owners), kind="stable")  # Narrow numbers get a radix sort.
        self._first_calls = offsets_of(np.bincount(owners, minlength=haplotype_count))
        self._called_records = np.concatenate(records)[order]
        self._called_alleles = np.concatenate(alleles)[order]

    def near(self, start: int, end: int) -> slice:
        """Return the records that overlap an interval, and perhaps some that end before it."""
        return slice(self._reaches.searchsorted(start, "right"), self.starts.searchsorted(end))

    def calls(self, haplotype: int, records: slice) -> tuple[Ints, Ints]:
        """Return the records where a haplotype lacks REF, and its items of `alleles`, or -1."""
        own = slice(self._first_calls[haplotype], self._first_calls[haplotype + 1])
        called = self._called_records[own]
        inside = slice(called.searchsorted(records.start), called.searchsorted(records.stop))
        return called[inside], self._called_alleles[own][inside]


class VcfWindow:
    def __init__(self, path: Path, files: MsaFiles, cram: CramReader) -> None:
        self._path = path
        self._cram = cram  # It gives the reference's bases.
        self._chrom_ranks = {name: rank for rank, name in enumerate(files.sequence_names)}
        self._unread = read_vcf(path, len(files.haplotype_names))
        self._haplotype_count = len(files.haplotype_names)
        self._window: deque[_Block] = deque()
        self._held = HeldRecords([], self._haplotype_count)
        self._held_chrom: str | None = None  # None when a block has been read since.

    def move_to(self, row: CramRow) -> HeldRecords:
        """Move on to a row, and return records among which are all that it overlaps."""
        window = self._window
        while True:
            while window and self._ends_before(window[0], row):
                window.popleft()
            is_far_enough = bool(window) and self._goes_past(window[-1], row)
            if is_far_enough or not self._read_block():
                break
        if self._held_chrom != row.chrom:
            blocks = [block for block in window if block.chrom == row.chrom]
            self._held, self._held_chrom = HeldRecords(blocks, self._haplotype_count), row.chrom
        return self._held

    def read_to_end(self) -> None:
        while self._read_block():
            self._window.clear()

    def _ends_before(self, block: _Block, row: CramRow) -> bool:
        block_end = self._chrom_ranks[block.chrom], block.reach
        return block_end <= (self._chrom_ranks[row.chrom], row.start)

    def _goes_past(self, block: _Block, row: CramRow) -> bool:
        last_start = self._chrom_ranks[block.chrom], int(block.starts[-1])
        return last_start >= (self._chrom_ranks[row.chrom], row.end)

    def _read_block(self) -> bool:
        """Check the next block and add it to the window. Returns False at the end of the file."""
        block = next(self._unread, None)
        if block is None:
            return False
        start, end = int(block.starts.min()), int(block.ends.max())
        is_known = block.chrom in self._chrom_ranks
        reference = self._cram.reference(block.chrom, start, end) if is_known else block.text[:0]
        if len(reference) < end - start:
            raise fault_at(self._path, "a record lies outside the reference", block.chrom, end - 1)
        self._check_ref_alleles(block, reference, start)
        self._window.append(_Block.of(block))
        self._held_chrom = None
        return True

    def _check_ref_alleles(self, block: VcfBatch, reference: Bases, start: int) -> None:
        """Compare all REF alleles at once with `reference`, the bases from `start` on."""
        offsets, lengths = block.alleles[block.first_alleles].T.copy()
        expected = excerpts(reference, block.starts - start, lengths)
        at = first_difference(expected, excerpts(block.text, offsets, lengths))
        if at is not None:
            record = np.searchsorted(np.cumsum(lengths), at, "right")
            cause = "REF is not the reference"
            raise fault_at(self._path, cause, block.chrom, block.starts[record])
