"""Reading a VCF along with rows of the MSA that come in the order of the reference.

Only the blocks of records that the current row or a later one can touch are in memory. Each block
is checked as it is read: its REF alleles must be the reference's bases.
"""

from collections import deque
from pathlib import Path

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import excerpts, first_difference
from haploom.core.errors import DataError, bad_file
from haploom.formats.vcf_reader import VcfBatch, read_vcf
from haploom.msa.cram_reader import CramReader, CramRow
from haploom.results.folder import RESTORE
from haploom.verification.msa_files import MsaFiles


def fault_at(path: Path, cause: str, chrom: str, position: int) -> DataError:
    """Make the error for a fault in a VCF. `position` counts from 0."""
    return bad_file(path, f"{cause} at {chrom}:{position + 1}", RESTORE)


class VcfWindow:
    def __init__(self, path: Path, files: MsaFiles, cram: CramReader) -> None:
        self._path = path
        self._cram = cram  # It gives the reference's bases.
        self._chrom_ranks = {name: rank for rank, name in enumerate(files.sequence_names)}
        self._unread = read_vcf(path, len(files.haplotype_names))
        self._window: deque[VcfBatch] = deque()

    def move_to(self, row: CramRow) -> list[VcfBatch]:
        """Move on to a row, and return blocks that hold all the records which it overlaps."""
        window = self._window
        while True:
            while window and self._ends_before(window[0], row):
                window.popleft()
            is_far_enough = bool(window) and self._goes_past(window[-1], row)
            if is_far_enough or not self._read_block():
                return [block for block in window if block.chrom == row.chrom]

    def read_to_end(self) -> None:
        while self._read_block():
            self._window.clear()

    def _ends_before(self, block: VcfBatch, row: CramRow) -> bool:
        block_end = self._chrom_ranks[block.chrom], int(block.reaches[-1])
        return block_end <= (self._chrom_ranks[row.chrom], row.start)

    def _goes_past(self, block: VcfBatch, row: CramRow) -> bool:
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
        self._window.append(block)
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
