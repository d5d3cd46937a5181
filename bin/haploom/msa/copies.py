"""The bases beside a long gap that could as well be of another copy of a tandem repeat.

Where a row has lost or gained a copy, the gap could lie anywhere along the repeat. Only the bases
in which the copies differ say where. Moving the gap puts the bases that it passes on another copy:

    reference   A C G T  A C G T  A A        reference   A C G T  A C G T  A A
    row         - - - -  A C T T  A A        row         A C T T  - - - -  A A

Here the row's T may be a SNP of either copy. So each gap is moved both ways, until it has cost two
differences more than where it is. The columns that it passes before that are unsure.
"""

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH, ROW
from haploom.align.chains.unsure import OTHER_COPY, unsure_table
from haploom.core.arrays import Bases, Ints, Table
from haploom.core.kernels.jit import kernel
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.rows import Rows

_SURE_LEAD = 2
# Unrelated sequence lets a gap pass a few bases too.
_MIN_PASSED = 20


def other_copies(rows: Rows) -> Table:
    """Return the unsure intervals. The base on each side of a gap stays sure, and so its record."""
    runs = rows.edits.runs()
    is_pure = (runs.ref_length == 0) | (runs.alt_length == 0)
    gaps = np.flatnonzero(is_pure & (runs.ref_length + runs.alt_length >= MIN_SV_LENGTH))
    next_barriers = rows.barriers.searchsorted(runs.pos[gaps], "right")
    lowest = np.maximum(rows.starts[runs.row[gaps]], rows.barriers[next_barriers - 1])
    highest = np.minimum(rows.ends[runs.row[gaps]], rows.barriers[next_barriers])
    tables = []
    for step, limits in (-1, lowest - 1), (1, highest):
        passed = _passed(rows.ref, runs.table, runs.bases, runs.offsets, gaps, step, limits)
        is_unsure = passed >= _MIN_PASSED
        own, passed = gaps[is_unsure], passed[is_unsure]
        starts = runs.end[own] + 1 if step > 0 else runs.pos[own] - passed
        tables.append(unsure_table(runs.row[own], starts, starts + passed - 1, OTHER_COPY))
    return np.concatenate(tables)


@kernel
def _passed(
    ref: Bases, table: Ints, bases: Bases, offsets: Ints, gaps: Ints, step: int, limits: Ints
) -> Ints:
    """Count the columns that each gap can pass in the direction `step`, short of its limit.

    The first three arrays after `ref` are of an `Edits` with an edit for each run. A gap stops at
    the row's next gap.
    """
    counts = np.zeros(len(gaps), np.int64)
    for number, gap in enumerate(gaps):
        deleted, inserted = table[gap, REF_LENGTH], table[gap, ALT_LENGTH]
        # An insertion gives up its bases one by one, and takes in those that it passes.
        ring = bases[offsets[gap] : offsets[gap + 1]][::step].copy()
        position = table[gap, POS] + deleted if step > 0 else table[gap, POS] - 1
        run = gap + step
        count, loss = 0, 0
        while position != limits[number] and loss < _SURE_LEAD:
            base = ref[position]
            if 0 <= run < len(table) and table[run, ROW] == table[gap, ROW]:
                start, length = table[run, POS], table[run, REF_LENGTH]
                is_reached = position >= start if step > 0 else position < start + length
                if is_reached and length != table[run, ALT_LENGTH]:
                    break
                if is_reached:
                    base = bases[offsets[run] + position - start]
                    if not start <= position + step < start + length:
                        run += step
            loss -= base != ref[position]
            if inserted:
                loss += ring[count % inserted] != ref[position]
                ring[count % inserted] = base
            else:
                loss += base != ref[position - step * deleted]
            position += step
            count += 1
        counts[number] = count
    return counts
