"""Pairs: an interval of a piece, and an interval of an earlier piece that is the same sequence.

The later interval is the *query*, and the earlier one the *target*. They are found from the seeds
in four steps:

1. Only seeds outside repeats are evidence. The exceptions are a loose end at the locus of its
   target, and a free contig that is nothing but a repeat.
2. Seeds that follow each other closely on one diagonal are a *cluster*. Short clusters are dropped.
3. Where clusters overlap on the query, that with more seeds wins.
4. Neighbouring seeds on one diagonal are joined, however far apart. Each series is a pair.

    query     ------------------rrrrrrrr-----------------rrrrrrrr         r is a transposon
    seeds      | || |  | ||  |              || |  | |  |
    clusters       ===============              ============
    pair       =========================================

So a transposon is shared as a part of the island that it lies in, but not on its own.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import (
    Flags,
    Ints,
    Table,
    changes,
    covered_length,
    find_sorted,
    merge_intervals,
)
from haploom.sharing.occurrences import FLANK, K
from haploom.sharing.pieces import (
    FREE_CONTIG,
    LOOSE_END,
    PLACED,
    REFERENCE_SEQUENCE,
    Pieces,
    locus_distances,
)
from haploom.sharing.seeds import SAME_LOCUS, Seeds

# All are pool positions. The two intervals of a pair begin and end with a seed. An alignment of
# them may be extended, within the query's *room*.
PAIR = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("query_start", "query_end", "target_start", "target_end"),
            *("reverse", "room_start", "room_end"),
        )
    ]
)

# Between two seeds of a cluster: the most bases, and the most by which their diagonals differ.
_MAX_CLUSTER_GAP = 300
_MAX_DRIFT = 100
_MIN_CLUSTER_LENGTH = 50
# To tie two distant loci together, the clusters between them must have this length in all, which is
# a little less than the seeds of a kilobase span. They also need so many clear seeds, as a kilobase
# has that differs by 4%.
_MIN_MOVED_LENGTH = 800
_MIN_MOVED_SEEDS = 40
# A free contig is only a repeat if its other seeds cover fewer bases than this.
_MIN_SINGLE_COPY = 200
# What an unplaced piece needs in common with another piece, unless that is half of it.
_MIN_OVERLAP = 100
# Loci are distant if more bases than this lie between them.
_NEARBY = 10_000
# The most bases without a seed that a pair crosses, or that it is extended by at each end.
_MAX_UNSEEDED = 100_000


class _Hits(NamedTuple):
    """Seeds in the order of the query, with what is known of the two pieces that each joins."""

    query: Ints
    target: Ints
    reverse: Flags
    is_clear: Flags
    piece: Ints
    partner: Ints  # The target's piece.
    distance: Ints  # Between their loci.

    def chosen(self, which: Ints | Flags) -> "_Hits":
        return _Hits._make(column[which] for column in self)

    @property
    def diagonal(self) -> Ints:
        return np.where(self.reverse, self.target + self.query, self.target - self.query)


def find_pairs(pieces: Pieces, seeds: Seeds, kept_loci: Ints | None) -> Table:
    """Return the PAIRs of a span in the order of their queries, whose seeds do not overlap.

    If no pair may lead between loci, `kept_loci` has a row with the locus of each piece. Those of
    the span's free contigs are filled in, for the later spans.
    """
    queries = seeds.table["query"]
    targets = seeds.table["target"]
    hits = _Hits(
        query=queries,
        target=targets,
        reverse=seeds.table["reverse"],
        is_clear=seeds.table["is_clear"],
        piece=pieces.index_at(queries),
        partner=pieces.index_at(targets),
        distance=locus_distances(pieces.loci_at(queries), pieces.loci_at(targets)),
    )
    is_evidence, is_only_repeat = _evidence(pieces, hits, seeds.repeats)
    hits = hits.chosen(is_evidence)
    if kept_loci is not None:
        hits = hits.chosen(_stay_at_one_locus(pieces, hits, kept_loci))
    hits = hits.chosen(_in_best_clusters(pieces, hits, is_only_repeat))
    return _with_room(_joined(hits), pieces, seeds.repeats)


def _evidence(pieces: Pieces, hits: _Hits, repeats: Ints) -> tuple[Flags, Flags]:
    """Step 1. Flag the seeds that count, and the free contigs that are only a repeat."""
    is_single_copy = find_sorted(repeats, hits.query) < 0
    table = pieces.table
    single_copy = hits.query[is_single_copy]
    seeded = merge_intervals(single_copy - FLANK, single_copy + FLANK + 1)
    is_only_repeat = covered_length(seeded, table["start"], table["end"]) < _MIN_SINGLE_COPY
    is_only_repeat &= table["kind"] == FREE_CONTIG
    is_at_locus = _are_loose_ends_at_locus(table["kind"][hits.piece], hits.distance)
    return is_single_copy | is_at_locus | is_only_repeat[hits.piece], is_only_repeat


def _are_loose_ends_at_locus(kinds: Ints, distances: Ints) -> Flags:
    is_at_locus: Flags = (kinds == LOOSE_END) & (distances <= SAME_LOCUS)
    return is_at_locus


def _stay_at_one_locus(pieces: Pieces, hits: _Hits, loci: Ints) -> Flags:
    """Flag the seeds that lead from no locus to another.

    A placed piece has none, and a loose end only those at its locus. A free contig takes the locus
    of the piece that it shares the most seeds with, which may itself have none.
    """
    table = pieces.table
    bounds = np.searchsorted(hits.piece, np.arange(len(table) + 1))
    for piece in np.flatnonzero((table["kind"] == FREE_CONTIG) & (np.diff(bounds) > 0)).tolist():
        own = slice(bounds[piece], bounds[piece + 1])
        partners, counts = np.unique(hits.partner[own], return_counts=True)
        loci[piece] = loci[partners[counts.argmax()]]
    is_at_locus = locus_distances(loci[hits.piece], loci[hits.partner]) <= SAME_LOCUS
    stays: Flags = is_at_locus & (table["kind"][hits.piece] != PLACED)
    return stays


def _in_best_clusters(pieces: Pieces, hits: _Hits, is_only_repeat: Flags) -> Flags:
    """Steps 2 and 3. Flag the seeds of clusters that are long enough, where no better one lies."""
    cluster_of_seed = _clusters(hits)
    sizes = np.bincount(cluster_of_seed)
    by_cluster = np.argsort(cluster_of_seed, kind="stable")
    lasts = by_cluster[np.cumsum(sizes) - 1]
    firsts = by_cluster[np.cumsum(sizes) - sizes]
    lengths = hits.query[lasts] - hits.query[firsts] + K
    clear_seeds = np.bincount(cluster_of_seed, hits.is_clear).astype(np.int64)
    is_long = _are_long_enough(pieces, hits.chosen(firsts), lengths, clear_seeds, is_only_repeat)

    best_cluster = np.full(len(cluster_of_seed), -1)
    worst_first = np.argsort(sizes, kind="stable")
    for cluster in worst_first[is_long[worst_first]].tolist():
        best_cluster[firsts[cluster] : lasts[cluster] + 1] = cluster
    is_in_best: Flags = best_cluster == cluster_of_seed
    return is_in_best


def _clusters(hits: _Hits) -> Ints:
    """Number the clusters, and return that of each seed."""
    by_diagonal = np.lexsort((hits.diagonal, hits.reverse, hits.partner, hits.piece))
    ordered = hits.chosen(by_diagonal)
    starts_band = changes(ordered.piece, ordered.partner, ordered.reverse)
    starts_band[1:] |= np.diff(ordered.diagonal) > _MAX_DRIFT
    bands = np.empty(len(by_diagonal), np.int64)
    bands[by_diagonal] = np.cumsum(starts_band)

    by_band = np.argsort(bands, kind="stable")
    starts_cluster = changes(bands[by_band])
    starts_cluster[1:] |= np.diff(hits.query[by_band]) > _MAX_CLUSTER_GAP
    clusters = np.empty(len(by_band), np.int64)
    clusters[by_band] = np.cumsum(starts_cluster) - 1
    return clusters


def _are_long_enough(
    pieces: Pieces, clusters: _Hits, lengths: Ints, clear_seeds: Ints, is_only_repeat: Flags
) -> Flags:
    """Flag the clusters that may be merged. `clusters` has the first seed of each.

    A cluster is judged with all others of its piece that lead to the same locus, which are one
    *tie*. Each of four cases is enough, as the table under "Each locus once" in docs/method.md
    lists them.
    """
    piece = pieces.table[clusters.piece]
    half_piece = (piece["end"] - piece["start"]) // 2
    is_long = lengths >= np.minimum(_MIN_CLUSTER_LENGTH, half_piece)
    ties = _ties(pieces, clusters)
    tie_lengths = np.bincount(ties, lengths * is_long)[ties]
    tie_seeds = np.bincount(ties, clear_seeds * is_long)[ties]

    has_moved = (tie_lengths >= _MIN_MOVED_LENGTH) & (tie_seeds >= _MIN_MOVED_SEEDS)
    is_nearby = (clusters.distance <= _NEARBY) & (piece["kind"] != FREE_CONTIG)
    # An unplaced piece may be all that was assembled of something longer.
    is_most_of_unplaced = (piece["kind"] != PLACED) & (tie_lengths >= half_piece)
    # The contigs of two drafts end at different places, and so may overlap by little.
    partner_kind = pieces.table["kind"][clusters.partner]
    may_overlap = (piece["kind"] == FREE_CONTIG) & (partner_kind != REFERENCE_SEQUENCE)
    may_overlap |= (piece["kind"] == LOOSE_END) & (partner_kind == LOOSE_END)
    is_overlap = may_overlap & (tie_lengths >= _MIN_OVERLAP)
    is_enough = (has_moved | is_nearby | is_overlap) & ~is_only_repeat[clusters.piece]
    verdicts: Flags = is_long & (is_enough | is_most_of_unplaced)
    return verdicts


def _ties(pieces: Pieces, clusters: _Hits) -> Ints:
    """Give the same number to the clusters of one piece that lead to about the same locus."""
    loci = pieces.loci_at(clusters.target)[:, 0]
    order = np.lexsort((loci, clusters.piece))
    starts_tie = changes(clusters.piece[order])
    starts_tie[1:] |= np.diff(loci[order]) > _NEARBY
    ties = np.empty(len(order), np.int64)
    ties[order] = np.cumsum(starts_tie)
    return ties


def _joined(hits: _Hits) -> Table:
    """Step 4. Make a PAIR, as yet without room, of each series of collinear seeds."""
    target_advance = np.diff(hits.target) * np.where(hits.reverse[1:], -1, 1)
    query_advance = np.diff(hits.query)
    is_first = changes(hits.piece, hits.partner, hits.reverse)
    is_first[1:] |= np.abs(target_advance - query_advance) > _MAX_DRIFT
    is_first[1:] |= (target_advance <= 0) | (query_advance > _MAX_UNSEEDED)
    first = hits.chosen(is_first)
    last = hits.chosen(np.roll(is_first, -1))

    pairs = np.zeros(len(first.query), PAIR)
    pairs["query_start"] = first.query - FLANK
    pairs["query_end"] = last.query - FLANK + K
    pairs["target_start"] = np.minimum(first.target, last.target) - FLANK
    pairs["target_end"] = np.maximum(first.target, last.target) - FLANK + K
    pairs["reverse"] = first.reverse
    return pairs


def _with_room(pairs: Table, pieces: Pieces, repeats: Ints) -> Table:
    """Give each pair the room up to the next pair, the next repeat, or the end of its piece.

    The ends of an unplaced piece are where an assembler gave up, which is mostly inside a repeat.
    There the room goes on to the end, unless that would take a repeat to another locus.
    """
    starts = pairs["query_start"]
    ends = pairs["query_end"]
    piece = pieces.table[pieces.index_at(starts)]
    previous_ends = np.append(0, ends[:-1])[: len(pairs)]
    next_starts = np.append(starts[1:], pieces.table["end"][-1])[: len(pairs)]
    room_starts = np.max([piece["start"], previous_ends, starts - _MAX_UNSEEDED], axis=0)
    room_ends = np.min([piece["end"], next_starts, ends + _MAX_UNSEEDED], axis=0)

    bounds = np.concatenate([[0], repeats, pieces.table["end"][-1:]])
    repeat_before = bounds[np.searchsorted(repeats, starts)] + FLANK
    repeat_after = bounds[np.searchsorted(repeats, ends) + 1] - FLANK
    distances = locus_distances(pieces.loci_at(starts), pieces.loci_at(pairs["target_start"]))
    is_open = _are_loose_ends_at_locus(piece["kind"], distances) | (piece["kind"] == FREE_CONTIG)
    opens_piece = is_open & (room_starts == piece["start"])
    closes_piece = is_open & (room_ends == piece["end"])
    room_starts = np.where(opens_piece, room_starts, np.maximum(room_starts, repeat_before))
    room_ends = np.where(closes_piece, room_ends, np.minimum(room_ends, repeat_after))
    pairs["room_start"] = np.minimum(room_starts, starts)
    pairs["room_end"] = np.maximum(room_ends, ends)
    return pairs
