"""Where the ends of a draft's contigs lie on the guide, which is a related genome.

Reads are assembled by position, so contigs and reads need one line of coordinates, the *axis*. It
is the guide with a margin on both sides, followed by a spare stretch for every contig. An end that
does not align to the guide lies in its contig's spare stretch, much as AlignGraph (Bao, Jiang and
Girke 2014) appends inserted k-mers to the genome.

    axis   | margin | the guide's sequences | margin | contig 0 | contig 1 | ... | margin |

The *frame* of an end turns a position on its contig into one on the axis. It is the diagonal on
which the contig's outermost alignment at that end finishes, continued without gaps past the end.
Each end has its own, since indels or a rearrangement may lie between the two. For example:

    contig      bases 100 to 899 of 1,000 align forwards, with a deletion of 50 on the way
    axis        from 25,100 to 25,949
    head        base p lies at 25,000 + p, so a read that starts at -30 lies at 24,970
    tail        base p lies at 25,050 + p
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.core.arrays import Flags, Ints, Table, weighted_median
from haploom.core.store import SequenceStore
from haploom.extension.constraints import K
from haploom.extension.contig_ends import HEAD, NO_END, TAIL, contig_of, end_of, side_of
from haploom.extension.pair_mapping import QUALITY, SEQUENCE, START, SURE_QUALITY, UNMAPPED, Pairs

# Room for what hangs over the guide's ends, and over the last spare stretch.
MARGIN = 20_000
# A unique contig's depth, as a multiple of the usual depth. With more, it is a repeat.
_LEAST_DEPTH = 0.2
_MOST_DEPTH = 1.6
# A shorter chain gives no frame, unless it covers half of its contig.
_SHORTEST_CHAIN = 300


@dataclass(frozen=True)
class Frames:
    """In an end's frame, base p of its contig lies at `origin + p`, or at `origin - p` in reverse.

    `origins` and `reverse` have a value for each end, in the numbering of `contig_ends.py`.
    """

    contigs: SequenceStore
    # Of each contig. Only unique contigs are extended, and only they give reads their place.
    is_unique: Flags
    origins: Ints
    reverse: Ints  # 1 if the contig runs against the axis at this end, else 0.
    axis_length: int

    @classmethod
    def of(cls, contigs: SequenceStore, chains: Table, pairs: Pairs, guide_size: int) -> Self:
        """Find the frames from `chains`, the contigs' alignments to the guide."""
        lengths = contigs.lengths
        is_unique = _is_unique(lengths, pairs)
        # The spare stretches are laid out as the store is, with room before each unique contig.
        room = np.cumsum(is_unique) * 4 * pairs.fragments.longest
        spare_starts = guide_size + 2 * MARGIN + contigs.starts + room
        origins = np.repeat(spare_starts, 2)
        reverse = np.zeros(len(origins), np.int64)

        spans = chains["query_end"] - chains["query_start"]
        chains = chains[spans >= np.minimum(_SHORTEST_CHAIN, lengths[chains["contig"]] // 2)]
        for side in HEAD, TAIL:
            # Where several chains give an end a frame, the last assignment stays.
            ordered = _outermost_last(chains, side)
            ends = end_of(ordered["contig"], side)
            chain_origins = _origins(ordered, side)
            positions = _end_positions(ends, lengths, chain_origins, ordered["reverse"])
            fits = (positions > MARGIN // 2) & (positions < MARGIN + guide_size + MARGIN // 2)
            origins[ends[fits]] = chain_origins[fits]
            reverse[ends[fits]] = ordered["reverse"][fits]

        axis_length = int(spare_starts[-1] + lengths[-1]) + MARGIN
        return cls(contigs, is_unique, origins, reverse, axis_length)

    def positions(self, ends: Ints) -> Ints:
        """Where each of the ends lies on the axis."""
        return _end_positions(ends, self.contigs.lengths, self.origins[ends], self.reverse[ends])

    def faces_right(self, ends: Ints) -> Flags:
        """Whether each end is extended towards higher positions of the axis."""
        faces_right: Flags = (side_of(ends) == TAIL) != (self.reverse[ends] > 0)
        return faces_right

    def nearer_ends(self, mappings: Ints, read_lengths: Ints) -> Ints:
        """For each read, the nearer end of the unique contig that it surely lies on, or NO_END."""
        contigs = mappings[:, SEQUENCE]
        is_sure = (contigs != UNMAPPED) & (mappings[:, QUALITY] >= SURE_QUALITY)
        is_past_middle = 2 * mappings[:, START] + read_lengths > self.contigs.lengths[contigs]
        ends = end_of(contigs, np.where(is_past_middle, TAIL, HEAD))
        return np.where(is_sure & self.is_unique[contigs], ends, NO_END)


def _is_unique(lengths: Ints, pairs: Pairs) -> Flags:
    """Whether each contig has about the usual depth, and the length of a fragment or more."""
    depths = pairs.depths
    usual = weighted_median(depths, np.where(depths > 0, lengths, 0))
    has_usual_depth = (depths >= _LEAST_DEPTH * usual) & (depths <= _MOST_DEPTH * usual)
    is_unique: Flags = has_usual_depth & (lengths >= max(2 * K, pairs.fragments.length))
    return is_unique


def _outermost_last(chains: Table, side: int) -> Table:
    """Sort chains so that, of each contig's, the one that reaches furthest to a side is last."""
    if side == HEAD:
        return np.sort(chains, order="query_start")[::-1]
    return np.sort(chains, order="query_end")


def _origins(chains: Table, side: int) -> Ints:
    """The origin of the diagonal through each chain's outermost aligned base on one side."""
    leftmost = MARGIN + chains["start"]
    rightmost = MARGIN + chains["end"] - 1
    if side == HEAD:
        on_contig = chains["query_start"]
        on_axis = np.where(chains["reverse"], rightmost, leftmost)
    else:
        on_contig = chains["query_end"] - 1
        on_axis = np.where(chains["reverse"], leftmost, rightmost)
    origins: Ints = np.where(chains["reverse"], on_axis + on_contig, on_axis - on_contig)
    return origins


def _end_positions(ends: Ints, contig_lengths: Ints, origins: Ints, reverse: Ints) -> Ints:
    """Where ends lie on the axis, given a frame for each."""
    on_contig = np.where(side_of(ends) == TAIL, contig_lengths[contig_of(ends)], 0)
    positions: Ints = origins + np.where(reverse, -on_contig, on_contig)
    return positions
