"""Links between the segments of an assembly graph, as long reads, pairs and barcodes show them.

Each function takes the same three things:

    visits     a row for each time that a read runs through a segment (see `mapping/visits.py`)
    lengths    each segment's length
    selected   for each segment, whether it may be linked

It returns a row for each read, pair or barcode that shows a link: the step that the link leaves,
the step that it enters, and the distance between them, which is negative for an overlap. A step is
a segment in one direction. Visits with a mapping quality of 0 are ignored.

A visit's `start` and `end` are where the whole segment's ends would lie on the read. So they may be
outside the read, as they are for this pair from a fragment of 500 bases:

    segments   ====== a ======>            ====== b ======>
    mates            1 -->                      <-- 2
                     |-- 200 -|            |-- 180 -|        the `end` of each mate's visit

The pair links a to b, at a distance of 500 - 200 - 180 = 120.
"""

import numpy as np
import polars as pl

from haploom.core.arrays import Flags, Ints, Table, changes, ranges
from haploom.core.steps import is_reverse, opposite, segment_id, segment_index, step_of
from haploom.formats.gfa.elements import DISTANCE, STEPS, canonical
from haploom.graph.sequence_graph import no_links

# A long read must align to this many bases of a segment, or to this share of a short one.
_MIN_ALIGNED_BASES = 100
_MIN_ALIGNED_SHARE = 0.5
# A barcode is at a segment's end if it has this many reads within this many bases of it.
_MIN_BARCODE_READS = 2
_END_ZONE = 10_000
# A molecule's length is this quantile of how far a barcode's reads spread on one segment.
_MOLECULE_QUANTILE = 0.9


def long_read_links(visits: Table, lengths: Ints, selected: Flags) -> Ints:
    """Link every two selected segments that a read visits, not only neighbours.

    The distance is along the graph if one hit has both segments, and else along the read. A read
    that shows a link several times, as with several hits or passes, gives it once.
    """
    sizes = lengths[segment_index(visits["step"])]
    is_long_enough = visits["aligned"] >= np.minimum(_MIN_ALIGNED_BASES, _MIN_ALIGNED_SHARE * sizes)
    kept = np.flatnonzero(_is_usable(visits, selected) & is_long_enough)
    earlier, later = _pairs_within(visits["read"][kept])
    first, second = visits[kept[earlier]], visits[kept[later]]
    first_sizes = sizes[kept[earlier]]

    in_one_hit = first["hit"] == second["hit"]
    along_graph = second["offset"] - first["offset"] - first_sizes
    along_read = second["start"] - first["end"]
    distances = np.where(in_one_hit, along_graph, along_read)
    # Two hits of a read on one segment, with something between them, do not make it a loop.
    # They are told by the segment's seeming to overlap itself by half or more.
    on_one_segment = segment_id(first["step"]) == segment_id(second["step"])
    is_false_loop = on_one_segment & ~in_one_hit & (-2 * distances >= first_sizes)
    links = np.column_stack([first["step"], second["step"], distances])
    return _once_for_each_read(links[~is_false_loop], first["read"][~is_false_loop])


def _once_for_each_read(links: Ints, reads: Ints) -> Ints:
    """Of a read's links between the same two ends, keep the one whose distance is nearest to 0."""
    sources, targets = canonical(links[:, STEPS]).T
    order = np.lexsort((abs(links[:, DISTANCE]), targets, sources, reads))
    return links[np.sort(order[changes(reads[order], sources[order], targets[order])])]


def pair_links(visits: Table, lengths: Ints, selected: Flags) -> Ints:
    """Link the segments of two mates, which face each other.

    The fragment length is the median over the pairs that lie on one segment. Without such pairs
    there are no links.
    """
    visits = visits[_is_usable(visits, selected)]
    # Mates have neighbouring numbers.
    earlier, later = _pairs_within(visits["read"] // 2)
    first, second = visits[earlier], visits[later]
    are_mates = first["read"] != second["read"]
    # From the start of each mate to the end of its segment that it points at.
    spans = first["end"] + second["end"]
    sources, targets = first["step"], opposite(second["step"])

    face_on_one_segment = are_mates & (sources == targets)
    if not face_on_one_segment.any():
        return no_links()
    fragment_lengths = (spans - lengths[segment_index(sources)])[face_on_one_segment]
    fragment_length = int(np.median(fragment_lengths))

    on_two_segments = segment_id(sources) != segment_id(targets)
    is_link = are_mates & on_two_segments & (spans <= 2 * fragment_length)
    links = np.column_stack([sources, targets, fragment_length - spans])
    return links.compress(is_link, axis=0)


def barcode_links(visits: Table, barcodes: Ints, lengths: Ints, selected: Flags) -> Ints:
    """Link the ends of two segments once for each barcode that is at both.

    `barcodes` has each read's barcode as a number, or -1. The distance is rough: it is 0 if two
    ends have all their barcodes in common, and nears a molecule's length as they share fewer.
    """
    visits = visits[_is_usable(visits, selected) & (barcodes[visits["read"]] >= 0)]
    reads = _place_barcoded_reads(visits, barcodes, lengths)
    at_ends = _barcodes_at_ends(reads)
    # The join puts "_right" after the names of the second end's columns.
    shared = at_ends.join(at_ends, "barcode").filter(pl.col("segment") < pl.col("segment_right"))
    in_common = pl.len().over("end", "end_right")
    share = in_common / pl.max_horizontal("barcodes_at_end", "barcodes_at_end_right")
    distance = _molecule_length(reads) * (1 - share)
    links = shared.select(source="end", target="entry_right", distance=distance.cast(pl.Int64))
    return links.sort(pl.all()).to_numpy().astype(np.int64)


def _place_barcoded_reads(visits: Table, barcodes: Ints, lengths: Ints) -> pl.DataFrame:
    """Tabulate where each read starts on its segment, and which end of the segment is nearer.

    An end is named by the step that leaves through it.
    """
    steps = visits["step"]
    sizes = lengths[segment_index(steps)]
    offsets = np.where(is_reverse(steps), visits["end"], -visits["start"])
    is_in_first_half = 2 * offsets < sizes
    return pl.DataFrame(
        {
            "barcode": barcodes[visits["read"]],
            "segment": segment_id(steps),
            "offset": offsets,
            "end": step_of(segment_id(steps), is_in_first_half),
            "distance_to_end": np.minimum(offsets, sizes - offsets),
        }
    )


def _barcodes_at_ends(reads: pl.DataFrame) -> pl.DataFrame:
    """Make a row for each end and each barcode at it. `entry` is the step that enters there."""
    near_ends = reads.filter(pl.col("distance_to_end") <= _END_ZONE)
    counted = near_ends.group_by("barcode", "segment", "end").len()
    at_ends = counted.filter(pl.col("len") >= _MIN_BARCODE_READS).drop("len")
    return at_ends.with_columns(
        entry=pl.Series(opposite(at_ends["end"].to_numpy())),
        barcodes_at_end=pl.len().over("end"),
    )


def _molecule_length(reads: pl.DataFrame) -> float:
    spread = pl.col("offset").max() - pl.col("offset").min()
    spreads = reads.group_by("barcode", "segment").agg(spread=spread)["spread"].to_numpy()
    return float(np.quantile(spreads, _MOLECULE_QUANTILE)) if len(spreads) else 0.0


def _is_usable(visits: Table, selected: Flags) -> Flags:
    is_usable: Flags = (visits["quality"] > 0) & selected[segment_index(visits["step"])]
    return is_usable


def _pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Return all pairs of indexes i < j at which a sorted array has the same value.

    For [5, 5, 5, 8] they are [0, 0, 1] and [1, 2, 2].
    """
    starts_group = changes(groups)
    group_ends = np.append(np.flatnonzero(starts_group)[1:], len(groups))
    group_of_index = np.cumsum(starts_group) - 1
    indexes = np.arange(len(groups))
    later_in_group = group_ends[group_of_index] - indexes - 1
    return np.repeat(indexes, later_in_group), ranges(indexes + 1, later_in_group)
