"""Checking that the genotypes of a VCF spell the rows of the MSA.

A *row* is a stretch of a contig that is aligned to the reference, and is given as its differences
from the reference, its *edits*. A VCF may cut and place the same differences otherwise. So edits
and records are not compared one by one. Both are applied to the reference, and the two sequences
must be equal:

    reference                            GCAAAT
    the row    deletes the last A    ->  GCAAT
    the VCF    has CA>C at the C     ->  GCAAT

A *run* is a series of edits that touch. A VCF leaves out the runs that involve an N, and
universal.vcf.gz also those with too long a deletion. These are not applied to the row either.
In universal.vcf.gz a haplotype may lack the genotype of a whole record, but only for a reason:
the record reaches the row's end, or touches a run that is left out.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, EDIT_COLUMNS, POS, REF_LENGTH, Edits
from haploom.core.arrays import Bases, Flags, Ints, covered_length, merge_intervals, offsets_of
from haploom.core.bases import first_difference
from haploom.core.errors import DataError
from haploom.msa.cram_reader import CramReader, CramRow
from haploom.variants.known_spans import left_out_runs, may_leave_out_runs
from haploom.verification.msa_files import MsaFiles
from haploom.verification.vcf_window import HeldRecords, VcfWindow, fault_at


@dataclass(frozen=True)
class _Records:
    """The records along a row, counted from the row's start, and where it has no genotype."""

    starts: Ints
    ends: Ints
    is_missing: Flags

    def are_missing_at(self, runs: Edits) -> Flags:
        """Whether each run lies in a record without a genotype. The records must not overlap.

        An insertion between two records belongs to the first, as the second only repeats a base.
        """
        record = np.minimum(np.searchsorted(self.ends, runs.end), len(self.ends) - 1)
        is_inside = (self.starts[record] <= runs.pos) & (runs.end <= self.ends[record])
        return is_inside & self.is_missing[record]


class VcfCheck:
    """The check of one VCF, whose `kind` is "simple" or "universal".

    Call `check` with rows in the order of the CRAM file, and then `finish`. Both raise a
    `DataError` at a fault.
    """

    def __init__(self, files: MsaFiles, kind: str, cram: CramReader) -> None:
        self.path: Path = files.vcfs[kind]
        self._is_universal = kind == "universal"
        self._max_deletion = files.max_deletion if self._is_universal else None
        # If the cap on a site's haplotypes turned a contig away, the file lacks variants of it.
        self._is_complete = not files.figures[kind].get("contigs_turned_away")
        self._columns = {name: column for column, name in enumerate(files.haplotype_names)}
        self._window = VcfWindow(self.path, files, cram)

    def check(self, row: CramRow) -> None:
        """Check that the genotypes of the row's haplotype spell the row."""
        if not self._is_complete:
            return
        held = self._window.move_to(row)
        near = held.near(row.start, row.end)
        numbers, alleles = held.calls(self._columns[row.haplotype], near)
        is_alt = alleles >= 0
        called = _as_edits(held, numbers[is_alt], alleles[is_alt], row)
        self._check_overlaps(row, called)

        records = None
        if self._is_universal and not is_alt.all():
            is_missing = np.zeros(near.stop - near.start, np.bool_)
            is_missing[numbers[~is_alt] - near.start] = True
            records = _Records(
                held.starts[near] - row.start, held.ends[near] - row.start, is_missing
            )
        expected = self._described_bases(row, records)

        at = first_difference(expected, _apply(called, row.ref))
        if at is not None:
            cause = f"the genotypes of {row.haplotype} do not spell its sequence"
            raise self._fault(cause, row, _reference_position(called, at))

    def finish(self) -> None:
        """Check the REF alleles of the records that no row has reached."""
        self._window.read_to_end()

    def _described_bases(self, row: CramRow, records: _Records | None) -> Bases:
        """Spell the row without the runs that the VCF lacks. `records` are given if some miss."""
        if records is None and not may_leave_out_runs(row.ref, row.edits, self._max_deletion):
            return row.bases
        runs, run_of_edit, is_left_out = left_out_runs(row.ref, row.edits, self._max_deletion)
        if records is not None:
            self._check_missing(row, records, runs.take(is_left_out))
            is_left_out |= records.are_missing_at(runs)
        return _apply(row.edits.take(~is_left_out[run_of_edit]), row.ref)

    def _check_overlaps(self, row: CramRow, called: Edits) -> None:
        overlaps_next = np.flatnonzero(called.end[:-1] > called.pos[1:])
        if len(overlaps_next):
            cause = f"{row.haplotype} has two alleles that overlap"
            raise self._fault(cause, row, called.pos[overlaps_next[0]])

    def _check_missing(self, row: CramRow, records: _Records, left_out: Edits) -> None:
        """Check that genotypes are missing only at the row's ends or by runs that are left out."""
        starts = records.starts[records.is_missing]
        ends = records.ends[records.is_missing]
        is_at_row_end = (starts < 0) | (ends >= len(row.ref))
        around_left_out = merge_intervals(left_out.pos - 1, left_out.end + 1)
        has_reason = is_at_row_end | (covered_length(around_left_out, starts, ends) > 0)
        if not has_reason.all():
            cause = f"the genotype of {row.haplotype} is missing without a reason"
            raise self._fault(cause, row, starts[~has_reason][0])

    def _fault(self, cause: str, row: CramRow, from_row_start: int) -> DataError:
        return fault_at(self.path, cause, row.chrom, row.start + from_row_start)


def _as_edits(held: HeldRecords, records: Ints, alleles: Ints, row: CramRow) -> Edits:
    """Make an edit of the allele at each record that lies within the row."""
    starts, ends = held.starts[records], held.ends[records]
    is_inside = (starts >= row.start) & (ends <= row.end)
    spelled = held.alleles.take(alleles[is_inside])
    table = np.zeros((len(spelled), EDIT_COLUMNS), np.int64)
    table[:, POS] = starts[is_inside] - row.start
    table[:, REF_LENGTH] = (ends - starts)[is_inside]
    table[:, ALT_LENGTH] = spelled.lengths
    return Edits(table, spelled.data)


def _apply(edits: Edits, ref: Bases) -> Bases:
    return edits.spell(ref, 0, len(edits), 0, len(ref))


def _reference_position(edits: Edits, at: int) -> int:
    """Find the reference position of base `at` of what the edits spell.

    For a base inside an edit, it is where that edit starts.
    """
    growth_before = offsets_of(edits.alt_length - edits.ref_length)
    spelled_ends = edits.pos + growth_before[:-1] + edits.alt_length
    edits_passed = np.searchsorted(spelled_ends, at, "right")
    position = int(at - growth_before[edits_passed])
    return min(position, int(edits.pos[edits_passed])) if edits_passed < len(edits) else position
