"""The stretches of a haplotype's contigs that do not lie plainly on the reference.

A *trunk* is a long run of a chain that is sure, has no long gap, and differs from the reference no
more than is usual. A *stretch* is what lies between trunks, with a *flank* of each. It is *open* if
it has fewer than two flanks, and so reaches an end of the contig or an assembly gap.

    contig      ~~~~==x=x==[=======trunk=======]--gap--[=======trunk=======]
    stretches   |_____________|              |____________|
                     open
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.align.chains.satellites import find_satellites
from haploom.align.chains.unplaced import ON_CONTIG, UNPLACED, on_contigs, without
from haploom.align.chains.unsure import as_union, on_row_axis
from haploom.align.local.kmer_index import all_sampled
from haploom.align.place.costs import RELATIVE_MARGIN
from haploom.core.arrays import (
    Bases,
    Flags,
    Ints,
    Table,
    changes,
    covered_length,
    merge_intervals,
    offsets_of,
)
from haploom.core.bundle import write_bundle
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.typed_json import unparsed

STRETCH = np.dtype(
    [
        *ON_CONTIG,
        # Whether a trunk lies before it on the contig, and whether one lies after it.
        ("flank_before", np.bool_),
        ("flank_after", np.bool_),
        ("is_placed", np.bool_),  # Whether any of its bases is in a chain.
        ("contig_length", np.int64),
    ]
)
KMER_LENGTH = 25
FLANK_LENGTH = 300
# A longer stretch, such as a centromere, neither borrows nor lends.
_MAX_LENGTH = 300_000
_MIN_TRUNK_LENGTH = 5000
# The divergence is measured over so many edits at a time.
_DENSE_EDITS = 30
_SAMPLING = 32


def write_stretches(path: Path, ref: Bases, chains: Chains) -> None:
    """Write a haplotype's stretches, and a sample of their k-mers."""
    stretches = _stretches(chains)
    stretches = stretches[~_are_satellites(stretches, find_satellites(chains))]
    owners, hashes, positions = ([np.zeros(0, own)] for own in (np.int64, np.uint64, np.int64))
    is_first = changes(stretches["contig"]).tolist()
    for number, (contig, start, end, *_) in enumerate(stretches.tolist()):
        if is_first[number]:
            bases = chains.spell_contig(ref, contig)
        own_hashes, own_positions = all_sampled(bases[start:end], KMER_LENGTH, _SAMPLING)
        owners.append(np.full(len(own_hashes), number))
        hashes.append(own_hashes.copy())
        positions.append(own_positions + start)
    meta = unparsed(replace(chains.meta, parts=None))
    write_bundle(path, meta, stretches=stretches, owners=owners, hashes=hashes, positions=positions)


def _are_satellites(stretches: Table, satellites: Table) -> Flags:
    """Flag the stretches that are mostly unplaced satellite, which would fit any other copy."""
    starts, ends = _on_axis(stretches, "query_start"), _on_axis(stretches, "query_end")
    cover = _on_axis(satellites, "query_start"), _on_axis(satellites, "query_end")
    is_satellite: Flags = 2 * covered_length(cover, starts, ends) > ends - starts
    return is_satellite


def _on_axis(table: Table, field: str) -> Ints:
    return on_row_axis(table["contig"], table[field])


def _stretches(chains: Chains) -> Table:
    placed = on_contigs(chains.table)
    inner = _trunks(chains)
    inner["query_start"] += FLANK_LENGTH
    inner["query_end"] -= FLANK_LENGTH
    between = without(np.concatenate([placed, chains.unplaced]), inner, chains.contig_lengths)

    stretches = np.empty(len(between), STRETCH)
    stretches[[name for name, _ in ON_CONTIG]] = between
    stretches["flank_before"] = np.isin(
        _on_axis(between, "query_start"), _on_axis(inner, "query_end")
    )
    stretches["flank_after"] = np.isin(
        _on_axis(between, "query_end"), _on_axis(inner, "query_start")
    )
    stretches["contig_length"] = chains.contig_lengths[between["contig"]]
    cover = merge_intervals(_on_axis(placed, "query_start"), _on_axis(placed, "query_end"))
    bounds = _on_axis(between, "query_start"), _on_axis(between, "query_end")
    stretches["is_placed"] = covered_length(cover, *bounds) > 0
    lengths = between["query_end"] - between["query_start"]
    is_only_flank = (stretches["flank_before"] | stretches["flank_after"]) & (
        lengths <= FLANK_LENGTH
    )
    kept: Table = stretches[~is_only_flank & (lengths <= _MAX_LENGTH)]
    return kept


def _trunks(chains: Chains) -> Table:
    """Return their intervals on the contigs."""
    table = chains.table
    _, edits = chains.region(0, table["end"].max(initial=0))
    edit_starts, edit_ends = on_row_axis(edits.row, edits.pos), on_row_axis(edits.row, edits.end)
    is_long = np.maximum(edits.ref_length, edits.alt_length) >= MIN_SV_LENGTH
    usual = len(edits) / max(1, (table["end"] - table["start"]).sum())
    spans = edit_ends[_DENSE_EDITS:] - edit_starts[:-_DENSE_EDITS]
    dense = np.flatnonzero(spans * (2 * usual + RELATIVE_MARGIN) < _DENSE_EDITS)
    unsure_rows, *unsure = as_union(chains.unsure)
    numbers = np.arange(len(table))
    # On one axis for all chains: whatever ends a trunk, and the space on each side of each chain.
    breaks = [
        (edit_starts[is_long], edit_ends[is_long]),
        (edit_starts[dense], edit_ends[dense + _DENSE_EDITS]),
        tuple(on_row_axis(unsure_rows, own) for own in unsure),
        (on_row_axis(numbers, 0 * numbers) - 1, on_row_axis(numbers, table["start"])),
        (on_row_axis(numbers, table["end"]), on_row_axis(numbers + 1, 0 * numbers)),
    ]
    break_starts, break_ends = merge_intervals(*map(np.concatenate, zip(*breaks, strict=True)))
    starts, ends = break_ends[:-1], break_starts[1:]
    firsts, lasts = edit_starts.searchsorted(starts, "right"), edit_starts.searchsorted(ends)
    is_trunk = ends - starts >= _MIN_TRUNK_LENGTH

    origins = on_row_axis(numbers, table["start"])
    rows = origins.searchsorted(starts[is_trunk], "right") - 1
    growth = offsets_of(edits.alt_length - edits.ref_length)
    before = origins[rows] + growth[edits.row.searchsorted(rows)]
    lefts = starts[is_trunk] + growth[firsts[is_trunk]] - before
    rights = ends[is_trunk] + growth[lasts[is_trunk]] - before
    own = table[rows]
    trunks = np.empty(len(rows), UNPLACED)
    trunks["contig"] = own["contig"]
    trunks["query_start"] = np.where(
        own["reverse"], own["query_end"] - rights, own["query_start"] + lefts
    )
    trunks["query_end"] = trunks["query_start"] + rights - lefts
    # Where an unsure interval ends inside a short gap, the bounds are a few bases off.
    return trunks[(lefts >= -FLANK_LENGTH // 2) & (rights - lefts > 2 * FLANK_LENGTH)]
