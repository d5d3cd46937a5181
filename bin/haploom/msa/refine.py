"""The default window aligner: from pairwise alignments to an MSA, working only where rows differ.

The problem. Rows that were each aligned to the reference are almost an MSA already: two bases on
the same reference base share a column. Aligning whole windows again would mostly confirm that.

The idea. The pairwise alignments are kept, except in three kinds of places:

1. Where rows have different gaps, each follows its nearest relative (relatives.py).
2. Long insertions that several alleles have near each other, though they are no close relatives,
   are moved to one position (relocation.py). This comes between the long gaps and the short ones.
3. Insertions at one position are aligned to each other, as the reference says nothing of their
   columns. Short ones go to SPOA. Long ones are a smaller problem of the same kind: the longest,
   called the *pivot*, stands in for the reference, the others are aligned to it, and these three
   steps run again.

So near-equal insertions become one, with variants nested in it. Each letter is many bases here:

    reference   L - - - - - M
    row 1       L P Q - R S M    the pivot
    row 2       L P - - R S M    a deletion from the pivot
    row 3       L - Q X R - M    X is an insertion into the pivot, and so one level deeper
"""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.edits import Edits
from haploom.align.local.global_aligner import align_pair
from haploom.core.arrays import Ints, offsets_of, ranges
from haploom.core.bases import GAP, as_bases
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.doubts import Doubts
from haploom.msa.insertion_blocks import assign_slots, block_widths
from haploom.msa.poa import align_with_poa
from haploom.msa.relatives import LONG_SCALES, SHORT_SCALES, align_relatives
from haploom.msa.relocation import relocate_insertions
from haploom.msa.rows import Rows

# Insertions that lie within this many others are laid side by side, and not aligned.
_MAX_DEPTH = 24
# Put on each side of a pivot, it gives every row the matching ends that `Rows` asks for.
_FLANK = b"A"


def reconcile(rows: Rows, fallbacks: Counter[str], doubts: Doubts) -> Edits:
    """Run steps 1 and 2, and return the rows' new edits.

    `fallbacks` counts, by reason, the places that were too large or too deep to be aligned.
    `doubts` gets the columns at which a row may only seem to differ from its relative.
    """
    rows = align_relatives(rows, LONG_SCALES, fallbacks, doubts)
    rows = relocate_insertions(rows)
    return align_relatives(rows, SHORT_SCALES, fallbacks, doubts).edits


def settle_insertions(edits: Edits, fallbacks: Counter[str], depth: int = 0) -> Edits:
    """Give columns to all insertions that have none yet (step 3).

    `depth` is the number of insertions that these rows lie within.
    """
    return assign_slots(edits, partial(_align_insertions, fallbacks=fallbacks, depth=depth))


def _align_insertions(inserted: Sequence[bytes], fallbacks: Counter[str], depth: int) -> list[Ints]:
    """Return the column of each base of each sequence. They are distinct, and longest first."""
    if len(inserted[0]) < MIN_SV_LENGTH and (matrix := align_with_poa(inserted)) is not None:
        return [np.flatnonzero(row != GAP) for row in matrix]
    if depth >= _MAX_DEPTH:
        fallbacks["insertions_too_nested"] += 1
        return _side_by_side(inserted)
    rows = _aligned_to_pivot(inserted)
    edits = settle_insertions(reconcile(rows, fallbacks, []), fallbacks, depth + 1)
    flanked = _columns_of_bases(edits, len(rows.ref), len(inserted))
    return [columns[len(_FLANK) : -len(_FLANK)] - len(_FLANK) for columns in flanked]


def _side_by_side(sequences: Sequence[bytes]) -> list[Ints]:
    """Give each sequence columns of its own, after those of the one before."""
    offsets = offsets_of(np.array([len(bases) for bases in sequences]))
    return np.split(np.arange(offsets[-1]), offsets[1:-1])


def _aligned_to_pivot(sequences: Sequence[bytes]) -> Rows:
    """Make a row of each sequence, with the first one and its flanks as the reference."""
    pivot, *others = map(as_bases, sequences)
    edits = []  # Row 0 is the pivot, which has none.
    for row, bases in enumerate(others, 1):
        alignment = Alignment(len(_FLANK), 0, align_pair(pivot, bases))
        edits.append(Edits.of_alignment(alignment, bases, row))
    ref = as_bases(_FLANK + sequences[0] + _FLANK)
    return Rows(
        ref=ref,
        starts=np.zeros(len(sequences), np.int64),
        ends=np.full(len(sequences), len(ref)),
        edits=Edits.joined(edits),
        barriers=np.array([0, len(ref)]),
    )


def _columns_of_bases(edits: Edits, ref_length: int, row_count: int) -> list[Ints]:
    """Return the column of each base of each row, for an MSA whose rows span all its reference."""
    block_positions, widths = block_widths(edits)
    width_before = np.zeros(ref_length, np.int64)
    width_before[block_positions] = widths
    ref_columns = np.arange(ref_length) + np.cumsum(width_before)

    columns = []
    firsts, lasts = edits.between(np.arange(row_count), 0, ref_length)
    for first, last in zip(firsts, lasts, strict=True):
        row = edits.slice(first, last)
        is_deletion = row.alt_length == 0
        deleted = ranges(row.pos[is_deletion], row.ref_length[is_deletion])
        aligned_columns = np.delete(ref_columns, deleted)

        is_insertion = row.ref_length == 0
        block_starts = ref_columns[row.pos[is_insertion] - 1] + 1
        first_columns = block_starts + row.slot[is_insertion]
        inserted_columns = ranges(first_columns, row.alt_length[is_insertion])
        columns.append(np.sort(np.append(aligned_columns, inserted_columns), kind="stable"))
    return columns
