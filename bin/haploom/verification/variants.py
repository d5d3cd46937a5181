"""Does a VCF have the reference's bases, and do its genotypes spell the rows of the MSA?"""

from collections import deque
from pathlib import Path

import numpy as np

from haploom.align.edits import ALT_LENGTH, POS, REF_LENGTH, Edits
from haploom.arrays import Bases, Ints, covered_length, merge_intervals, offsets_of
from haploom.errors import DataError, bad_file
from haploom.formats.vcf import VcfBlock, read_vcf
from haploom.graph.folder import RESTORE, Folder
from haploom.msa.cram_reader import CramReader, CramRow
from haploom.sequence.bases import excerpts, first_difference
from haploom.variants.runs import left_out_runs


class VcfCheck:
    """Is given rows in the order of the CRAM file, and reads the VCF along with them."""

    def __init__(self, folder: Folder, kind: str, cram: CramReader) -> None:
        self._path: Path = folder.file(f"{kind}.vcf.gz")
        self._cram, self._is_universal = cram, kind == "universal"
        self._max_deletion = folder.settings.max_deletion if self._is_universal else None
        # A contig that U1 turned away has variants of which the file says nothing.
        self._is_complete = not folder.summary[kind].get("contigs_turned_away")
        self._columns = {name: number for number, name in enumerate(folder.haplotype_names)}
        self._order = {name: number for number, name in enumerate(folder.reference["names"])}
        self._blocks = read_vcf(self._path, len(self._columns))
        self._held: deque[VcfBlock] = deque()

    def check(self, row: CramRow) -> None:
        if not self._is_complete:
            return
        called, missing = self._calls(row)
        runs, run_of, left_out = left_out_runs(row.ref, row.edits, self._max_deletion)
        if self._is_universal:
            left_out |= covered_length(missing, runs.pos - 1, runs.end + 1) > runs.ref_length
        own = row.edits.take(~left_out[run_of])
        expected, found = (
            edits.spell(row.ref, 0, len(edits), 0, len(row.ref)) for edits in (own, called)
        )
        if (at := first_difference(expected, found)) is not None:
            growth = offsets_of(called.alt_length - called.ref_length)
            passed = np.searchsorted(called.pos + growth[:-1] + called.alt_length, at, "right")
            position = at - growth[passed]
            position = min(position, called.pos[passed]) if passed < len(called) else position
            cause = f"the genotypes of {row.haplotype} do not spell its sequence"
            raise self._failure(cause, row.chrom, row.start + position)

    def finish(self) -> None:
        while self._read_on():
            self._held.clear()

    def _calls(self, row: CramRow) -> tuple[Edits, tuple[Ints, Ints]]:
        """The row's ALT alleles as edits, and its missing genotypes with a base each side."""
        parts, missing = [], [np.zeros((2, 0), np.int64)]
        for block in self._blocks_for(row):
            near = block.near(row.start, row.end)
            starts, ends = block.starts[near] - row.start, block.ends[near] - row.start
            calls = block.genotypes[near, self._columns[row.haplotype]]
            missing.append(np.array([starts - 1, ends + 1])[:, (ends > 0) & (calls < 0)])
            chosen = np.flatnonzero((calls > 0) & (starts >= 0) & (ends <= len(row.ref)))
            alleles = block.first_alleles[near][chosen] + calls[chosen]
            offsets, lengths = block.alleles[alleles].T.copy()
            table = np.zeros((len(chosen), 5), np.int64)
            table[:, POS], table[:, REF_LENGTH] = starts[chosen], (ends - starts)[chosen]
            table[:, ALT_LENGTH] = lengths
            parts.append(Edits(table, excerpts(block.text, offsets, lengths)))
        called = Edits.joined(parts)
        if len(clashes := np.flatnonzero(called.pos[1:] < called.end[:-1])):
            cause = f"{row.haplotype} has two alleles that overlap"
            raise self._failure(cause, row.chrom, row.start + called.pos[clashes[0]])
        return called, merge_intervals(*np.concatenate(missing, axis=1))

    def _blocks_for(self, row: CramRow) -> list[VcfBlock]:
        held, chrom = self._held, self._order[row.chrom]
        while True:
            while held and (self._order[held[0].chrom], held[0].reaches[-1]) <= (chrom, row.start):
                held.popleft()
            is_enough = held and (self._order[held[-1].chrom], held[-1].starts[-1]) >= (
                chrom,
                row.end,
            )
            if is_enough or not self._read_on():
                return [block for block in held if block.chrom == row.chrom]

    def _read_on(self) -> bool:
        block = next(self._blocks, None)
        if block is None:
            return False
        start, end = int(block.starts.min()), int(block.ends.max())
        ref = (
            self._cram.reference(block.chrom, start, end)
            if block.chrom in self._order
            else block.text[:0]
        )
        if len(ref) < end - start:
            raise self._failure("a record lies outside the reference", block.chrom, end - 1)
        self._check_ref(block, ref, start)
        self._held.append(block)
        return True

    def _check_ref(self, block: VcfBlock, ref: Bases, start: int) -> None:
        offsets, lengths = block.alleles[block.first_alleles].T.copy()
        found = excerpts(block.text, offsets, lengths)
        if (
            at := first_difference(excerpts(ref, block.starts - start, lengths), found)
        ) is not None:
            record = np.searchsorted(np.cumsum(lengths), at, "right")
            raise self._failure("REF is not the reference", block.chrom, block.starts[record])

    def _failure(self, cause: str, chrom: str, position: int) -> DataError:
        return bad_file(self._path, f"{cause} at {chrom}:{position + 1}", RESTORE)
