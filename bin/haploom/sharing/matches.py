"""Matches: the runs of equal bases in the alignments of a batch's pairs.

A match says that some bases of one segment, its *source*, are the same as some of another, its
*target*. Both are given as graph positions (`graph/joining.py`). If it is `reverse`, the source is
the reverse complement of the target, and so its first base goes with the target's last.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import MATCH, encode, join_cigars, length_of, operation_of
from haploom.align.base.dynamic_programming import extend
from haploom.align.local.global_aligner import align_pair
from haploom.core.arrays import Bases, Ints, Table, ranges
from haploom.core.bases import reverse_complement
from haploom.core.bundle import read_bundle, write_bundle
from haploom.sharing.batches import Batch

MATCH_RUN = np.dtype([(name, np.int64) for name in ("source", "target", "length", "reverse")])


def align_batch(batch: Batch) -> Table:
    """Return the MATCH_RUNs of all pairs."""
    found = [np.zeros(0, MATCH_RUN)]
    for pair, target_room in zip(batch.pairs, batch.target_rooms.tolist(), strict=True):
        found.append(_matches_of(batch.bases, pair, *target_room))
    return _on_graph(np.concatenate(found), batch.spans)


def write_matches(path: Path, matches: Table) -> None:
    write_bundle(path, {}, matches=matches)


def read_matches(paths: Sequence[Path]) -> Table:
    return np.concatenate([read_bundle(path)["matches"].copy() for path in paths])


def flipped(matches: Table) -> Table:
    """Swap the source and the target of each match."""
    swapped = matches.copy()
    swapped["source"] = matches["target"]
    swapped["target"] = matches["source"]
    return swapped


def part_of(matches: Table, starts: Ints, ends: Ints) -> Table:
    """Cut each match down to an interval of its source."""
    cut_before = starts - matches["source"]
    cut_after = matches["source"] + matches["length"] - ends
    parts = matches.copy()
    parts["source"] = starts
    parts["length"] = ends - starts
    parts["target"] += np.where(matches["reverse"], cut_after, cut_before)
    return parts


def split_sources(matches: Table, cuts: Ints) -> Table:
    """Divide each match before those positions of its source that are among the sorted `cuts`.

    With the cuts 12 and 15, a source from 10 to 20 gives 10 to 12, 12 to 15, and 15 to 20.
    """
    ends = matches["source"] + matches["length"]
    first_cuts = np.searchsorted(cuts, matches["source"], "right")
    part_counts = np.searchsorted(cuts, ends) - first_cuts + 1
    wholes = np.repeat(matches, part_counts)
    bounds = np.concatenate([[0], cuts, [np.iinfo(np.int64).max]])
    bound_before = ranges(first_cuts, part_counts)
    part_starts = np.maximum(bounds[bound_before], wholes["source"])
    part_ends = np.minimum(bounds[bound_before + 1], np.repeat(ends, part_counts))
    return part_of(wholes, part_starts, part_ends)


def split_targets(matches: Table, cuts: Ints) -> Table:
    return flipped(split_sources(flipped(matches), cuts))


def _matches_of(bases: Bases, pair: np.void, target_start: int, target_end: int) -> Table:
    """Align one pair, within its rooms. The matches have positions of the batch."""
    query = bases[pair["room_start"] : pair["room_end"]]
    target = bases[target_start:target_end]
    seeded_query = pair["query_start"] - pair["room_start"], pair["query_end"] - pair["room_start"]
    seeded_target = pair["target_start"] - target_start, pair["target_end"] - target_start
    if pair["reverse"]:
        target = reverse_complement(target)
        seeded_target = len(target) - seeded_target[1], len(target) - seeded_target[0]
    alignment = _align_and_extend(target, query, seeded_target, seeded_query)

    runs = np.flatnonzero(operation_of(alignment.cigar) == MATCH)
    matches = np.empty(len(runs), MATCH_RUN)
    matches["source"] = pair["room_start"] + alignment.query[runs]
    matches["length"] = length_of(alignment.cigar[runs])
    matches["reverse"] = pair["reverse"]
    if pair["reverse"]:
        matches["target"] = target_end - alignment.ref[runs + 1]
    else:
        matches["target"] = target_start + alignment.ref[runs]
    return matches


def _align_and_extend(
    target: Bases, query: Bases, on_target: tuple[int, int], on_query: tuple[int, int]
) -> Alignment:
    """Align an interval of each sequence from end to end, and go on outwards while that gains."""
    target_start, target_end = on_target
    query_start, query_end = on_query
    inner_target = target[target_start:target_end]
    inner_query = query[query_start:query_end]
    if np.array_equal(inner_target, inner_query):
        inner = np.array([encode(MATCH, len(inner_query))])
    else:
        inner = align_pair(inner_target, inner_query)
    head, target_in_head, query_in_head = extend(target[:target_start], query[:query_start], True)
    tail, _, _ = extend(target[target_end:], query[query_end:], False)
    cigar = join_cigars([head, inner, tail])
    return Alignment(target_start - target_in_head, query_start - query_in_head, cigar)


def _on_graph(matches: Table, spans: Table) -> Table:
    """Turn positions of the batch into graph positions, for the matches that may be merged."""

    def spans_at(positions: Ints) -> Table:
        return spans.take(np.searchsorted(spans["start"], positions, "right") - 1)

    matches = split_targets(split_sources(matches, spans["start"]), spans["start"])
    sources = spans_at(matches["source"])
    # As every match leads to an earlier piece or to fixed bases, none can lead in a circle.
    leads_back = spans_at(matches["target"])["movable_in"] < sources["movable_in"]
    matches = matches.compress(leads_back & (sources["is_movable"] == 1))
    for side in "source", "target":
        span = spans_at(matches[side])
        from_start = matches[side] - span["start"]
        from_end = span["length"] - from_start - matches["length"]
        matches[side] = span["graph_position"] + np.where(span["reverse"], from_end, from_start)
        matches["reverse"] ^= span["reverse"]
    return matches
