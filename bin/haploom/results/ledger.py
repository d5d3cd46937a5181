"""Writes ledger.tsv, which says where every base of every contig went.

A haplotype's chains file lists the intervals that are placed on the reference, and those that are
unplaced. Whatever is in neither is an assembly gap. The reason why an interval is unplaced is told
from its neighbours on the contig:

    start   end    status     reason
    0       500    unplaced   clipped_end      (a chain on one side)
    500     9000   placed
    9000    9300   unplaced   between_chains   (chains on both sides)
    9300    20000  placed
    20000   20100  gap
    20100   20800  unplaced   no_alignment     (no chain beside it; or too_short)
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Table
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell

_COLUMNS = [
    *("sample", "haplotype", "contig", "start", "end", "status"),
    *("ref_name", "ref_start", "ref_end", "strand", "reason", "mapq"),
]
# Haplotypes are written together until they have more contigs than this.
_BATCH_CONTIGS = 100_000
# The column "number" is the index of an interval's contig in its batch.
_NUMBER = pl.col("number")
_START = pl.col("start")
_END = pl.col("end")
_STATUS = pl.col("status")


def write_ledger(
    path: Path, reference: SequenceStore, haplotypes: Iterable[Chains], min_chain_score: int
) -> None:
    with path.open("wb") as file:
        file.write("\t".join(_COLUMNS).encode() + b"\n")
        for batch in _batches(haplotypes):
            _ledger(reference, batch, min_chain_score).write_csv(
                file, include_header=False, separator="\t", null_value=".", quote_style="never"
            )


@dataclass
class _Batch:
    """Some haplotypes' contigs, and their intervals, whose field "contig" is an index of those."""

    # Each one's sample, haplotype, name and length.
    contigs: list[tuple[str, int, str, int]] = field(default_factory=list)
    placed: list[Table] = field(default_factory=list)
    unplaced: list[Table] = field(default_factory=list)

    def add(self, chains: Chains) -> None:
        self.placed.append(self._renumbered(chains.table))
        self.unplaced.append(self._renumbered(chains.unplaced))
        sample, haplotype = as_cell(chains.meta.sample), chains.meta.haplotype
        for name, length in zip(chains.contig_names(), chains.contig_lengths.tolist(), strict=True):
            self.contigs.append((sample, haplotype, as_cell(name), length))

    def _renumbered(self, intervals: Table) -> Table:
        intervals = intervals.copy()
        intervals["contig"] += len(self.contigs)
        return intervals


def _batches(haplotypes: Iterable[Chains]) -> Iterator[_Batch]:
    batch = _Batch()
    for chains in haplotypes:
        batch.add(chains)
        if len(batch.contigs) > _BATCH_CONTIGS:
            yield batch
            batch = _Batch()
    if batch.contigs:
        yield batch


def _ledger(reference: SequenceStore, batch: _Batch, min_chain_score: int) -> pl.DataFrame:
    contigs = pl.DataFrame(batch.contigs, ["sample", "haplotype", "contig", "length"], orient="row")
    placed = _placed_intervals(reference, np.concatenate(batch.placed))
    unplaced = _intervals(np.concatenate(batch.unplaced), "unplaced")
    ledger = _with_gaps([placed, unplaced], contigs)
    ledger = ledger.with_columns(reason=_reason(min_chain_score))
    return ledger.hstack(contigs[ledger["number"]]).select(_COLUMNS)


def _intervals(table: Table, status: str) -> pl.DataFrame:
    columns = {"number": table["contig"], "start": table["query_start"], "end": table["query_end"]}
    return pl.DataFrame(columns).with_columns(status=pl.lit(status))


def _placed_intervals(reference: SequenceStore, chains: Table) -> pl.DataFrame:
    sequences = reference.index_at(chains["start"])
    origins = reference.starts[sequences]
    on_reference = {
        "ref_name": pl.Series(list(map(as_cell, reference.names))).gather(sequences),
        "ref_start": chains["start"] - origins,
        "ref_end": chains["end"] - origins,
        "strand": pl.Series(["+", "-"]).gather(chains["reverse"]),
        "mapq": chains["quality"],
    }
    return _intervals(chains, "placed").hstack(pl.DataFrame(on_reference))


def _with_gaps(intervals: list[pl.DataFrame], contigs: pl.DataFrame) -> pl.DataFrame:
    """Sort the intervals along their contigs, and add a gap wherever they leave something out."""
    # With an empty interval at the end of each contig, every gap lies before some interval.
    contig_ends = contigs.select(number=pl.int_range(pl.len()), start="length", end="length")
    known = pl.concat([*intervals, contig_ends], how="diagonal").sort("number", "start")
    previous_end = pl.when(_NUMBER.shift() == _NUMBER).then(_END.shift()).otherwise(0)
    gaps = known.select(_NUMBER, start=previous_end, end=_START, status=pl.lit("gap"))
    return pl.concat([known, gaps], how="diagonal").filter(_START < _END).sort("number", "start")


def _reason(min_chain_score: int) -> pl.Expr:
    """Say why an interval of the sorted ledger is unplaced. For any other it is null."""
    chain_before = _neighbour_is_placed(shift=1)
    chain_after = _neighbour_is_placed(shift=-1)
    length = _END - _START
    reason = (
        pl.when(chain_before & chain_after)
        .then(pl.lit("between_chains"))
        .when(chain_before | chain_after)
        .then(pl.lit("clipped_end"))
        .when(length < min_chain_score)  # A base scores 1 at most.
        .then(pl.lit("too_short"))
        .otherwise(pl.lit("no_alignment"))
    )
    return pl.when(_STATUS == "unplaced").then(reason)


def _neighbour_is_placed(shift: int) -> pl.Expr:
    is_same_contig = _NUMBER.shift(shift) == _NUMBER
    return (is_same_contig & (_STATUS.shift(shift) == "placed")).fill_null(False)
