"""Seeds: the k-mers that a piece shares with an earlier piece, or with the reference.

A sample of the pieces' k-mers is sorted, so that the *occurrences* of each are neighbours. Each
occurrence becomes one seed, which points to one earlier occurrence: the first at its own locus if
there is one, and otherwise the first of all. So a thousand copies of a plasmid give a thousand
seeds for each k-mer, and not half a million.

A k-mer is a *repeat* if one haplotype has it twice, which is so if two of its occurrences have a
walker in common (`walkers.py`):

    occurrence          walkers           occurrence          walkers
    reference           reference, a      reference           reference, a, b
    insertion of b      b, c              insertion of b      b, c
    single-copy, and has moved            a repeat, as b has both

The copies of a repeat differ in some k-mers, and two genes may have a few in common. So a k-mer
counts as lying *in a repeat* if most of the shared k-mers around it are repeats, and as *clear* if
none is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import (
    Bases,
    Flags,
    Ints,
    Table,
    changes,
    distinct,
    find_sorted,
    offsets_of,
)
from haploom.core.steps import is_reverse, segment_index
from haploom.graph.joining import JoinedGraph
from haploom.sharing.pieces import NOWHERE, Pieces, locus_distances
from haploom.sharing.walkers import Walkers

# Long enough to be unique in a human genome by chance, and short enough for 10% divergence.
K = 25
# A k-mer is named by the pool position of its middle base, which is the same on both strands.
FLANK = K // 2
# Pieces whose loci are at most so many bases apart are at the same locus.
SAME_LOCUS = 1000
_SAME_PROJECTION = 20
_SAMPLING = 8
# The k-mers around one are those within so many bases.
_SURROUNDINGS = 100
_BLOCK_LENGTH = 1 << 22
# Most of the reference's k-mers are ruled out by a table with so many slots for each wanted k-mer.
_SLOTS_PER_KMER = 16

SEED = np.dtype(
    [
        ("query", np.int64),  # The pool position in the later piece.
        ("target", np.int64),  # That in the earlier one.
        ("reverse", np.bool_),
        ("is_clear", np.bool_),
    ]
)


class Seeds(NamedTuple):
    table: Table  # Of SEEDs, sorted by query.
    repeats: Ints  # The sorted positions of all k-mers of the pieces in repeats, seeds or not.


class _Occurrences(NamedTuple):
    kmers: Ints  # Hashes.
    positions: Ints

    def chosen(self, which: Ints | Flags) -> "_Occurrences":
        return _Occurrences(self.kmers[which], self.positions[which])


def find_seeds(graph: JoinedGraph, pieces: Pieces, use_reference: bool) -> Seeds:
    """Without `use_reference`, the reference only tells which k-mers are repeats."""
    occurrences = _shared_kmers(graph, pieces)
    positions = occurrences.positions
    is_first = changes(occurrences.kmers)
    segments = segment_index(pieces.steps_at(positions)["step"])
    walkers = Walkers(graph, segments)
    is_repeat = walkers.overlap_in_groups(segments, is_first)

    in_piece = positions >= len(pieces.reference)
    # Which of its copies a repeat belongs to on the reference is for the chains to say.
    is_target = in_piece | (~is_repeat & use_reference)
    targets = _first_targets(occurrences.chosen(is_target), pieces)
    seeds = np.empty(len(targets), SEED)
    seeds["query"] = positions[is_target]
    seeds["target"] = targets
    is_elsewhere = pieces.index_at(targets) != pieces.index_at(seeds["query"])
    seeds = seeds[is_elsewhere & pieces.are_movable(seeds["query"])]
    seeds = seeds[np.argsort(seeds["query"])]
    seeds["reverse"] = pieces.letters_at(seeds["query"]) != pieces.letters_at(seeds["target"])

    order = np.argsort(positions[in_piece])
    along_pool = positions[in_piece][order]
    repeat_shares = _shares_around(along_pool, is_repeat[in_piece][order])
    seeds["is_clear"] = repeat_shares[np.searchsorted(along_pool, seeds["query"])] == 0
    return Seeds(seeds, along_pool[repeat_shares >= 0.5])


def _shared_kmers(graph: JoinedGraph, pieces: Pieces) -> _Occurrences:
    """Return the occurrences of those k-mers of the pieces that have several places in the graph.

    They are sorted by k-mer. Of one k-mer, the fixed ones come first, and then the movable ones.
    """
    origin = len(pieces.reference)
    in_pieces = _joined([_sampled(pieces.others, at, origin) for at in _blocks(pieces.others)])
    found = _joined([_on_reference(pieces.reference, distinct(in_pieces.kmers)), in_pieces])
    found = _without_singles(found.chosen(np.argsort(found.kmers, kind="stable")))

    # Two pieces that pass the same segment have its k-mers at one place.
    steps = pieces.steps_at(found.positions)
    segments = segment_index(steps["step"])
    passed = found.positions - steps["start"]
    in_segment = np.where(is_reverse(steps["step"]), graph.lengths[segments] - 1 - passed, passed)
    places = graph.offsets[segments] + in_segment
    by_place = np.lexsort((places, found.kmers))
    firsts = by_place[changes(found.kmers[by_place], places[by_place])]
    order = np.lexsort((firsts, steps["movable_in"][firsts], found.kmers[firsts]))
    return _without_singles(found.chosen(firsts[order]))


def _without_singles(occurrences: _Occurrences) -> _Occurrences:
    is_first = changes(occurrences.kmers)
    is_last = np.roll(is_first, -1)
    return occurrences.chosen(~(is_first & is_last))


def _on_reference(reference: Bases, wanted: Ints) -> _Occurrences:
    """Find some k-mers, which are sorted, on the reference."""
    slot_count = _SLOTS_PER_KMER * len(wanted) + 1
    is_slot_wanted = np.zeros(slot_count, np.bool_)
    is_slot_wanted[wanted % slot_count] = True
    found = []
    for start in _blocks(reference) if len(wanted) else ():
        block = _sampled(reference, start, origin=0)
        block = block.chosen(is_slot_wanted[block.kmers % slot_count])
        block = block.chosen(find_sorted(wanted, block.kmers) >= 0)
        # Two copies prove a repeat, and a satellite may have millions.
        block = block.chosen(np.argsort(block.kmers, kind="stable"))
        is_first = changes(block.kmers)
        found.append(block.chosen(is_first | np.roll(is_first, 1)))
    return _joined(found)


def _blocks(bases: Bases) -> range:
    return range(0, len(bases), _BLOCK_LENGTH)


def _sampled(bases: Bases, start: int, origin: int) -> _Occurrences:
    """Sample the block that begins at `start`. `origin` is the pool position of `bases`."""
    hashes, starts = all_sampled(bases[start : start + _BLOCK_LENGTH + K - 1], K, _SAMPLING)
    return _Occurrences(hashes.astype(np.int64), starts + origin + start + FLANK)


def _joined(parts: list[_Occurrences]) -> _Occurrences:
    nothing = np.zeros(0, np.int64)
    kmers = np.concatenate([nothing, *(part.kmers for part in parts)])
    return _Occurrences(kmers, np.concatenate([nothing, *(part.positions for part in parts)]))


def _shares_around(positions: Ints, flags: Flags) -> NDArray[np.float64]:
    """Return for each of some sorted positions which share of those around it are flagged."""
    firsts = np.searchsorted(positions, positions - _SURROUNDINGS)
    ends = np.searchsorted(positions, positions + _SURROUNDINGS, "right")
    flags_before = offsets_of(flags.astype(np.int64))
    shares: NDArray[np.float64] = (flags_before[ends] - flags_before[firsts]) / (ends - firsts)
    return shares


def _first_targets(occurrences: _Occurrences, pieces: Pieces) -> Ints:
    """Return for each occurrence the first position of its k-mer at its locus, or else anywhere.

    Of several at the locus, as in a tandem repeat, one at the very same projection goes first.
    """
    kmers, positions = occurrences
    indexes = np.arange(len(positions))
    chosen = _least_in_group(indexes, changes(kmers))

    # Each occurrence is listed for each of its projections, in the order of the reference.
    projections = pieces.projections_at(positions)
    listed, sides = np.nonzero(projections != NOWHERE)
    projected = projections[listed, sides]
    order = np.lexsort((projected, kmers[listed]))
    listed = listed[order]
    loci = pieces.loci_at(positions)
    for tolerance in SAME_LOCUS, _SAME_PROJECTION:
        starts_group = changes(kmers[listed])
        starts_group[1:] |= np.diff(projected[order]) > tolerance
        first_near = indexes.copy()
        np.minimum.at(first_near, listed, _least_in_group(listed, starts_group))
        later = np.flatnonzero(first_near < indexes)
        later = later[locus_distances(loci[later], loci[first_near[later]]) <= SAME_LOCUS]
        chosen[later] = first_near[later]
    return positions[chosen]


def _least_in_group(values: Ints, starts_group: Flags) -> Ints:
    """Give each value the least one of its group of neighbours."""
    least: Ints = np.minimum.reduceat(values, np.flatnonzero(starts_group))
    return least.take(np.cumsum(starts_group) - 1)
