"""Finds the reference that an interval of a haplotype's contig aligns to, along its chains.

A chain's gaps divide it into *blocks*, within which the two sequences go base for base.

    reference   100 101 102 103 104  -   -  105 106
    chain         0   1   2   -   3  4   5    6   7

Offsets on a chain count in the reference's direction, so from the end if the contig is reversed.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.chains import Chains
from haploom.align.edits import ALT_LENGTH, POS, REF_LENGTH
from haploom.arrays import Ints, offsets_of

_ON_CONTIG = ["contig", "query_start", "query_end", "reverse"]


class _Blocks(NamedTuple):
    ref_starts: Ints
    chain_starts: Ints
    lengths: Ints


def spans_on_reference(chains: Chains, contig: int, start: int, end: int) -> Ints:
    """Find the reference that an interval of a contig aligns to.

    Returns a row for each chain there: its start and end in the reference store, and its bases in
    the interval. An inserted base counts as lying between the two bases of the reference beside it.
    """
    rows = []
    for chain in np.flatnonzero(chains.table["contig"] == contig).tolist():
        _, chain_start, chain_end, reverse = chains.table[_ON_CONTIG][chain].tolist()
        ends = np.array([max(start, chain_start), min(end, chain_end) - 1])
        if ends[0] > ends[1]:
            continue
        offsets = chain_end - 1 - ends[::-1] if reverse else ends - chain_start
        blocks = _blocks(chains, chain)
        own = np.searchsorted(blocks.chain_starts, offsets, "right") - 1
        furthest = blocks.lengths[own] - [1, 0]
        first, last = blocks.ref_starts[own] + np.minimum(
            offsets - blocks.chain_starts[own], furthest
        )
        rows.append((first, last + 1, ends[1] + 1 - ends[0]))
    return np.array(rows, np.int64).reshape(-1, 3)


def _blocks(chains: Chains, chain: int) -> _Blocks:
    start, end = chains.table["start"][chain], chains.table["end"][chain]
    edits = chains.edits_of(chain).table
    gaps = edits[edits[:, REF_LENGTH] != edits[:, ALT_LENGTH]]
    ref_starts = np.append(start, gaps[:, POS] + gaps[:, REF_LENGTH])
    ref_ends = np.append(gaps[:, POS], end)
    bases_gained = offsets_of(gaps[:, ALT_LENGTH] - gaps[:, REF_LENGTH])
    return _Blocks(ref_starts, ref_starts - start + bases_gained, ref_ends - ref_starts)
