"""Which extended ends run into each other."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from haploom.arrays import Bases
from haploom.extension.debruijn import NONE, kmers_of
from haploom.extension.frames import Frames
from haploom.extension.pairs import REVERSE, START, Pairs
from haploom.extension.traversal import Extension
from haploom.kmers.counts import KmerCounts
from haploom.sequence.bases import reverse_complement

_FEWEST_PAIRS, _SHORTEST_OVERLAP, _MOST_MISMATCHES = 3, 40, 0.02
_LONGEST_OVERLAP, _SHORTEST_REPEAT = 5000, 50
# A pair spans a gap only if both its reads have this many bases outside it.
_FOOTHOLD = 60


@dataclass(frozen=True)
class Join:
    """`fill` lies between two ends, outwards from the first. With a negative `gap` they overlap."""

    ends: tuple[int, int]
    gap: int
    fill: Bases
    reads: int  # The fewest on a base of the fill.
    pairs: int
    evidence: str


def find_joins(
    frames: Frames,
    pairs: Pairs,
    extensions: dict[int, Extension],
    repeats: KmerCounts,
    trust_guide: bool,
) -> list[Join]:
    """`repeats` has the k-mers that the guide holds more than once."""
    spanning = _spanning_pairs(frames, pairs)
    linked = {ends: gaps for ends, gaps in spanning.items() if len(gaps) >= _FEWEST_PAIRS}
    taken, found = {end for ends in linked for end in ends}, []
    neighbours = [ends for ends in _neighbours(frames, extensions) if not taken & set(ends)]
    for ends in [*linked, *neighbours]:
        if (overlap := _overlap(frames, ends, extensions)) is None:
            continue
        gap, bases, reads = overlap
        if ends in linked:
            evidence = "pairs"
            is_sound = (
                abs(gap - median_low(linked[ends])) <= pairs.fragments.variability + _FOOTHOLD
            )
        else:
            evidence = (
                "guide" if np.count_nonzero(repeats.along(bases)) >= _SHORTEST_REPEAT else "reads"
            )
            # Where pairs could span the gap and do not, the sample differs from the guide.
            is_sound = abs(gap) > pairs.fragments.length - 4 * _FOOTHOLD
            is_sound &= trust_guide or evidence == "reads"
        if is_sound:
            found.append(
                Join(ends, gap, bases[: max(0, gap)], reads, len(spanning.get(ends, ())), evidence)
            )
    choices = Counter(end for join in found for end in join.ends)
    return [join for join in found if choices[join.ends[0]] == choices[join.ends[1]] == 1]


def _spanning_pairs(frames: Frames, pairs: Pairs) -> dict[tuple[int, int], list[int]]:
    """For two ends, the gap that each pair which points out of both implies."""
    places, lengths = pairs.on_contigs, pairs.bases.lengths
    contigs = frames.end_of(places, lengths) >> 1
    ends = 2 * contigs + 1 - places[:, REVERSE]
    reach = np.where(
        places[:, REVERSE],
        places[:, START] + lengths,
        frames.contigs.lengths[contigs] - places[:, START],
    )
    counts = (contigs >= 0) & (reach <= sum(pairs.fragments))
    gaps = pairs.fragments.length - reach[::2] - reach[1::2]
    rows = np.column_stack([np.sort(ends.reshape(-1, 2)), gaps])
    spanning = defaultdict(list)
    # A pair on one contig spans its two ends only if that is a circle.
    is_across = (contigs[::2] != contigs[1::2]) | (2 * gaps > -frames.contigs.lengths[contigs[::2]])
    is_across &= counts[::2] & counts[1::2] & (ends[::2] != ends[1::2])
    for first, second, gap in rows[is_across].tolist():
        spanning[first, second].append(gap)
    return spanning


def _neighbours(frames: Frames, extensions: dict[int, Extension]) -> list[tuple[int, int]]:
    """Ends that face or overlap each other on the guide, with no other between them."""
    ends = np.array(sorted(extensions), np.int64)
    offsets = (ends & 1) * frames.contigs.lengths[ends >> 1]
    tips = frames.origins[ends] + np.where(frames.reverse[ends], -offsets, offsets)
    faces_right = (ends & 1) != frames.reverse[ends]
    order = np.argsort(tips, kind="stable").tolist()
    found = [
        (int(ends[min(a, b)]), int(ends[max(a, b)]))
        for a, b in pairwise(order)
        if faces_right[a] != faces_right[b]
        and (faces_right[a] or tips[b] - tips[a] < _LONGEST_OVERLAP)
    ]
    return [pair for pair in found if pair[0] >> 1 != pair[1] >> 1]


def _overlap(
    frames: Frames, ends: tuple[int, int], extensions: dict[int, Extension]
) -> tuple[int, Bases, int] | None:
    """If two extended ends overlap: the gap, its bases or those shared, and its fewest reads."""
    tips = []
    for end in ends:
        contig = frames.contigs.sequence(end >> 1)
        tips.append(
            contig[-_LONGEST_OVERLAP:] if end & 1 else reverse_complement(contig[:_LONGEST_OVERLAP])
        )
    first, second = (extensions[end] for end in ends)
    left = np.append(tips[0], first.bases)
    right = reverse_complement(np.append(tips[1], second.bases))
    for shift in _diagonals(left, right):
        start, end = max(0, shift), min(len(left), shift + len(right))
        differs = left[start:end] != right[start - shift : end - shift]
        gap = shift + len(second.bases) - len(tips[0])
        if end - start < _SHORTEST_OVERLAP or differs.mean() > _MOST_MISMATCHES:
            continue
        if gap < 0:
            # Both contigs must stay whole, so they may not differ at all.
            shared = tips[0][gap:]
            if -gap < min(map(len, tips)) and np.array_equal(
                shared, reverse_complement(tips[1][gap:])
            ):
                return gap, shared, 0
            continue
        # Each half of the gap comes from the nearer end, as far as that reaches.
        cut = min(len(first.bases), max(gap // 2, gap - len(second.bases)))
        fill = np.append(first.bases[:cut], reverse_complement(second.bases[: gap - cut]))
        return (
            gap,
            fill,
            int(np.append(first.reads[:cut], second.reads[: gap - cut]).min()) if gap else 0,
        )
    return None


def _diagonals(left: Bases, right: Bases) -> list[int]:
    """Where `right` may start on `left`, by their shared k-mers, the likeliest first."""
    _, on_left, on_right = np.intersect1d(
        kmers := kmers_of(left, 0), kmers_of(right, 0), return_indices=True
    )
    shifts = Counter((on_left - on_right)[kmers[on_left] != NONE].tolist())
    return [shift for shift, _ in shifts.most_common(3)]
