"""Links from long reads, pairs and barcodes: a row for each of those that shows one."""

import numpy as np
import polars as pl

from haploom.arrays import Flags, Ints, Table, changes, ranges

_FEWEST_ALIGNED, _LEAST_SHARE = 100, 0.5
_END_ZONE, _FEWEST_BARCODE_READS = 10_000, 2


def long_read_links(visits: Table, lengths: Ints, selected: Flags) -> Ints:
    """Between every two selected segments of a read: along its path, or else along the read."""
    sizes = lengths[(visits["step"] >> 1) - 1]
    is_sure = (visits["quality"] > 0) & (
        visits["aligned"] >= np.minimum(_FEWEST_ALIGNED, _LEAST_SHARE * sizes)
    )
    kept = np.flatnonzero(is_sure & selected[(visits["step"] >> 1) - 1])
    earlier, later = _pairs_within(visits["read"][kept])
    first, second = visits[kept[earlier]], visits[kept[later]]
    along_path = second["offset"] - first["offset"] - sizes[kept[earlier]]
    distances = np.where(first["hit"] == second["hit"], along_path, second["start"] - first["end"])
    # Two hits of a read on one segment, with something between them, do not make it a loop.
    is_link = (
        (first["step"] >> 1 != second["step"] >> 1)
        | (first["hit"] == second["hit"])
        | (2 * distances > -sizes[kept[earlier]])
    )
    return np.column_stack([first["step"], second["step"], distances]).compress(is_link, 0)


def pair_links(visits: Table, lengths: Ints, selected: Flags) -> Ints:
    """The fragments' length is that of the pairs that lie on one segment."""
    visits = visits[(visits["quality"] > 0) & selected[(visits["step"] >> 1) - 1]]
    earlier, later = _pairs_within(visits["read"] >> 1)
    first, second = visits[earlier], visits[later]
    are_mates, spans = first["read"] != second["read"], first["end"] + second["end"]
    together = are_mates & (first["step"] == second["step"] ^ 1)
    if not together.any():
        return np.zeros((0, 3), np.int64)
    fragments = (spans - lengths[(first["step"] >> 1) - 1])[together]
    fragment = int(np.median(fragments))
    is_link = are_mates & (first["step"] >> 1 != second["step"] >> 1) & (spans <= 2 * fragment)
    return np.column_stack([first["step"], second["step"] ^ 1, fragment - spans]).compress(
        is_link, 0
    )


def barcode_links(visits: Table, barcodes: Ints, lengths: Ints, selected: Flags) -> Ints:
    """Between segment ends that share barcodes. The more they share, the nearer they count."""
    visits = visits[
        (visits["quality"] > 0)
        & selected[(visits["step"] >> 1) - 1]
        & (barcodes[visits["read"]] >= 0)
    ]
    sizes = lengths[(visits["step"] >> 1) - 1]
    offsets = np.where(visits["step"] & 1, visits["end"], -visits["start"])
    # An end is the step that leaves through it.
    reads = pl.DataFrame(
        {
            "barcode": barcodes[visits["read"]],
            "end": visits["step"] & ~1 | (2 * offsets < sizes),
            "depth": np.minimum(offsets, sizes - offsets),
            "offset": offsets,
        }
    )
    extents = reads.group_by("barcode", pl.col("end") // 2).agg(
        pl.col("offset").max() - pl.col("offset").min()
    )
    molecule = np.quantile(extents["offset"].to_numpy(), 0.9) if len(extents) else 0
    near = reads.filter(pl.col("depth") <= _END_ZONE).group_by("barcode", "end").len()
    near = near.filter(pl.col("len") >= _FEWEST_BARCODE_READS).select(
        "barcode", "end", total=pl.len().over("end")
    )
    shared = near.join(near, "barcode").filter(pl.col("end") // 2 < pl.col("end_right") // 2)
    share = pl.len().over("end", "end_right") / pl.max_horizontal("total", "total_right")
    links = shared.select(
        "end", pl.col("end_right") ^ 1, distance=(molecule * (1 - share)).cast(pl.Int64)
    )
    return links.sort(pl.all()).to_numpy().astype(np.int64)


def _pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Every two indexes, in order, that have the same of some sorted values."""
    ends = np.append(np.flatnonzero(changes(groups))[1:], len(groups))[
        np.cumsum(changes(groups)) - 1
    ]
    indexes = np.arange(len(groups))
    return np.repeat(indexes, ends - indexes - 1), ranges(indexes + 1, ends - indexes - 1)
