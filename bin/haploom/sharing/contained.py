"""Pairs for the unplaced pieces that lie, whole and nearly unchanged, in an earlier piece.

A draft's contig often lies wholly in what a finished genome has as one insertion. The seeds of its
repeats point to the first copies of those, which may be anywhere, and so would leave holes. But one
seed is enough to say where the whole contig lies, if its bases then agree from end to end.

    insertion   ------r1------r2------
    contig                 ---r2---        the seeds in r2 point to r1, and the others are right
"""

from itertools import pairwise

import numpy as np

from haploom.core.arrays import Flags, Ints, Table, changes, covered_length, covered_twice
from haploom.core.bases import reverse_complement
from haploom.sharing.homologies import PAIR
from haploom.sharing.pieces import FREE_CONTIG, LOOSE_END, PLACED, Pieces, locus_distances
from haploom.sharing.seeds import SAME_LOCUS, Seeds

_DIAGONALS_TRIED = 4
_MAX_MISMATCH_SHARE = 0.002


def contained_pairs(pieces: Pieces, seeds: Seeds, between_loci: bool) -> Table:
    """Return one PAIR for each such piece of a span."""
    hits = seeds.table
    owners, partners = pieces.index_at(hits["query"]), pieces.index_at(hits["target"])
    kinds = pieces.table["kind"]
    distances = locus_distances(pieces.loci_at(hits["query"]), pieces.loci_at(hits["target"]))
    # A loose end that is only a transposon must not tie its locus to that of another copy.
    may_move = (distances <= SAME_LOCUS) | (hits["is_clear"] & between_loci)
    is_wanted = (kinds[owners] == FREE_CONTIG) | ((kinds[owners] == LOOSE_END) & may_move)
    is_wanted &= kinds[partners] == PLACED
    hits, owners = hits[is_wanted], owners[is_wanted]

    found = []
    for first, last in pairwise([*np.flatnonzero(changes(owners)).tolist(), len(owners)]):
        if pair := _whole_pair(pieces, int(owners[first]), hits[first:last]):
            found.append(pair)
    return np.array(found, PAIR)


def with_contained(pairs: Table, whole: Table, pieces: Pieces) -> Table:
    """Put the contained pairs of all spans in the place of the other pairs of their pieces."""
    whole = whole[~_meet_at_third_locus(whole, pieces)]
    is_replaced = np.isin(
        pieces.index_at(pairs["query_start"]), pieces.index_at(whole["query_start"])
    )
    joined = np.concatenate([pairs[~is_replaced], whole])
    return joined[np.argsort(joined["query_start"], kind="stable")]


def _meet_at_third_locus(whole: Table, pieces: Pieces) -> Flags:
    """Flag the loose ends that overlap another in a far insertion, and so may be of two copies."""
    starts, ends = whole["target_start"], whole["target_end"]
    distances = locus_distances(pieces.loci_at(whole["query_start"]), pieces.loci_at(starts))
    is_loose = pieces.table["kind"][pieces.index_at(whole["query_start"])] == LOOSE_END
    is_far = is_loose & (distances > SAME_LOCUS)
    twice = covered_twice(starts[is_far], ends[is_far])
    found: Flags = is_far & (covered_length(twice, starts, ends) > 0)
    return found


def _whole_pair(pieces: Pieces, piece: int, hits: Table) -> tuple[int, ...] | None:
    """Try the places that most seeds point to, and return the fields of the best as a PAIR."""
    start, end = pieces.table[["start", "end"]][piece].tolist()
    bases = pieces.bases(start, end)
    before: Ints = np.where(hits["reverse"], end - 1 - hits["query"], hits["query"] - start)
    places, firsts, votes = np.unique(
        2 * (hits["target"] - before) + hits["reverse"], return_index=True, return_counts=True
    )
    options = []
    for index in np.argsort(-votes, kind="stable")[:_DIAGONALS_TRIED].tolist():
        target_start, reverse = divmod(int(places[index]), 2)
        target_end = target_start + len(bases)
        (partner,) = pieces.table[
            pieces.index_at(hits["target"][firsts[index] : firsts[index] + 1])
        ]
        if partner["start"] <= target_start and target_end <= partner["end"]:
            own = reverse_complement(bases) if reverse else bases
            mismatches = int(np.count_nonzero(own != pieces.bases(target_start, target_end)))
            options.append(
                (mismatches, (start, end, target_start, target_end, reverse, start, end))
            )
    mismatches, pair = min(options, default=(len(bases), None))
    return pair if mismatches <= _MAX_MISMATCH_SHARE * len(bases) else None
