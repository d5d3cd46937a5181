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

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell

_COLUMNS = [
    *("sample", "haplotype", "contig", "start", "end", "status"),
    *("ref_name", "ref_start", "ref_end", "strand", "reason", "mapq"),
]
_NO_PLACE = ".\t.\t.\t."


class _Interval(NamedTuple):
    contig: int
    start: int
    end: int
    status: str
    place: str = _NO_PLACE  # The cells from ref_name to strand.
    quality: int | str = "."


def write_ledger(
    path: Path, reference: SequenceStore, haplotypes: Iterable[Chains], min_chain_score: int
) -> None:
    ref_names = list(map(as_cell, reference.names))
    with path.open("w", encoding="utf-8") as file:
        file.write("\t".join(_COLUMNS) + "\n")
        for chains in haplotypes:
            known = list(_placed(reference, ref_names, chains))
            known += [
                _Interval(contig, start, end, "unplaced")
                for contig, start, end in chains.unplaced.tolist()
            ]
            intervals = list(_with_gaps(known, chains.contig_lengths.tolist()))
            file.writelines(_lines(chains, intervals, min_chain_score))


def _placed(
    reference: SequenceStore, ref_names: Sequence[str], chains: Chains
) -> Iterator[_Interval]:
    table = chains.table
    sequences = reference.index_at(table["start"])
    on_reference = np.array([table["start"], table["end"]]) - reference.starts[sequences]
    fields = table[["contig", "query_start", "query_end", "reverse", "quality"]].tolist()
    for (contig, start, end, reverse, quality), sequence, (ref_start, ref_end) in zip(
        fields, sequences.tolist(), on_reference.T.tolist(), strict=True
    ):
        place = f"{ref_names[sequence]}\t{ref_start}\t{ref_end}\t{'+-'[reverse]}"
        yield _Interval(contig, start, end, "placed", place, quality)


def _with_gaps(known: list[_Interval], contig_lengths: list[int]) -> Iterator[_Interval]:
    """Sort the intervals along their contigs, and add a gap wherever they leave something out."""
    # With an empty interval at the end of each contig, every gap lies before some interval.
    ends = [_Interval(contig, length, length, "") for contig, length in enumerate(contig_lengths)]
    reached = [0] * len(contig_lengths)
    for own in sorted([*known, *ends]):
        if reached[own.contig] < own.start:
            yield _Interval(own.contig, reached[own.contig], own.start, "gap")
        if own.start < own.end:
            yield own
        reached[own.contig] = own.end


def _lines(chains: Chains, intervals: list[_Interval], min_chain_score: int) -> Iterator[str]:
    owner = f"{as_cell(chains.meta.sample)}\t{chains.meta.haplotype}"
    names = list(map(as_cell, chains.contig_names()))
    for index, (contig, start, end, status, place, quality) in enumerate(intervals):
        reason = _reason(intervals, index, min_chain_score) if status == "unplaced" else "."
        yield f"{owner}\t{names[contig]}\t{start}\t{end}\t{status}\t{place}\t{reason}\t{quality}\n"


def _reason(intervals: list[_Interval], index: int, min_chain_score: int) -> str:
    """Say why one of a haplotype's sorted intervals is unplaced."""
    own = intervals[index]
    around = intervals[max(0, index - 1) : index + 2]
    chains_beside = sum(other.contig == own.contig and other.status == "placed" for other in around)
    if chains_beside:
        return "between_chains" if chains_beside == 2 else "clipped_end"
    # A base scores 1 at most.
    return "too_short" if own.end - own.start < min_chain_score else "no_alignment"
