"""ledger.tsv: where every base of every contig went."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from haploom.align.chains import Chains
from haploom.formats.store import SequenceStore

_COLUMNS = [
    *("sample", "haplotype", "contig", "start", "end", "status"),
    *("ref_name", "ref_start", "ref_end", "strand", "reason"),
]


def write_ledger(
    path: Path, reference: SequenceStore, haplotypes: Iterable[Chains], min_chain_score: int
) -> None:
    names = pl.Series(reference.names)
    with path.open("wb") as file:
        for number, chains in enumerate(haplotypes):
            ledger = _ledger(reference, names, chains, min_chain_score)
            ledger.write_csv(
                file, include_header=not number, separator="\t", null_value=".", quote_style="never"
            )


def _ledger(
    reference: SequenceStore, names: pl.Series, chains: Chains, shortest: int
) -> pl.DataFrame:
    table, unplaced = chains.table, chains.unplaced
    sequences = reference.index_at(table["start"])
    placed = {
        "ref_name": names.gather(sequences),
        "ref_start": table["start"] - reference.starts[sequences],
        "ref_end": table["end"] - reference.starts[sequences],
        "strand": pl.Series(["+", "-"]).gather(table["reverse"]),
    }
    frames = [
        pl.DataFrame(
            {"number": own["contig"], "start": own["query_start"], "end": own["query_end"], **more}
        ).with_columns(status=pl.lit(status))
        for own, status, more in ((table, "placed", placed), (unplaced, "unplaced", {}))
    ]
    # With an empty interval at the end of each contig, every gap is a gap before something.
    lengths = chains.contig_lengths
    frames.append(
        pl.DataFrame({"number": np.arange(len(lengths)), "start": lengths, "end": lengths})
    )
    known = pl.concat(frames, how="diagonal").sort("number", "start")
    start, end, number = pl.col("start"), pl.col("end"), pl.col("number")
    reached = pl.when(number == number.shift()).then(end.shift()).otherwise(0)
    gaps = known.select(number, start=reached, end=start, status=pl.lit("gap"))
    ledger = pl.concat([known, gaps], how="diagonal").filter(start < end).sort("number", "start")

    left, right = (
        ((pl.col("status").shift(by) == "placed") & (number.shift(by) == number)).fill_null(False)
        for by in (1, -1)
    )
    reason = (
        pl.when(left & right)
        .then(pl.lit("between_chains"))
        .when(left | right)
        .then(pl.lit("clipped_end"))
        .when(end - start < shortest)
        .then(pl.lit("too_short"))
        .otherwise(pl.lit("no_alignment"))
    )
    return ledger.with_columns(
        sample=pl.lit(chains.meta["sample"]),
        haplotype=pl.lit(chains.meta["haplotype"]),
        contig=pl.Series(chains.contig_names()).gather(ledger["number"]),
        reason=pl.when(pl.col("status") == "unplaced").then(reason),
    ).select(_COLUMNS)
