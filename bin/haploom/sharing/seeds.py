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

Seeds are made slice by slice of the k-mers (`occurrences.py`), and then used *span* by span of the
pool. A span is some whole pieces.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, Ints, Table, changes, offsets_of
from haploom.core.steps import is_reverse, segment_index
from haploom.graph.joining import JoinedGraph
from haploom.sharing.occurrences import Occurrences, dealt, slice_count, sliced_occurrences
from haploom.sharing.pieces import NOWHERE, Pieces, locus_distances
from haploom.sharing.walkers import Walkers

# Pieces whose loci are at most so many bases apart are at the same locus.
SAME_LOCUS = 1000
_SAME_PROJECTION = 20
# The k-mers around one are those within so many bases.
_SURROUNDINGS = 100

# An occurrence of a shared k-mer in a piece, with the occurrence that it points to.
_SHARED = np.dtype([("query", np.int64), ("target", np.int64), ("is_repeat", np.bool_)])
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


def find_seeds(graph: JoinedGraph, pieces: Pieces, use_reference: bool) -> Iterator[Seeds]:
    """Yield those of each span. Without `use_reference`, the reference only tells the repeats."""
    slices = sliced_occurrences(pieces)
    shared = []
    is_passed = np.zeros(len(graph.lengths), np.bool_)
    # Each slice is freed once it has been used, and so is each span.
    while slices:
        shared.append(_shared_kmers(graph, pieces, Occurrences.joined(slices.pop())))
        is_passed[_segments_at(pieces, shared[-1].positions)] = True
    walkers = Walkers(graph, np.flatnonzero(is_passed))

    span_count = slice_count(pieces)
    span_length = 1 + len(pieces.others) // span_count
    span_of_piece = (pieces.table["start"] - len(pieces.reference)) // span_length
    spans: list[list[Table]] = [[] for _ in range(span_count)]
    while shared:
        found = _with_targets(shared.pop(), pieces, walkers, use_reference)
        numbers = span_of_piece[pieces.index_at(found["query"])]
        for parts, own in zip(spans, dealt(numbers, span_count), strict=True):
            parts.append(found[own])
    while spans:
        yield _seeds_of(np.concatenate(spans.pop(0)), pieces)


def _segments_at(pieces: Pieces, positions: Ints) -> Ints:
    return segment_index(pieces.steps_at(positions)["step"])


def _with_targets(
    occurrences: Occurrences, pieces: Pieces, walkers: Walkers, use_reference: bool
) -> Table:
    """Return those occurrences of a slice that lie in the pieces, as _SHARED records."""
    positions = occurrences.positions
    is_first = changes(occurrences.kmers)
    is_repeat = walkers.overlap_in_groups(_segments_at(pieces, positions), is_first)
    in_piece = positions >= len(pieces.reference)
    # Which of its copies a repeat belongs to on the reference is for the chains to say.
    is_target = in_piece | (~is_repeat & use_reference)
    found = np.empty(np.count_nonzero(in_piece), _SHARED)
    found["query"] = positions[in_piece]
    found["target"] = _first_targets(occurrences.chosen(is_target), pieces)[in_piece[is_target]]
    found["is_repeat"] = is_repeat[in_piece]
    return found


def _seeds_of(shared: Table, pieces: Pieces) -> Seeds:
    """Make the seeds of a span from its _SHARED records."""
    shared = shared[np.argsort(shared["query"])]
    queries = shared["query"].copy()
    repeat_shares = _shares_around(queries, shared["is_repeat"])
    is_seed = pieces.index_at(shared["target"]) != pieces.index_at(queries)
    is_seed &= pieces.are_movable(queries)
    seeds = np.empty(np.count_nonzero(is_seed), SEED)
    seeds["query"] = queries[is_seed]
    seeds["target"] = shared["target"][is_seed]
    seeds["reverse"] = pieces.letters_at(seeds["query"]) != pieces.letters_at(seeds["target"])
    seeds["is_clear"] = repeat_shares[is_seed] == 0
    return Seeds(seeds, queries[repeat_shares >= 0.5])


def _shared_kmers(graph: JoinedGraph, pieces: Pieces, found: Occurrences) -> Occurrences:
    """Return the occurrences of those k-mers of the pieces that have several places in the graph.

    They are sorted by k-mer. Of one k-mer, the fixed ones come first, and then the movable ones.
    """
    found = _without_singles(found.by_kmer())
    is_first = changes(found.kmers)
    is_in_a_piece = found.positions[np.roll(is_first, -1)] >= len(pieces.reference)
    found = found.chosen(is_in_a_piece[np.cumsum(is_first) - 1])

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


def _without_singles(occurrences: Occurrences) -> Occurrences:
    is_first = changes(occurrences.kmers)
    is_last = np.roll(is_first, -1)
    return occurrences.chosen(~(is_first & is_last))


def _shares_around(positions: Ints, flags: Flags) -> NDArray[np.float64]:
    """Return for each of some sorted positions which share of those around it are flagged."""
    firsts = np.searchsorted(positions, positions - _SURROUNDINGS)
    ends = np.searchsorted(positions, positions + _SURROUNDINGS, "right")
    flags_before = offsets_of(flags.astype(np.int64))
    shares: NDArray[np.float64] = (flags_before[ends] - flags_before[firsts]) / (ends - firsts)
    return shares


def _first_targets(occurrences: Occurrences, pieces: Pieces) -> Ints:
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
