"""Where the ends of a draft's contigs lie on the guide, and from that, where the reads do.

Contig i has the ends 2i, where it starts, and 2i + 1. An end's frame is its diagonal on the guide,
continued past it. An end that the guide lacks gets a place beyond the guide, as in the paper.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from haploom.arrays import Flags, Ints, Table
from haploom.extension.debruijn import CONTIG_BITS, EPSILON, NONE, K
from haploom.extension.pairs import QUALITY, REVERSE, SEQUENCE, START, SURE_QUALITY, Pairs
from haploom.formats.store import SequenceStore

# Room for what hangs over the guide's ends, and around each place beyond it.
_ROOM = 20_000
# A contig with more than this share of the usual depth is a repeat.
_REPEAT_DEPTH, _LEAST_DEPTH = 1.6, 0.2
_SHORTEST_CHAIN = 300


@dataclass(frozen=True)
class Frames:
    """Base p of a contig lies at `origin + p`, or at `origin - p` if its end is `reverse`."""

    contigs: SequenceStore
    is_unique: Flags  # Of each contig. Only these are extended, and give reads their place.
    origins: Ints
    reverse: Ints
    size: int

    @classmethod
    def of(cls, contigs: SequenceStore, chains: Table, pairs: Pairs, guide_size: int) -> Self:
        lengths = contigs.lengths
        usual = np.quantile(
            pairs.depths, 0.5, weights=lengths * (pairs.depths > 0), method="inverted_cdf"
        )
        is_unique = (pairs.depths <= _REPEAT_DEPTH * usual) & (pairs.depths >= _LEAST_DEPTH * usual)
        is_unique &= lengths >= max(2 * K, pairs.fragments.length)
        # The two ends of a contig that the guide lacks altogether lie where they are in the store.
        beyond = (
            guide_size
            + 2 * _ROOM
            + contigs.starts
            + np.cumsum(is_unique) * 4 * sum(pairs.fragments)
        )
        origins, reverse = np.repeat(beyond, 2), np.zeros(2 * len(contigs), np.int64)
        spans = chains["query_end"] - chains["query_start"]
        chains = chains[spans >= np.minimum(_SHORTEST_CHAIN, lengths[chains["contig"]] // 2)]
        for side, field in enumerate(["query_start", "query_end"]):
            own = np.sort(chains, order=field)[:: 1 if side else -1]
            at = np.where(own["reverse"] == side, own["start"], own["end"] - 1) + _ROOM
            base = own[field] - side
            found = np.where(own["reverse"], at + base, at - base)
            tips = found + np.where(own["reverse"], -1, 1) * side * lengths[own["contig"]]
            fits = (tips > _ROOM // 2) & (tips < guide_size + _ROOM * 3 // 2)
            # Of a contig's chains, the outermost is assigned last.
            origins[2 * own["contig"][fits] + side] = found[fits]
            reverse[2 * own["contig"][fits] + side] = own["reverse"][fits]
        return cls(contigs, is_unique, origins, reverse, int(beyond[-1] + lengths[-1]) + _ROOM)

    def place(self, ends: Ints, starts: Ints, lengths: Ints) -> Ints:
        """Intervals of contigs, each in the frame of an end, as rows for `debruijn.thread`.

        The last two columns are the range of the interval's k-mers that lie on the contig.
        """
        contigs, is_reverse = ends >> 1, self.reverse[ends] > 0
        first = np.where(is_reverse, -(starts + lengths - 1), starts)
        sizes = self.contigs.lengths[contigs]
        before = np.where(is_reverse, starts + lengths - sizes, -starts)
        # Each strand of each contig has a range of coordinates to itself.
        own = (4 * contigs + 2 * is_reverse + 1 << CONTIG_BITS - 1) + first
        return np.column_stack(
            [self.origins[ends] + first, is_reverse, own, before, before + sizes - K + 1]
        )

    def end_of(self, places: Ints, lengths: Ints) -> Ints:
        """For each read, the nearer end of the unique contig that it surely lies on, or -1."""
        contigs = places[:, SEQUENCE]
        is_on = (contigs >= 0) & self.is_unique[contigs] & (places[:, QUALITY] >= SURE_QUALITY)
        is_late = 2 * places[:, START] + lengths > self.contigs.lengths[contigs]
        return np.where(is_on, 2 * contigs + is_late, -1)


def place_reads(
    frames: Frames, pairs: Pairs, on_guide: Ints, guide: SequenceStore
) -> tuple[Ints, Flags]:
    """Rows for `debruijn.thread`, and which of them have only the rough place that the mate gives.

    A pair on a contig takes its place from the contig. Only where that agrees with the guide's
    place for the other mate, or where neither mate is on a contig, does the guide's count.
    """
    lengths, (fragment, variability) = pairs.bases.lengths, pairs.fragments
    ends, mates = frames.end_of(pairs.on_contigs, lengths), np.arange(len(lengths)) ^ 1
    rows = frames.place(np.maximum(ends, 0), pairs.on_contigs[:, START], lengths)
    rows[:, 1] ^= pairs.on_contigs[:, REVERSE]
    expected = np.where(
        rows[mates, 1],
        rows[mates, 0] + lengths[mates] - fragment,
        rows[mates, 0] + fragment - lengths,
    )
    guided = guide.starts[on_guide[:, SEQUENCE]] + on_guide[:, START] + _ROOM
    is_guided, follows_mate = on_guide[:, SEQUENCE] >= 0, (ends < 0) & (ends[mates] >= 0)
    agrees = (
        is_guided
        & (np.abs(guided - expected) <= variability + EPSILON)
        & (on_guide[:, REVERSE] != rows[mates, 1])
    )
    is_rough, turned = follows_mate & ~agrees, 1 - rows[mates, 1]
    rows[ends < 0] = NONE, 0, NONE, 0, 0
    own = (ends < 0) & is_guided
    rows[own, 0], rows[own, 1] = guided[own], on_guide[own, REVERSE]
    rows[is_rough, 0], rows[is_rough, 1] = expected[is_rough], turned[is_rough]
    return rows, is_rough
