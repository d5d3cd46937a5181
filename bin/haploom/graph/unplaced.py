"""The last part of the graph, which has the sequence that has no place on the reference."""

from collections.abc import Iterable

import numpy as np

from haploom.align.chains import Chains
from haploom.graph.shard_graph import ShardGraph
from haploom.msa.shard_msa import MSA_ROW


def unplaced_graph(haplotypes: Iterable[Chains]) -> ShardGraph:
    """Make each unplaced part of a contig a segment, however long, and a row that walks it.

    `sharing` later merges what these segments have in common, and divides the long ones.
    """
    row_tables = []
    bases = []
    for number, chains in enumerate(haplotypes):
        own_rows = np.zeros(len(chains.unplaced), MSA_ROW)
        own_rows["haplotype"] = number
        own_rows[["contig", "query_start", "query_end"]] = chains.unplaced
        row_tables.append(own_rows)
        bases.append(chains.unplaced_bases.copy())
    rows = np.concatenate(row_tables)
    return ShardGraph(
        start=0,
        end=0,
        bases=np.concatenate(bases),
        lengths=rows["query_end"] - rows["query_start"],
        links=np.zeros((0, 2), np.int64),
        rows=rows,
        walked=np.arange(len(rows)),
        walk_offsets=np.arange(len(rows) + 1),
    )
