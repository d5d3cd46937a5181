"""Filling the de Bruijn graph with the ends of a draft's contigs, and then with its reads.

The graph takes a read only with an exact position on the axis, the line of coordinates that is made
from a related genome. Inside sequence which that genome lacks, a read has only a *rough* place: a
fragment's length from its mate. Such a read waits until a node nearby has one of its k-mers, and
takes its position from that node. It then brings nodes of its own, which place the next read:

    contig        ==========>
    placed reads       --------                      these lie on the contig
    rough reads             --------                 this one overlaps them,
                                 --------            and this one overlaps only the one before

So the reads are swept several times, from left to right and from right to left in turn.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.kernels.jit import kernel
from haploom.extension.constraints import NONE, K, kmers_of
from haploom.extension.contig_ends import TAIL, contig_of, side_of
from haploom.extension.debruijn import (
    LEFTWARDS,
    RIGHTWARDS,
    DeBruijn,
    add_read,
    empty_graph,
    exact_start,
)
from haploom.extension.guide_axis import Frames
from haploom.extension.pair_mapping import Pairs, mate_of
from haploom.extension.read_positions import AXIS_START, IS_REVERSE, NO_PLACE, place_intervals

# So many bases at each end of a contig go into the graph.
_END_LENGTH = 300
_SWEEPS = 12


class Exit(NamedTuple):
    """Where a walk leaves a contig."""

    node: int  # That of the end's outermost k-mer.
    direction: int  # RIGHTWARDS or LEFTWARDS.


def fill_graph(
    frames: Frames, pairs: Pairs, places: Ints, is_rough: Flags
) -> tuple[DeBruijn, dict[int, Exit]]:
    """Build the graph. Returns it, and the exit at each end of each unique contig.

    `places` and `is_rough` are from `place_reads`. Rough places are made exact in `places` itself.
    """
    ends = np.flatnonzero(np.repeat(frames.is_unique, 2))
    most_kmers = len(pairs.bases.data) + _END_LENGTH * len(ends)
    graph = empty_graph(frames.axis_length, most_kmers, pairs.fragments.variability)
    exits = _add_ends(graph, frames, ends)
    order = np.argsort(places[:, AXIS_START], kind="stable")
    _add_reads(graph, pairs.bases.data, pairs.bases.offsets, places, is_rough.copy(), order)
    return graph, exits


def _add_ends(graph: DeBruijn, frames: Frames, ends: Ints) -> dict[int, Exit]:
    """Add the bases at each end like a read, but without a mate and without a vote.

    They only mark where the walks start and stop.
    """
    contig_lengths = frames.contigs.lengths[contig_of(ends)]
    lengths = np.minimum(_END_LENGTH, contig_lengths)
    starts = np.where(side_of(ends) == TAIL, contig_lengths - lengths, 0)
    places = place_intervals(frames, ends, starts, lengths)
    faces_right = frames.faces_right(ends)
    no_kmers = np.zeros(0, np.int64)
    no_place = np.array(NO_PLACE)

    exits = {}
    for index, end in enumerate(ends.tolist()):
        bases = frames.contigs.sequence(contig_of(end))[starts[index] :][: lengths[index]]
        kmers = kmers_of(bases, places[index, IS_REVERSE])
        leftmost, rightmost = add_read(graph, kmers, places[index], no_kmers, no_place, weight=0)
        if faces_right[index]:
            exits[end] = Exit(rightmost, RIGHTWARDS)
        else:
            exits[end] = Exit(leftmost, LEFTWARDS)
    return exits


@kernel
def _add_reads(
    graph: DeBruijn, bases: Bases, offsets: Ints, places: Ints, is_rough: Flags, order: Ints
) -> None:
    """Add every read that has an exact place, or that finds one within the sweeps.

    Read r is `bases[offsets[r] : offsets[r + 1]]`, and has row r of `places` and of `is_rough`.
    Both are updated as rough reads are placed. `order` has the reads from left to right.
    """
    is_waiting = places[:, AXIS_START] != NONE
    no_place = np.array(NO_PLACE)
    for sweep in range(_SWEEPS):
        for index in range(len(order)):
            read = order[index if sweep % 2 == 0 else len(order) - 1 - index]
            if not is_waiting[read] or offsets[read + 1] - offsets[read] < K:
                continue
            # The first sweep is for the exact places alone.
            if is_rough[read] and sweep == 0:
                continue
            kmers = kmers_of(bases[offsets[read] : offsets[read + 1]], places[read, IS_REVERSE])
            if is_rough[read]:
                start = exact_start(graph, kmers, places[read, AXIS_START])
                if start == NONE:
                    continue
                places[read, AXIS_START] = start
                is_rough[read] = False
            is_waiting[read] = False

            mate = mate_of(read)
            mate_bases = bases[offsets[mate] : offsets[mate + 1]]
            mate_kmers = kmers_of(mate_bases, places[mate, IS_REVERSE])
            mate_place = no_place if is_rough[mate] else places[mate]
            add_read(graph, kmers, places[read], mate_kmers, mate_place, 1)
