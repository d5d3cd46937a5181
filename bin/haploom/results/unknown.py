"""The intervals of the reference of which an assembly says nothing.

A stretch that no chain covers may be lost from the genome, or only from its assembly. It is
*unknown* if a chain beside it stops because the assembly does, at a gap or at a contig's end:

    contigs     =========NNNN=====        ======~~~~~~~~~~~~=====
    reference   ---------????-----????????------............-----     ? unknown   . absent

Unplaced bases may lie between the chain and that end, if they are too few to fill the stretch.
"""

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Ints, merge_intervals
from haploom.core.store import starts_in_store

NOWHERE = np.zeros(0, np.int64), np.zeros(0, np.int64)


def unknown_intervals(chains: Chains, reference_lengths: Ints) -> tuple[Ints, Ints]:
    """Return the starts and ends, as positions of the reference's store."""
    table = chains.table
    if not len(table):
        return NOWHERE
    origins = starts_in_store(reference_lengths)
    sequences = origins.searchsorted(table["start"], "right") - 1
    starts, ends = merge_intervals(table["start"], table["end"])
    # Each chain's covered stretch, and how far the bare reference reaches to both sides of that.
    covering = starts.searchsorted(table["start"], "right") - 1
    before = np.maximum(np.append(0, ends)[covering], origins[sequences])
    sequence_ends = (origins + reference_lengths)[sequences]
    after = np.minimum(np.append(starts, sequence_ends.max())[covering + 1], sequence_ends)

    to_start, to_end = _bases_to_a_break(chains)
    on_left = np.where(table["reverse"], to_end, to_start)
    on_right = np.where(table["reverse"], to_start, to_end)
    is_open_left = (table["start"] == starts[covering]) & (on_left < table["start"] - before)
    is_open_right = (table["end"] == ends[covering]) & (on_right < after - table["end"])
    return merge_intervals(
        np.append(before[is_open_left], table["end"][is_open_right]),
        np.append(table["start"][is_open_left], after[is_open_right]),
    )


def _bases_to_a_break(chains: Chains) -> tuple[Ints, Ints]:
    """Count the bases from each chain to the gap or the end before it on its contig, and after it.

    If another chain comes first, the contig goes on elsewhere, and the count is too large to
    matter.
    """
    offsets = starts_in_store(chains.contig_lengths)
    own_starts, own_ends, loose_starts, loose_ends = (
        offsets[intervals["contig"]] + intervals[column]
        for intervals in (chains.table, chains.unplaced)
        for column in ("query_start", "query_end")
    )
    part_starts, part_ends = merge_intervals(
        np.append(own_starts, loose_starts), np.append(own_ends, loose_ends)
    )
    parts = part_starts.searchsorted(own_starts, "right") - 1
    first_starts, last_ends = part_ends.copy(), part_starts.copy()
    np.minimum.at(first_starts, parts, own_starts)
    np.maximum.at(last_ends, parts, own_ends)
    too_many = np.iinfo(np.int64).max
    return (
        np.where(own_starts == first_starts[parts], own_starts - part_starts[parts], too_many),
        np.where(own_ends == last_ends[parts], part_ends[parts] - own_ends, too_many),
    )
