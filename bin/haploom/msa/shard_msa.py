"""The MSA over an interval of the reference, and its file.

A row of the MSA is a chain: one alignment of a contig, or of a part of it, to the reference. The
MSA is not stored as a matrix, but as the differences ("edits") of each row from the reference.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from haploom.align.chains import CHAIN, Chains
from haploom.align.edits import EDIT_COLUMNS, Edits
from haploom.arrays import Bases, Ints, Table, narrowed
from haploom.formats.bundle import Bundle, read_bundle

# A row has its haplotype's number, its own number within that haplotype, the number of its bases
# that lie before the shard, and the fields of its chain.
MSA_ROW = np.dtype(
    [("haplotype", np.int64), ("chain", np.int64), ("bases_before", np.int64), *CHAIN.descr]
)


_EDIT_ARRAYS = [f"edit_column_{column}" for column in range(EDIT_COLUMNS)]


class Haplotype(NamedTuple):
    sample: str
    number: int

    @classmethod
    def of(cls, chains: Chains) -> Self:
        return cls(chains.meta["sample"], chains.meta["haplotype"])

    @property
    def name(self) -> str:
        return f"{self.sample}#{self.number}"


@dataclass(frozen=True)
class ShardMsa:
    """The MSA from `start` to `end` on the reference."""

    # All haplotypes of the build, whether or not they have a row here.
    haplotypes: list[Haplotype]
    # An MSA_ROW for each chain that overlaps the interval, sorted by haplotype and chain. It
    # describes the whole chain, which may reach beyond the interval.
    rows: Table
    # Only those inside the interval. An edit's ROW is an index into `rows`.
    edits: Edits
    # Sorted positions that no edit touches. The first and the last are the interval's ends.
    barriers: Ints
    # How many places could not be aligned jointly, by reason.
    fallbacks: Counter[str]
    # Those of the rows' contigs, by the numbers of the haplotype and the contig.
    contig_names: dict[tuple[int, int], str] = field(default_factory=dict)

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
        row_count = 0
        for number, chains in enumerate(haplotypes):
            overlapping, edits = chains.region(start, end, first_row=row_count)
            names.append(Haplotype.of(chains))
            row_tables.append(_rows_of(number, chains, overlapping, start))
            own_names = chains.contig_names()
            for contig in row_tables[-1]["contig"].tolist():
                contig_names[number, contig] = own_names[contig]
            edits_of_haplotypes.append(edits)
            row_count += len(overlapping)
        edits = Edits.joined(edits_of_haplotypes)
        return cls(names, np.concatenate(row_tables), edits, barriers, Counter(), contig_names)

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        meta = bundle.meta
        table = np.stack([bundle[name] for name in _EDIT_ARRAYS], axis=1, dtype=np.int64)
        return cls(
            haplotypes=[Haplotype(*pair) for pair in meta["haplotypes"]],
            rows=bundle["rows"],
            edits=Edits(table, bundle["bases"]),
            barriers=bundle["barriers"],
            fallbacks=Counter(meta["fallbacks"]),
            contig_names={(haplotype, contig): name for haplotype, contig, name in meta["contigs"]},
        )

    def as_bundle(self) -> Bundle:
        """Return what the file holds. Each column of the edits takes as few bytes as will do."""
        meta = {
            "haplotypes": self.haplotypes,
            "fallbacks": self.fallbacks,
            "contigs": [(*numbers, name) for numbers, name in self.contig_names.items()],
        }
        columns = zip(_EDIT_ARRAYS, map(narrowed, self.edits.table.T), strict=True)
        arrays = {"rows": self.rows, "bases": self.edits.bases, "barriers": self.barriers}
        return Bundle(meta, {**arrays, **dict(columns)})

    def spell(self, ref: Bases, row: int, start: int, end: int) -> Bases:
        """Return a row's sequence over an interval, with the insertions at both its ends."""
        (first,), (last,) = self.edits.between(np.array([row]), start, end)
        return self.edits.spell(ref, first, last, start, end)


def _rows_of(haplotype: int, chains: Chains, chosen: Ints, shard_start: int) -> Table:
    rows = np.empty(len(chosen), MSA_ROW)
    rows["haplotype"] = haplotype
    rows["chain"] = chains.first_number + chosen
    rows["bases_before"] = chains.bases_before(chosen, shard_start)
    rows[list(CHAIN.names or ())] = chains.table[chosen]
    return rows
