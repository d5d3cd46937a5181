"""Cutting the rows of the MSA into the stretches that a VCF can describe.

A *run* is a series of a row's differences from the reference ("edits") with no match between
them. A VCF leaves out the runs that involve an N, in the row or in the reference. The Universal
VCF also leaves out those with too long a deletion. A row is cut at each such run, and what remains
are its *stretches*. Between two stretches the row says nothing, so its genotype is missing there.

    reference   G A C G T A C G T
    row         G T C G N C C G T    the runs are T and NC, of which NC is left out
    stretches   -------     -----
"""

from dataclasses import dataclass

import numpy as np

from haploom.align.base.edits import ROW, Edits
from haploom.core.arrays import Bases, Flags, Ints, Table, offsets_of
from haploom.core.bases import N
from haploom.core.kernels.jit import kernel
from haploom.msa.shard_msa import ShardMsa


@dataclass(frozen=True)
class Stretches:
    """Parts of rows, each beginning and ending with an aligned base.

    The first four arrays have an item for each stretch.
    """

    starts: Ints
    ends: Ints
    haplotypes: Ints
    rows: Ints
    unsure: Table  # The UNSURE records of those rows.
    edits: Edits  # The ROW of an edit is the number of its stretch.
    # The stretches that the Universal VCF's cap on haplotypes turned away, and that now start
    # at the next barrier. That start does not count as the entry of a contig (universal.py).
    resumed: frozenset[int] = frozenset()


def callable_stretches(ref: Bases, msa: ShardMsa, max_deletion: int | None = None) -> Stretches:
    """Cut the rows at the runs that a VCF leaves out. Stretches are numbered row by row."""
    rows = msa.rows
    runs, run_of_edit, is_left_out = left_out_runs(ref, msa.edits, max_deletion)
    cuts = runs.take(is_left_out)

    # A row has one stretch, and one more for each cut. So a stretch's number is that of its row
    # plus the number of all cuts before it, in this row and in earlier ones.
    row_of_stretch = np.sort(np.append(np.arange(len(rows)), cuts.row))
    stretch_before_cut = cuts.row + np.arange(len(cuts))
    stretch_of_edit = msa.edits.row + np.cumsum(is_left_out)[run_of_edit]

    starts = rows["start"][row_of_stretch]
    ends = rows["end"][row_of_stretch]
    ends[stretch_before_cut] = cuts.pos
    starts[stretch_before_cut + 1] = cuts.end
    return Stretches(
        starts=starts,
        ends=ends,
        haplotypes=rows["haplotype"][row_of_stretch],
        rows=row_of_stretch,
        unsure=msa.unsure,
        edits=msa.edits.with_column(ROW, stretch_of_edit).take(~is_left_out[run_of_edit]),
    )


def may_leave_out_runs(ref: Bases, edits: Edits, max_deletion: int | None) -> bool:
    """A quick test. If it is false, `left_out_runs` would flag none."""
    if max_deletion is not None and edits.ref_length.max(initial=0) > max_deletion:
        return True
    return bool((edits.bases == N).any() or (ref == N).any())


def left_out_runs(ref: Bases, edits: Edits, max_deletion: int | None) -> tuple[Edits, Ints, Flags]:
    """Group edits into runs, and find those that involve an N or too long a deletion.

    Returns the runs, each as one edit; the number of each edit's run; and a flag for each run
    that is set if it is left out.
    """
    starts_a_run = edits.starts_a_run()
    run_of_edit = np.cumsum(starts_a_run) - 1
    runs = edits.merged(np.flatnonzero(starts_a_run))

    n_before_base = offsets_of((edits.bases == N).astype(np.int64))
    has_n_in_row = np.diff(n_before_base[edits.offsets]) > 0
    # A VCF record repeats the base before a gap, so that must be known too. It is the base
    # before the gap itself or the one before the gap's run.
    is_gap = edits.ref_length != edits.alt_length
    has_n_in_ref = _holds_n(ref, np.where(is_gap, edits.pos - 1, edits.pos), edits.end)
    run_follows_n = ref[runs.pos[run_of_edit] - 1] == N

    spoils_run = has_n_in_row | has_n_in_ref | (is_gap & run_follows_n)
    if max_deletion is not None:
        spoils_run |= is_gap & (edits.ref_length > max_deletion)
    is_left_out = np.bincount(run_of_edit[spoils_run], minlength=len(runs)) > 0
    return runs, run_of_edit, is_left_out


@kernel
def _holds_n(ref: Bases, starts: Ints, ends: Ints) -> Flags:
    """Flag the intervals of the reference that hold an N."""
    found = np.zeros(len(starts), np.bool_)
    for index in range(len(starts)):
        for position in range(starts[index], ends[index]):
            found[index] |= ref[position] == N
    return found
