"""The intervals of a haplotype's contigs that are in no chain.

Intervals of different contigs are compared on one axis, which has the contigs end to end with a
position between each two, as in a store.

    contig   ~~~~====chain====~~~~~~====chain====NNNNNN~~~~~~~~
             loose            loose                    unplaced, but beside no chain
"""

import numpy as np

from haploom.core.arrays import Ints, Table, find_sorted, merge_intervals, offsets_of
from haploom.core.bases import gapless_spans
from haploom.core.store import SequenceStore, starts_in_store

# A contig's number, and an interval of its forward strand.
ON_CONTIG = [("contig", np.int64), ("query_start", np.int64), ("query_end", np.int64)]
UNPLACED = np.dtype(ON_CONTIG)

# The MSA may take so many of the unplaced bases beside a chain into its row.
_MAX_LOOSE_END = 5000
_POSITION_BITS = 39


def on_contigs(chains: Table) -> Table:
    """Return the intervals that chains have on their contigs, as UNPLACED records."""
    intervals = np.empty(len(chains), UNPLACED)
    for name, _ in ON_CONTIG:
        intervals[name] = chains[name]
    return intervals


def between_gaps(contigs: SequenceStore) -> Table:
    """Return the intervals of the contigs that are not assembly gaps."""
    starts, ends = np.array(gapless_spans(contigs.bases), np.int64).reshape(-1, 2).T
    separators = contigs.starts + contigs.lengths
    return _cut_out(starts, ends, separators, separators + 1, contigs.starts)


def without(intervals: Table, removed: Table, contig_lengths: Ints) -> Table:
    """Return the union of `intervals` less `removed`, which lie within it and do not overlap."""
    origins = starts_in_store(contig_lengths)
    union = merge_intervals(*_on_axis(intervals, origins))
    return _cut_out(*union, *_on_axis(removed, origins), origins)


def loose_intervals(chosen: Table, chains: Table, unplaced: Table) -> tuple[Ints, Ints]:
    """Find the unplaced bases at the left and at the right end of each chosen chain.

    Returns where they start among all unplaced bases, and their number: two items for each chain.
    Left and right are as on the reference. Two chains get half each of what lies between them.
    """
    lengths = unplaced["query_end"] - unplaced["query_start"]
    offsets = offsets_of(lengths)
    starts, ends = _keys(unplaced, "query_start"), _keys(unplaced, "query_end")
    is_between = np.isin(starts, _keys(chains, "query_end"))
    is_between &= np.isin(ends, _keys(chains, "query_start"))
    # The added item stands for no interval.
    shares = np.append(np.minimum(lengths // (1 + is_between), _MAX_LOOSE_END), 0)
    before = find_sorted(ends, _keys(chosen, "query_start"))
    after = find_sorted(starts, _keys(chosen, "query_end"))
    firsts = np.column_stack([offsets[before + 1] - shares[before], offsets[after]])
    counts = np.column_stack([shares[before], shares[after]])
    is_reverse = chosen["reverse"] != 0
    for pairs in firsts, counts:
        pairs[is_reverse] = pairs[is_reverse, ::-1]
    return firsts.ravel(), counts.ravel()


def _keys(intervals: Table, field: str) -> Ints:
    keys: Ints = intervals["contig"] << _POSITION_BITS | intervals[field]
    return keys


def _on_axis(intervals: Table, origins: Ints) -> tuple[Ints, Ints]:
    own = origins[intervals["contig"]]
    return own + intervals["query_start"], own + intervals["query_end"]


def _cut_out(starts: Ints, ends: Ints, cut_starts: Ints, cut_ends: Ints, origins: Ints) -> Table:
    """What remains starts where an interval starts or a cut ends, and ends the other way round."""
    starts, ends = np.sort(np.append(starts, cut_ends)), np.sort(np.append(ends, cut_starts))
    has_bases = starts < ends
    starts, ends = starts[has_bases], ends[has_bases]
    remaining = np.empty(len(starts), UNPLACED)
    remaining["contig"] = np.searchsorted(origins, starts, "right") - 1
    remaining["query_start"] = starts - origins[remaining["contig"]]
    remaining["query_end"] = remaining["query_start"] + ends - starts
    return remaining
