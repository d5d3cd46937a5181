"""The intervals of the reference in which a row's alignment is in doubt.

A *row* is a chain, or a row of the MSA. It is sure everywhere else. A row still has its variants in
an unsure interval, but a VCF record does not pass on their account, and the core leaves them out.
"""

import numpy as np

from haploom.core.arrays import Ints, Table, find_sorted, merge_intervals, total_covered

UNSURE = np.dtype([(name, np.int64) for name in ("row", "start", "end", "reason")])

REASONS = (
    # The bases fit another place nearly as well.
    "other_place",
    # The contig ends in a repeat, where an assembler may have taken bases from any copy.
    "end_in_repeat",
    # The contig ends among indels, and does not show which of the whole alleles there it has.
    "end_in_site",
    # A copy of a tandem repeat was lost or gained, and these bases could be of another copy.
    "other_copy",
    # As the first, but up to an end of the row. Only the MSA and the settled chains have this one.
    "other_place",
)
OTHER_PLACE, END_IN_REPEAT, END_IN_SITE, OTHER_COPY, END_OF_OTHER_PLACE = range(len(REASONS))
# An interval with one of these has no sure flank on one side.
AT_AN_END = END_IN_REPEAT, END_IN_SITE, END_OF_OTHER_PLACE

_POSITION_BITS = 39


def unsure_table(rows: Ints, starts: Ints, ends: Ints, reasons: Ints | int) -> Table:
    table = np.empty(len(rows), UNSURE)
    table["row"] = rows
    table["start"] = starts
    table["end"] = ends
    table["reason"] = reasons
    return table


def of_rows(table: Table, rows: Ints, first_row: int = 0) -> Table:
    """Select the intervals of some sorted rows, and number those rows from `first_row` on."""
    numbers = find_sorted(rows, np.ascontiguousarray(table["row"]))
    chosen = table[numbers >= 0]
    chosen["row"] = first_row + numbers[numbers >= 0]
    return chosen


def with_ends_marked(table: Table, row_starts: Ints, row_ends: Ints) -> Table:
    """Say which intervals reach their row's end, as a shard that has only a part could not tell."""
    rows = table["row"]
    is_at_end = (table["start"] <= row_starts[rows]) | (table["end"] >= row_ends[rows])
    table = table.copy()
    table["reason"][is_at_end & (table["reason"] == OTHER_PLACE)] = END_OF_OTHER_PLACE
    return table


def clipped(table: Table, starts: Ints | int, ends: Ints | int) -> Table:
    """Cut each interval down to its item of `starts` and `ends`, and drop the empty ones."""
    table = table.copy()
    table["start"] = np.maximum(table["start"], starts)
    table["end"] = np.minimum(table["end"], ends)
    return table[table["start"] < table["end"]]


def merged(table: Table) -> Table:
    """Join the intervals that touch and have one row and one reason. Sort by row and start."""
    parts = [table[:0]]
    for reason in sorted(set(table["reason"].tolist())):
        parts.append(unsure_table(*as_union(table[table["reason"] == reason]), reason))
    joined = np.concatenate(parts)
    return joined[np.lexsort((joined["reason"], joined["start"], joined["row"]))]


def as_union(table: Table) -> tuple[Ints, Ints, Ints]:
    """Return the rows, starts and ends of what is unsure for any reason, sorted."""
    starts, ends = merge_intervals(
        *(on_row_axis(table["row"], table[own]) for own in ("start", "end"))
    )
    rows = starts >> _POSITION_BITS
    origins = rows << _POSITION_BITS
    return rows, starts - origins, ends - origins


def is_unsure(table: Table, row: int, start: int, end: int) -> bool:
    """Whether a row is unsure over all of an interval."""
    _, starts, ends = as_union(table[table["row"] == row])
    return total_covered((starts, ends), start, end) == end - start


def on_row_axis(rows: Ints, positions: Ints) -> Ints:
    """Convert positions to one axis, which has the rows one after another."""
    return (rows << _POSITION_BITS) + positions
