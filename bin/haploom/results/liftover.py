"""Carries positions along a haplotype's chains, to the reference or from it.

A chain is an alignment of part of a contig. Its gaps divide it into *blocks*, within which the two
sequences go base for base. A position in a block moves by that block's shift. One in a gap has no
counterpart, and is left out.

    reference   100 101 102 103 104  -   -  105 106
    chain         0   1   2   -   3  4   5    6   7

Here 104 lifts to 3 and back, while 103 of the reference, and 4 and 5 of the chain, lift to nothing.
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


def to_reference(chains: Chains, contig: int, positions: Ints) -> Ints:
    """Lift positions on a contig to the reference.

    Returns a row for each that lifts: its index in `positions`, its position in the reference
    store, and 1 if the contig is reversed there.
    """
    rows = [np.zeros((0, 3), np.int64)]
    for chain in np.flatnonzero(chains.table["contig"] == contig).tolist():
        _, start, end, reverse = chains.table[_ON_CONTIG][chain].tolist()
        inside = np.flatnonzero((positions >= start) & (positions < end))
        if not len(inside):
            continue
        offsets = end - 1 - positions[inside] if reverse else positions[inside] - start
        blocks = _blocks(chains, chain)
        kept, lifted = _lift(offsets, blocks.chain_starts, blocks.ref_starts, blocks.lengths)
        rows.append(np.column_stack([inside[kept], lifted, np.full(len(kept), reverse)]))
    return np.concatenate(rows)


def from_reference(chains: Chains, positions: Ints) -> Ints:
    """Lift positions in the reference store to a haplotype's contigs.

    Returns a row for each chain that lifts each position: its index in `positions`, the contig,
    the position on that, and 1 if the contig is reversed there.
    """
    order = np.argsort(positions)
    ordered = positions[order]
    firsts = np.searchsorted(ordered, chains.table["start"])
    ends = np.searchsorted(ordered, chains.table["end"])
    rows = [np.zeros((0, 4), np.int64)]
    for chain in np.flatnonzero(firsts < ends).tolist():
        contig, start, end, reverse = chains.table[_ON_CONTIG][chain].tolist()
        inside = order[firsts[chain] : ends[chain]]
        blocks = _blocks(chains, chain)
        kept, offsets = _lift(
            positions[inside], blocks.ref_starts, blocks.chain_starts, blocks.lengths
        )
        lifted = end - 1 - offsets if reverse else start + offsets
        rows.append(np.column_stack(np.broadcast_arrays(inside[kept], contig, lifted, reverse)))
    return np.concatenate(rows)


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


def _lift(positions: Ints, from_starts: Ints, to_starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Return the indexes of the positions that lie in a block, and where those lift to."""
    blocks = np.searchsorted(from_starts, positions, "right") - 1
    into_block = positions - from_starts[blocks]
    kept = np.flatnonzero(into_block < lengths[blocks])
    return kept, (to_starts[blocks] + into_block)[kept]
