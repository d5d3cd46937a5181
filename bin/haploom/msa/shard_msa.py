"""The MSA over an interval of the reference, and its file.

A row of the MSA is a chain: one alignment of a contig, or of a part of it, to the reference. The
MSA is not stored as a matrix, but as the differences ("edits") of each row from the reference.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from haploom.align.base.edits import EDIT_COLUMNS, ROW, Edits
from haploom.align.chains.chains_file import CHAIN, Chains
from haploom.align.chains.unsure import UNSURE, clipped, of_rows, with_ends_marked
from haploom.core.arrays import Bases, Ints, Table, find_sorted, narrowed
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed

# A row has its haplotype's number, its own number within that haplotype, the number of its bases
# that lie before the shard, and the fields of its chain.
MSA_ROW = np.dtype(
    [("haplotype", np.int64), ("chain", np.int64), ("bases_before", np.int64), *CHAIN.descr]
)

NO_LOOSE_ENDS = Texts.of([])

_CHAIN_BITS = 32
_EDIT_ARRAYS = [f"edit_column_{column}" for column in range(EDIT_COLUMNS)]


class Haplotype(NamedTuple):
    sample: str
    number: int

    @classmethod
    def of(cls, chains: Chains) -> Self:
        return cls(chains.meta.sample, chains.meta.haplotype)

    @property
    def name(self) -> str:
        return f"{self.sample}#{self.number}"


@dataclass(frozen=True)
class ShardMeta:
    haplotypes: list[Haplotype]
    fallbacks: dict[str, int]
    contigs: list[tuple[int, int, str]]  # The numbers of the haplotype and contig, and its name.


@dataclass(frozen=True)
class ShardMsa:
    """The MSA from `start` to `end` on the reference."""

    # All haplotypes of the build, whether or not they have a row here.
    haplotypes: list[Haplotype]
    # An MSA_ROW for each chain that overlaps the interval, sorted by haplotype and chain. It
    # describes the whole chain, which may reach beyond the interval. The shard in which a row ends
    # may move that end, which the other shards do not know (`whole_chains`).
    rows: Table
    # Only those inside the interval. An edit's ROW is an index into `rows`.
    edits: Edits
    # Sorted positions that no edit touches. The first and the last are the interval's ends.
    barriers: Ints
    # How many places could not be aligned jointly, by reason.
    fallbacks: Counter[str]
    # Those of the rows' contigs, by the numbers of the haplotype and the contig.
    contig_names: dict[tuple[int, int], str] = field(default_factory=dict)
    # UNSURE records, within the interval.
    unsure: Table = field(default_factory=lambda: np.zeros(0, UNSURE))
    # Until the rows are aligned: the unplaced bases at each one's left end, and at its right end.
    loose: Texts = NO_LOOSE_ENDS

    @property
    def start(self) -> int:
        return int(self.barriers[0])

    @property
    def end(self) -> int:
        return int(self.barriers[-1])

    @classmethod
    def pairwise(cls, haplotypes: Iterable[Chains], barriers: Ints) -> Self:
        """Collect the chains between the first and last barrier, before any joint alignment."""
        start, end = barriers[[0, -1]].tolist()
        names = []
        contig_names = {}
        row_tables = []
        edits_of_haplotypes = []
        unsure = []
        loose = []
        row_count = 0
        for number, chains in enumerate(haplotypes):
            overlapping, edits = chains.region(start, end, first_row=row_count)
            names.append(Haplotype.of(chains))
            row_tables.append(_rows_of(number, chains, overlapping, start))
            own_names = chains.contig_names()
            for contig in row_tables[-1]["contig"].tolist():
                contig_names[number, contig] = own_names[contig]
            edits_of_haplotypes.append(edits)
            marked = with_ends_marked(chains.unsure, chains.table["start"], chains.table["end"])
            unsure.append(clipped(of_rows(marked, overlapping, row_count), start, end))
            loose.append(chains.loose_ends(overlapping, start, end))
            row_count += len(overlapping)
        edits = Edits.joined(edits_of_haplotypes)
        return cls(
            haplotypes=names,
            rows=np.concatenate(row_tables),
            edits=edits,
            barriers=barriers,
            fallbacks=Counter(),
            contig_names=contig_names,
            unsure=np.concatenate(unsure),
            loose=Texts.joined(loose),
        )

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        meta = bundle.meta_as(ShardMeta)
        table = np.stack([bundle[name] for name in _EDIT_ARRAYS], axis=1, dtype=np.int64)
        return cls(
            haplotypes=meta.haplotypes,
            rows=bundle["rows"],
            edits=Edits(table, bundle["bases"]),
            barriers=bundle["barriers"],
            fallbacks=Counter(meta.fallbacks),
            contig_names={(haplotype, contig): name for haplotype, contig, name in meta.contigs},
            unsure=bundle["unsure"],
            loose=Texts.from_arrays(bundle.arrays, "loose"),
        )

    def as_bundle(self) -> Bundle:
        """Return what the file holds. Each column of the edits takes as few bytes as will do."""
        contigs = [(*numbers, name) for numbers, name in self.contig_names.items()]
        meta = ShardMeta(self.haplotypes, self.fallbacks, contigs)
        columns = zip(_EDIT_ARRAYS, map(narrowed, self.edits.table.T), strict=True)
        arrays = {"rows": self.rows, "bases": self.edits.bases, "barriers": self.barriers}
        first_edits = np.searchsorted(self.edits.row, np.arange(len(self.rows) + 1))
        arrays["first_bases"] = self.edits.offsets[first_edits]
        arrays |= {"unsure": self.unsure, **self.loose.as_arrays("loose")}
        return Bundle(unparsed(meta), {**arrays, **dict(columns)})

    def with_rows(self, kept: Ints) -> Self:
        """Keep only the rows with these sorted indexes. The others must have no edits."""
        edits = self.edits.with_column(ROW, find_sorted(kept, self.edits.row.copy()))
        unsure = of_rows(self.unsure, kept)
        return replace(self, rows=self.rows[kept], edits=edits, unsure=unsure, loose=NO_LOOSE_ENDS)

    def spell(self, ref: Bases, row: int, start: int, end: int) -> Bases:
        """Return a row's sequence over an interval, with the insertions at both its ends."""
        (first,), (last,) = self.edits.between(np.array([row]), start, end)
        return self.edits.spell(ref, first, last, start, end)


def _rows_of(haplotype: int, chains: Chains, chosen: Ints, shard_start: int) -> Table:
    rows = np.empty(len(chosen), MSA_ROW)
    rows["haplotype"] = haplotype
    rows["chain"] = chains.meta.first_number + chosen
    rows["bases_before"] = chains.bases_before(chosen, shard_start)
    rows[list(CHAIN.names or ())] = chains.table[chosen]
    return rows


def chain_keys(rows: Table) -> Ints:
    """Return numbers that order rows by haplotype and chain."""
    keys: Ints = rows["haplotype"] << _CHAIN_BITS | rows["chain"]
    return keys


def whole_chains(rows: Table) -> tuple[Table, Ints]:
    """Merge the descriptions that shards have of one chain. They come in the shards' order.

    Returns a row for each chain, sorted by haplotype and chain, and the index there of each of
    `rows`. A row has its left end from its first shard, and its right end from its last.
    """
    _, firsts, numbers = np.unique(chain_keys(rows), return_index=True, return_inverse=True)
    lasts = np.zeros_like(firsts)
    np.maximum.at(lasts, numbers, np.arange(len(rows)))
    whole, right = rows[firsts], rows[lasts]
    whole["end"] = right["end"]
    is_reverse = whole["reverse"] != 0
    whole["query_start"][is_reverse] = right["query_start"][is_reverse]
    whole["query_end"][~is_reverse] = right["query_end"][~is_reverse]
    return whole, numbers


def edits_of_rows(bundle: Bundle, first_row: int, last_row: int) -> Edits:
    """Read the edits of a range of rows from a shard's file, without unpacking all the others."""
    columns = [bundle[name] for name in _EDIT_ARRAYS]
    first, last = (bisect_left(columns[ROW], row) for row in (first_row, last_row))
    table = np.stack([column[first:last] for column in columns], axis=1, dtype=np.int64)
    first_base, last_base = bundle["first_bases"][[first_row, last_row]]
    return Edits(table, bundle["bases"][first_base:last_base])
