"""A haplotype's chains, with the layouts that its stretches have borrowed.

The chains within a borrowed interval give way to the new ones. A chain that reaches into it is cut
at the base that both share, and goes on as the new chain there:

    own        ========trunk========|==x=x=   ~~~~
    borrowed                        |=====--==x===
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.edits import ROW, Edits
from haploom.align.chains.chains_file import CHAIN, Aligned, Chains
from haploom.align.chains.unsure import clipped, merged, unsure_table
from haploom.core.arrays import Bases, Table, changes
from haploom.msa.base_positions import Placement
from haploom.msa.loans.borrowing import Loan
from haploom.msa.loans.layout import NOWHERE, SURE, Layout


class _Chain(NamedTuple):
    record: Table  # One CHAIN record.
    edits: Edits
    unsure: Table


def with_loans(ref: Bases, chains: Chains, loans: Sequence[Loan]) -> Aligned:
    table = chains.table
    is_kept = np.ones(len(table), np.bool_)
    trunks: dict[int, _Chain] = {}
    added = []
    for loan in loans:
        end = loan.start + len(loan.layout.bases)
        overlaps = (table["query_start"] < end) & (table["query_end"] > loan.start)
        is_kept &= ~(overlaps & (table["contig"] == loan.contig))
        new = list(_chains_of(ref, loan))
        for number, is_after in (loan.chain_before, False), (loan.chain_after, True):
            if number != NOWHERE:
                unsure = chains.unsure[chains.unsure["row"] == number]
                own = _Chain(table[number : number + 1], chains.edits_of(number), unsure)
                end_piece = new.pop(-1 if is_after else 0)
                trunks[number] = _joined(trunks.get(number, own), end_piece, is_after)
        added += new
    added += trunks.values()

    kept = np.flatnonzero(is_kept)
    _, edits = chains.region(0, table["end"].max(initial=0))
    records = np.concatenate([table, *(own.record for own in added)])
    rows = range(len(table), len(records))
    edits = Edits.joined(
        [
            edits.take(is_kept[edits.row]),
            *(own.edits.with_column(ROW, row) for row, own in zip(rows, added, strict=True)),
        ]
    )
    unsure = [chains.unsure[is_kept[chains.unsure["row"]]]]
    for row, own in zip(rows, added, strict=True):
        unsure.append(own.unsure.copy())
        unsure[-1]["row"] = row

    chosen = np.append(kept, rows).astype(np.int64)
    chosen = chosen[np.argsort(records[chosen], order=list(CHAIN.names or ()))]
    new_rows = np.zeros(len(records), np.int64)
    new_rows[chosen] = np.arange(len(chosen))
    intervals = np.concatenate(unsure)
    intervals["row"] = new_rows[intervals["row"]]
    return Aligned(
        records[chosen], edits.with_column(ROW, new_rows[edits.row]).in_order(), merged(intervals)
    )


def _chains_of(ref: Bases, loan: Loan) -> Iterator[_Chain]:
    """Make a chain of each series of bases that the lender has in one, from match to match."""
    layout = loan.layout
    matches = np.flatnonzero(layout.matches(ref))
    firsts = np.flatnonzero(changes(layout.chains[matches])).tolist()
    for first, last in pairwise([*firsts, len(matches)]):
        start, end = int(matches[first]), int(matches[last - 1]) + 1
        yield _as_chain(ref, layout.part(start, end), loan.contig, loan.start + start)


def _as_chain(ref: Bases, layout: Layout, contig: int, query_start: int) -> _Chain:
    reverse = bool(layout.is_reverse[0])
    if reverse:
        layout = layout.turned()
    is_inserted = layout.positions == NOWHERE
    positions = np.maximum.accumulate(layout.positions) + is_inserted
    start, end = int(positions[0]), int(positions[-1]) + 1
    cigar = Placement(positions - start, is_inserted).cigar(ref[start:end], layout.bases)
    alignment = Alignment(start, 0, cigar)
    score = alignment.matches - alignment.differences
    query_end = query_start + len(layout.bases)
    record = start, end, contig, query_start, query_end, reverse, score, layout.qualities.max()

    firsts = np.flatnonzero(changes(layout.reasons))
    ends = np.append(positions[firsts[1:]], end)
    unsure = unsure_table(0 * firsts, positions[firsts], ends, layout.reasons[firsts])
    edits = Edits.of_alignment(alignment, layout.bases)
    return _Chain(np.array([record], CHAIN), edits, unsure[unsure["reason"] != SURE])


def _joined(trunk: _Chain, piece: _Chain, is_after: bool) -> _Chain:
    """Replace an end of a chain. `is_after` says that the chain follows the piece on the contig."""
    record = trunk.record.copy()
    side = "query_start" if is_after else "query_end"
    record[side] = piece.record[side]
    if is_after != bool(record["reverse"][0]):  # The piece is the left one on the reference.
        cut = int(piece.record["end"][0])
        record["start"] = piece.record["start"]
        edits = Edits.joined([piece.edits, trunk.edits.take(trunk.edits.pos >= cut)])
        unsure = clipped(trunk.unsure, cut, record["end"][0])
    else:
        cut = int(piece.record["start"][0])
        record["end"] = piece.record["end"]
        edits = Edits.joined([trunk.edits.take(trunk.edits.pos <= cut), piece.edits])
        unsure = clipped(trunk.unsure, record["start"][0], cut)
    return _Chain(record, edits, np.concatenate([unsure, piece.unsure]))
