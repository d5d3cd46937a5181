"""Deciding which ends of a draft's contigs are joined.

Two ends are candidates if read pairs span them, or else if they are neighbours on the guide, the
related genome. Their extensions must then overlap, which gives the gap between them and its bases
(`overlaps.py`). But the sample may be rearranged against the guide, so a join needs *evidence*:

    pairs    Enough pairs span the two ends, and the gap is about as long as they imply.
    reads    The gap, or the contigs' overlap, is too long for pairs to span, and is no repeat.
    guide    The same, but it is a repeat of the guide. Only if the user trusts the guide.

A pair *spans* two ends if each mate points out of one of them. With fragments of 350:

    contig a  ==============|       |==============  contig b
                 -->                      <--
                 |-- 150 ---|  gap  |- 120 -|        it implies a gap of 350 - 150 - 120 = 80

An end that has two possible joins gets neither.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from haploom.core.arrays import Bases
from haploom.extension.contig_ends import HEAD, NO_END, TAIL, contig_of, end_of
from haploom.extension.guide_axis import Frames
from haploom.extension.overlaps import LONGEST_OVERLAP, Bridge, find_bridge
from haploom.extension.pair_mapping import REVERSE, START, Fragments, Pairs
from haploom.extension.walking import Extension
from haploom.kmers.counts import KmerCounts

_FEWEST_PAIRS = 3
# A bridge with so many k-mers that recur in the guide crosses a repeat.
_FEWEST_REPEAT_KMERS = 50
# A pair spans a gap only if both its reads have this many bases outside it.
_FOOTHOLD = 60

# The lower number comes first.
_TwoEnds = tuple[int, int]


@dataclass(frozen=True)
class Join:
    ends: _TwoEnds
    gap: int  # Negative if the contigs overlap.
    fill: Bases  # The bases of the gap, outwards from the first end.
    reads: int  # The fewest on a base of the fill.
    pairs: int  # How many span the two ends.
    evidence: str

    def partner(self, end: int) -> int:
        """The end that `end` is joined to."""
        first, second = self.ends
        return second if end == first else first


def find_joins(
    frames: Frames,
    pairs: Pairs,
    extensions: dict[int, Extension],
    repeats: KmerCounts,
    trust_guide: bool,
) -> list[Join]:
    """Find the joins, at most one for each end. `repeats` has the guide's recurring k-mers."""
    implied_gaps = _gaps_implied_by_pairs(frames, pairs)
    spanned = {ends: gaps for ends, gaps in implied_gaps.items() if len(gaps) >= _FEWEST_PAIRS}
    spanned_ends = {end for ends in spanned for end in ends}
    neighbours = [
        ends for ends in _neighbours(frames, sorted(extensions)) if spanned_ends.isdisjoint(ends)
    ]

    joins = []
    for ends in [*spanned, *neighbours]:
        bridge = find_bridge(frames.contigs, ends, extensions)
        if bridge is None:
            continue
        if ends in spanned:
            evidence = _evidence_of_pairs(bridge, spanned[ends], pairs.fragments)
        else:
            evidence = _evidence_without_pairs(bridge, pairs.fragments, repeats, trust_guide)
        if evidence is not None:
            fill = bridge.bases[: max(0, bridge.gap)]
            spanning = len(implied_gaps.get(ends, ()))
            joins.append(Join(ends, bridge.gap, fill, bridge.reads, spanning, evidence))

    joins_per_end = Counter(end for join in joins for end in join.ends)
    return [join for join in joins if all(joins_per_end[end] == 1 for end in join.ends)]


def _evidence_of_pairs(bridge: Bridge, implied_gaps: list[int], fragments: Fragments) -> str | None:
    error = abs(bridge.gap - median_low(implied_gaps))
    return "pairs" if error <= fragments.variability + _FOOTHOLD else None


def _evidence_without_pairs(
    bridge: Bridge, fragments: Fragments, repeats: KmerCounts, trust_guide: bool
) -> str | None:
    # Where pairs could span the gap and do not, the sample differs from the guide.
    if abs(bridge.gap) <= fragments.length - 4 * _FOOTHOLD:
        return None
    if np.count_nonzero(repeats.along(bridge.bases)) < _FEWEST_REPEAT_KMERS:
        return "reads"
    return "guide" if trust_guide else None


def _gaps_implied_by_pairs(frames: Frames, pairs: Pairs) -> dict[_TwoEnds, list[int]]:
    """For every two ends that pairs span, the gap that each of these pairs implies."""
    read_lengths = pairs.bases.lengths
    nearer_ends = frames.nearer_ends(pairs.on_contigs, read_lengths)
    contigs = contig_of(nearer_ends)
    contig_lengths = frames.contigs.lengths[contigs]
    starts = pairs.on_contigs[:, START]
    reverse = pairs.on_contigs[:, REVERSE]
    # The end that each read points to, and how much of its fragment lies on the way there.
    ends = end_of(contigs, np.where(reverse, HEAD, TAIL))
    on_contig = np.where(reverse, starts + read_lengths, contig_lengths - starts)
    points_out = (nearer_ends != NO_END) & (on_contig <= pairs.fragments.longest)

    first, second = slice(0, None, 2), slice(1, None, 2)  # The mates of each pair.
    gaps = pairs.fragments.length - on_contig[first] - on_contig[second]
    spans = points_out[first] & points_out[second] & (ends[first] != ends[second])
    # A pair on one contig spans its two ends only if that is a circle. An ordinary pair points
    # to both ends too, but implies an overlap of about the whole contig.
    spans &= (contigs[first] != contigs[second]) | (2 * gaps > -contig_lengths[first])

    lower_ends = np.minimum(ends[first], ends[second])
    higher_ends = np.maximum(ends[first], ends[second])
    implied_gaps = defaultdict(list)
    for lower, higher, gap in np.column_stack([lower_ends, higher_ends, gaps])[spans].tolist():
        implied_gaps[lower, higher].append(gap)
    return implied_gaps


def _neighbours(frames: Frames, ends: list[int]) -> list[_TwoEnds]:
    """Ends of two contigs that face or overlap each other on the guide, with no other between."""
    positions = frames.positions(np.array(ends, np.int64))
    faces_right = frames.faces_right(np.array(ends, np.int64))
    neighbours = []
    for left, right in pairwise(np.argsort(positions, kind="stable").tolist()):
        face_each_other = faces_right[left] and not faces_right[right]
        face_apart = faces_right[right] and not faces_right[left]
        overlap = face_apart and positions[right] - positions[left] < LONGEST_OVERLAP
        lower, higher = sorted([ends[left], ends[right]])
        if (face_each_other or overlap) and contig_of(lower) != contig_of(higher):
            neighbours.append((lower, higher))
    return neighbours
