"""Pairs: an interval of a piece, and an interval of an earlier piece that is the same sequence.

The later interval is the *query*, and the earlier one the *target*. They are found from the seeds
in four steps:

1. Only seeds outside repeats are evidence. The exceptions tie no two loci together: a loose end at
   the locus of its target, and a free contig that is nothing but a repeat.
2. Seeds that follow each other closely on one diagonal are a *run*. Short runs are dropped.
3. Where runs overlap on the query, that with more seeds wins.
4. Neighbouring seeds on one diagonal are joined, however far apart. Each series is a pair.

    query     ------------------rrrrrrrr-----------------rrrrrrrr         r is a transposon
    seeds      | || |  | ||  |              || |  | |  |
    runs       ===============              ============
    pair       =========================================

So a transposon is shared as a part of the island that it lies in, but never on its own.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Flags, Ints, Table, changes, covered_length, find_sorted, merge_intervals
from haploom.sharing.pieces import (
    FREE_CONTIG,
    LOOSE_END,
    PLACED,
    REFERENCE_SEQUENCE,
    Pieces,
    locus_distances,
)
from haploom.sharing.seeds import FLANK, SAME_LOCUS, K, Seeds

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

# Between two seeds of a run: the most bases, and the most by which their diagonals differ.
_MAX_RUN_GAP = 300
_MAX_DRIFT = 100
_MIN_RUN_LENGTH = 50
# To tie two distant loci together, the runs between them must have this length in all, which is a
# little less than the seeds of a kilobase span. They also need so many clear seeds, as a kilobase
# has that differs by 4%.
_MIN_MOVED_LENGTH = 800
_MIN_MOVED_SEEDS = 40
# A free contig is only a repeat if its other seeds cover fewer bases than this.
_MIN_SINGLE_COPY = 200
# Loci are distant if more bases than this lie between them.
_NEARBY = 10_000
# The most bases without a seed that a pair crosses, or that it is extended by at each end.
_MAX_UNSEEDED = 100_000


class _Links(NamedTuple):
    """Seeds in the order of the query, with what is known of the two pieces that each links."""

    query: Ints
    target: Ints
    reverse: Flags
    is_clear: Flags
    piece: Ints
    partner: Ints  # The target's piece.
    distance: Ints  # Between their loci.

    def chosen(self, which: Ints | Flags) -> "_Links":
        return _Links._make(column[which] for column in self)

    @property
    def diagonal(self) -> Ints:
        return np.where(self.reverse, self.target + self.query, self.target - self.query)


def find_pairs(pieces: Pieces, seeds: Seeds, between_loci: bool) -> Table:
    """Return the PAIRs in the order of their queries, whose seeds do not overlap."""
    queries = seeds.table["query"]
    targets = seeds.table["target"]
    links = _Links(
        query=queries,
        target=targets,
        reverse=seeds.table["reverse"],
        is_clear=seeds.table["is_clear"],
        piece=pieces.index_at(queries),
        partner=pieces.index_at(targets),
        distance=locus_distances(pieces.loci_at(queries), pieces.loci_at(targets)),
    )
    is_evidence, is_only_repeat = _evidence(pieces, links, seeds.repeats)
    links = links.chosen(is_evidence)
    if not between_loci:
        links = links.chosen(_stay_at_one_locus(pieces, links))
    links = links.chosen(_in_best_runs(pieces, links, is_only_repeat))
    return _with_room(_joined(links), pieces, seeds.repeats)


def _evidence(pieces: Pieces, links: _Links, repeats: Ints) -> tuple[Flags, Flags]:
    """Step 1. Flag the seeds that count, and the free contigs that are only a repeat."""
    is_single_copy = find_sorted(repeats, links.query) < 0
    table = pieces.table
    single_copy = links.query[is_single_copy]
    seeded = merge_intervals(single_copy - FLANK, single_copy + FLANK + 1)
    is_only_repeat = covered_length(seeded, table["start"], table["end"]) < _MIN_SINGLE_COPY
    is_only_repeat &= table["kind"] == FREE_CONTIG
    is_at_locus = (table["kind"][links.piece] == LOOSE_END) & (links.distance <= SAME_LOCUS)
    return is_single_copy | is_at_locus | is_only_repeat[links.piece], is_only_repeat


def _stay_at_one_locus(pieces: Pieces, links: _Links) -> Flags:
    """Flag the seeds that keep the graph linear along the reference.

    A placed piece has none, and a loose end only those at its locus. A free contig takes the locus
    of the piece that it shares the most seeds with, which may itself have none.
    """
    table = pieces.table
    loci = np.column_stack([table["left"], table["right"]])
    bounds = np.searchsorted(links.piece, np.arange(len(table) + 1))
    for piece in np.flatnonzero((table["kind"] == FREE_CONTIG) & (np.diff(bounds) > 0)).tolist():
        own = slice(bounds[piece], bounds[piece + 1])
        partners, counts = np.unique(links.partner[own], return_counts=True)
        loci[piece] = loci[partners[counts.argmax()]]
    is_at_locus = locus_distances(loci[links.piece], loci[links.partner]) <= SAME_LOCUS
    stays: Flags = is_at_locus & (table["kind"][links.piece] != PLACED)
    return stays


def _in_best_runs(pieces: Pieces, links: _Links, is_only_repeat: Flags) -> Flags:
    """Steps 2 and 3. Flag the seeds of runs that are long enough, where no better run lies."""
    run_of_seed = _runs(links)
    sizes = np.bincount(run_of_seed)
    by_run = np.argsort(run_of_seed, kind="stable")
    lasts = by_run[np.cumsum(sizes) - 1]
    firsts = by_run[np.cumsum(sizes) - sizes]
    lengths = links.query[lasts] - links.query[firsts] + K
    clear_seeds = np.bincount(run_of_seed, links.is_clear).astype(np.int64)
    is_long = _are_long_enough(pieces, links.chosen(firsts), lengths, clear_seeds, is_only_repeat)

    best_run = np.full(len(run_of_seed), -1)
    worst_first = np.argsort(sizes, kind="stable")
    for run in worst_first[is_long[worst_first]].tolist():
        best_run[firsts[run] : lasts[run] + 1] = run
    is_in_best: Flags = best_run == run_of_seed
    return is_in_best


def _runs(links: _Links) -> Ints:
    """Number the runs, and return that of each seed."""
    by_diagonal = np.lexsort((links.diagonal, links.reverse, links.partner, links.piece))
    ordered = links.chosen(by_diagonal)
    starts_band = changes(ordered.piece, ordered.partner, ordered.reverse)
    starts_band[1:] |= np.diff(ordered.diagonal) > _MAX_DRIFT
    bands = np.empty(len(by_diagonal), np.int64)
    bands[by_diagonal] = np.cumsum(starts_band)

    by_band = np.argsort(bands, kind="stable")
    starts_run = changes(bands[by_band])
    starts_run[1:] |= np.diff(links.query[by_band]) > _MAX_RUN_GAP
    runs = np.empty(len(by_band), np.int64)
    runs[by_band] = np.cumsum(starts_run) - 1
    return runs


def _are_long_enough(
    pieces: Pieces, runs: _Links, lengths: Ints, clear_seeds: Ints, is_only_repeat: Flags
) -> Flags:
    """Judge the runs, of which `runs` has the first seeds."""
    piece = pieces.table[runs.piece]
    half_piece = (piece["end"] - piece["start"]) // 2
    is_long = lengths >= np.minimum(_MIN_RUN_LENGTH, half_piece)
    ties = _ties(pieces, runs)
    tie_lengths = np.bincount(ties, lengths * is_long)[ties]
    tie_seeds = np.bincount(ties, clear_seeds * is_long)[ties]

    has_moved = (tie_lengths >= _MIN_MOVED_LENGTH) & (tie_seeds >= _MIN_MOVED_SEEDS)
    is_nearby = (runs.distance <= _NEARBY) & (piece["kind"] != FREE_CONTIG)
    # An unplaced piece may be all that was assembled of something longer.
    is_most_of_unplaced = (piece["kind"] != PLACED) & (tie_lengths >= half_piece)
    # The contigs of two drafts end at different places, and so may overlap by little.
    partner_kind = pieces.table["kind"][runs.partner]
    may_overlap = (piece["kind"] == FREE_CONTIG) & (partner_kind != REFERENCE_SEQUENCE)
    may_overlap |= (piece["kind"] == LOOSE_END) & (partner_kind == LOOSE_END)
    is_overlap = may_overlap & (tie_lengths >= _MIN_SINGLE_COPY)
    is_enough = (has_moved | is_nearby | is_overlap) & ~is_only_repeat[runs.piece]
    verdicts: Flags = is_long & (is_enough | is_most_of_unplaced)
    return verdicts


def _ties(pieces: Pieces, runs: _Links) -> Ints:
    """Give the same number to the runs of one piece that lead to about the same locus."""
    loci = pieces.loci_at(runs.target)[:, 0]
    order = np.lexsort((loci, runs.piece))
    starts_tie = changes(runs.piece[order])
    starts_tie[1:] |= np.diff(loci[order]) > _NEARBY
    ties = np.empty(len(order), np.int64)
    ties[order] = np.cumsum(starts_tie)
    return ties


def _joined(links: _Links) -> Table:
    """Step 4. Make a PAIR, as yet without room, of each series of collinear seeds."""
    target_advance = np.diff(links.target) * np.where(links.reverse[1:], -1, 1)
    query_advance = np.diff(links.query)
    is_first = changes(links.piece, links.partner, links.reverse)
    is_first[1:] |= np.abs(target_advance - query_advance) > _MAX_DRIFT
    is_first[1:] |= (target_advance <= 0) | (query_advance > _MAX_UNSEEDED)
    first = links.chosen(is_first)
    last = links.chosen(np.roll(is_first, -1))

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
    There the room goes on to the end.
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
    is_unplaced = piece["kind"] != PLACED
    opens_piece = is_unplaced & (room_starts == piece["start"])
    closes_piece = is_unplaced & (room_ends == piece["end"])
    room_starts = np.where(opens_piece, room_starts, np.maximum(room_starts, repeat_before))
    room_ends = np.where(closes_piece, room_ends, np.minimum(room_ends, repeat_after))
    pairs["room_start"] = np.minimum(room_starts, starts)
    pairs["room_end"] = np.maximum(room_ends, ends)
    return pairs
