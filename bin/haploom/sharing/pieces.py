"""Pieces: the stretches of sequence that each haplotype adds to the graph.

A segment is the *own* of the first haplotype that passes it. A piece is a stretch of a walk that is
rich in own segments. So an allele that many haplotypes have at one locus is one piece. Each
unplaced part of a contig is a segment, and so a piece, of its own, unless it is a satellite.

    reference   1     2     3           pieces
    a           1  I  2     3           I, a placed piece
    b           1  I  2  J  3  E        J, a placed piece, and E, a loose end
    b           U                       U, a free contig

Only long runs of own bases are *movable*, which means that they may be merged into other bases. An
allele that the MSA has aligned, however divergent, is *fixed*: its walk would otherwise go to and
fro between two loci at every difference. Other pieces can still be merged into it.

Pieces are in the order: the reference's sequences, placed pieces, loose ends, free contigs. Movable
bases are only merged into bases that are fixed, or come earlier. So what has a locus keeps it.

A *pool position* counts along all pieces, laid end to end in that order with a separator after
each. For the reference, it is the same as the position in its store.
"""

from dataclasses import dataclass

import numpy as np

from haploom.core.arrays import (
    Bases,
    Flags,
    Ints,
    Table,
)

# The kinds of pieces, in their order. A loose end is an unplaced part that adjoins a chain.
REFERENCE_SEQUENCE, PLACED, LOOSE_END, FREE_CONTIG = range(4)
# `left` and `right` are its locus: the reference positions where its walk leaves and returns. There
# the walk's `way` along the reference is 1 or -1. With a way of 0, the other end stands in for it.
_PIECE_FIELDS = "start", "end", "kind", "left", "right", "left_way", "right_way"
PIECE = np.dtype([(name, np.int64) for name in _PIECE_FIELDS])
# The locus of a piece whose walk never meets the reference. It is far from every position.
NOWHERE = -(1 << 50)
# A step of a piece, and the pool position where it starts. `movable_in` is the piece in which its
# segment is movable, which may be another one.
PIECE_STEP = np.dtype([(name, np.int64) for name in ("start", "step", "movable_in")])
# The `movable_in` of a segment that is movable in no piece.
FIXED = -1


@dataclass(frozen=True)
class Pieces:
    table: Table  # Of PIECEs.
    steps: Table  # Of PIECE_STEPs, by their start.
    reference: Bases
    # The pool from the end of the reference on.
    others: Bases

    def bases(self, start: int, end: int) -> Bases:
        """Return an interval of the pool, which must lie within one piece."""
        origin = len(self.reference)
        if start < origin:
            return self.reference[start:end]
        return self.others[start - origin : end - origin]

    def letters_at(self, positions: Ints) -> Bases:
        on_reference = positions < len(self.reference)
        letters = self.reference.take(positions, mode="clip")
        letters[~on_reference] = self.others[positions[~on_reference] - len(self.reference)]
        return letters

    def index_at(self, positions: Ints) -> Ints:
        """Return the piece that each pool position lies in."""
        return np.searchsorted(self.table["start"], positions, "right") - 1

    def steps_at(self, positions: Ints) -> Table:
        return self.steps[np.searchsorted(self.steps["start"], positions, "right") - 1]

    def are_movable(self, positions: Ints) -> Flags:
        """Whether each pool position is movable in the piece that it lies in."""
        is_movable: Flags = self.steps_at(positions)["movable_in"] == self.index_at(positions)
        return is_movable

    def loci_at(self, positions: Ints) -> Ints:
        """Return a row for each pool position, with the left and right end of its locus."""
        pieces = self.table[self.index_at(positions)]
        loci = np.column_stack([pieces["left"], pieces["right"]])
        on_reference = pieces["kind"] == REFERENCE_SEQUENCE
        loci[on_reference] += (positions - pieces["start"])[on_reference, np.newaxis]
        return loci

    def projections_at(self, positions: Ints) -> Ints:
        """Return where each pool position would lie if its piece went on along the reference.

        Its row has that as counted from the left end of the locus, and from the right. It is
        NOWHERE for an end that the piece does not have. Two copies of a repeat in one insertion
        have the same locus, but not the same projections.
        """
        pieces = self.table[self.index_at(positions)]
        from_left = pieces["left"] + pieces["left_way"] * (positions - pieces["start"])
        from_right = pieces["right"] - pieces["right_way"] * (pieces["end"] - positions)
        from_left[pieces["left_way"] == 0] = NOWHERE
        from_right[pieces["right_way"] == 0] = NOWHERE
        return np.column_stack([from_left, from_right])


def locus_distances(first: Ints, second: Ints) -> Ints:
    """Return how far apart the nearest ends of each two loci are."""
    between_ends = first[:, :, np.newaxis] - second[:, np.newaxis, :]
    distances: Ints = np.abs(between_ends).min(axis=(1, 2))
    return distances
