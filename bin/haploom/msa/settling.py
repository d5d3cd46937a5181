"""Reading each haplotype's rows off the finished MSA, as its *settled* chains.

The MSA changes a row's edits, and may move its ends or drop it. All that is written after it, such
as the ledger, and all that later commands read, takes the settled chains and so agrees with it. The
pairwise chains are kept only so that `add` can start from them.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from haploom.align.base.edits import NO_SLOT, ROW, SLOT, Edits
from haploom.align.chains.chains_file import CHAIN, Aligned
from haploom.align.chains.unsure import merged, of_rows
from haploom.core.bundle import read_bundle
from haploom.msa.shard_msa import Haplotype, ShardMeta, edits_of_rows, whole_chains


class SettledRows:
    """Opens the files of all shards' MSAs, given in their order."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._shards = [read_bundle(path) for path in paths]
        haplotypes = self._shards[0].meta_as(ShardMeta).haplotypes
        self._numbers = {own: number for number, own in enumerate(haplotypes)}
        self._first_rows = [
            shard["rows"]["haplotype"].searchsorted(np.arange(len(haplotypes) + 1))
            for shard in self._shards
        ]

    def of(self, haplotype: Haplotype) -> Aligned:
        number = self._numbers[haplotype]
        rows, edits, unsure = [], [], []
        count = 0
        for shard, first_rows in zip(self._shards, self._first_rows, strict=True):
            first, last = first_rows[number : number + 2].tolist()
            rows.append(shard["rows"][first:last])
            own = edits_of_rows(shard, first, last)
            edits.append(own.with_column(ROW, own.row - first + count))
            unsure.append(of_rows(shard["unsure"], np.arange(first, last), count))
            count += last - first

        whole, chain_of_row = whole_chains(np.concatenate(rows))
        order = np.argsort(whole["start"], kind="stable")
        chain_of_row = np.argsort(order)[chain_of_row]
        table = np.empty(len(whole), CHAIN)
        for name in CHAIN.names or ():
            table[name] = whole[name][order]
        all_edits = Edits.joined(edits).with_column(SLOT, NO_SLOT)
        all_edits = all_edits.with_column(ROW, chain_of_row[all_edits.row]).in_order().coalesced()
        intervals = np.concatenate(unsure)
        intervals["row"] = chain_of_row[intervals["row"]]
        return Aligned(table, all_edits, merged(intervals))
