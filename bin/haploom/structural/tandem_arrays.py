"""Lists each allele of a tandem array once, wherever its gap was put.

The problem. A haplotype that lacks one copy of a repeat has a gap of one unit. Any unit would do,
and a few SNPs decide which it is. So haplotypes with the same number of copies get different links,
at one site or even at several:

    reference   [==][==][==][==]
    a           ----[==][==][==]       one site, with two alleles:
    b           [==][==]----[==]       the reference's 4 copies, and the 3 of a, b and c
    c           [==][==][==]----

The idea. Compare what the haplotypes spell, and not their gaps. Two bubbles are joined if a gap of
each can slide along the repeat as far as the other. Two alleles of a bubble are one if they can be
aligned to each other without a structural variant.
"""

from collections.abc import Iterator

import numpy as np

from haploom.align.base.cigar import MATCH, length_of, operation_of
from haploom.align.base.dynamic_programming import extend
from haploom.core.arrays import Bases, Ints, offsets_of
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.msa.joined import JoinedMsa
from haploom.structural.structure import Bubble, grouped_alleles

# No longer array is made one bubble, as its line would spell a centromere for every haplotype.
_MAX_ARRAY = 250_000
# A gap is first slid along this many bases, as most stop at once.
_FIRST_TRY = 500
# So many matches in a row show that two sequences are related there.
_SURE_MATCH = 12


def each_allele_once(
    bubbles: list[Bubble], reference: SequenceStore, msa: JoinedMsa
) -> Iterator[Bubble]:
    """The bubbles come in the reference's order. One with a single allele left is dropped."""
    for array in _arrays(bubbles, reference):
        for bubble in map(_without_twins, _joined(array, reference.bases, msa)):
            if len(bubble.alleles) > 1:
                yield bubble


def is_same_allele(first: Bases, second: Bases) -> bool:
    """Whether two sequences differ only by variants of under 50 bases."""
    if abs(len(first) - len(second)) >= MIN_SV_LENGTH:
        return False
    forwards, first_used, second_used = extend(first, second, False)
    first, second = first[first_used:], second[second_used:]
    backwards, first_used, second_used = extend(first, second, True)
    left_over = max(len(first) - first_used, len(second) - second_used)
    return max(left_over, _longest_doubt(forwards), _longest_doubt(backwards)) < MIN_SV_LENGTH


def _longest_doubt(cigar: Ints) -> int:
    """Count the most columns in a row that have no sure match among them."""
    lengths = length_of(cigar)
    bounds = offsets_of(lengths)
    is_sure = (operation_of(cigar) == MATCH) & (lengths >= _SURE_MATCH)
    doubts = np.append(bounds[:-1][is_sure], bounds[-1]) - np.append(0, bounds[1:][is_sure])
    return int(doubts.max())


def _without_twins(bubble: Bubble) -> Bubble:
    alleles: list[Bases] = []
    carriers: list[list[int]] = []
    for allele, own in zip(bubble.alleles, bubble.carriers, strict=True):
        twins = (number for number, other in enumerate(alleles) if is_same_allele(other, allele))
        if (twin := next(twins, None)) is None:
            alleles.append(allele)
            carriers.append(own)
        else:
            carriers[twin] = sorted(carriers[twin] + own)
    return Bubble(bubble.start, bubble.end, alleles, carriers)


def _arrays(bubbles: list[Bubble], reference: SequenceStore) -> Iterator[list[Bubble]]:
    """Group the bubbles whose gaps can slide to each other, along with those between them."""
    reaches = [_reach(bubble, reference) for bubble in bubbles]
    first = 0
    while first < len(bubbles):
        member = last = first
        while member <= last:
            for other in range(member + 1, len(bubbles)):
                is_too_long = bubbles[other].end - bubbles[first].start > _MAX_ARRAY
                if is_too_long or bubbles[other].start > reaches[member][1]:
                    break
                if reaches[other][0] <= bubbles[member].end:
                    last = max(last, other)
            member += 1
        yield bubbles[first : last + 1]
        first = last + 1


def _reach(bubble: Bubble, reference: SequenceStore) -> tuple[int, int]:
    """Return the interval of the reference in which the gap of some allele could as well lie."""
    low, high = reference.bounds_at(bubble.start)
    before = reference.bases[max(low, bubble.start - _MAX_ARRAY) : bubble.start]
    after = reference.bases[bubble.end : min(high, bubble.end + _MAX_ARRAY)]
    own, *others = bubble.alleles
    left = max(_slide(own[::-1], allele[::-1], before[::-1]) for allele in others)
    right = max(_slide(own, allele, after) for allele in others)
    return bubble.start - left, bubble.end + right


def _slide(own: Bases, allele: Bases, flank: Bases) -> int:
    """Count the bases of the flank into which an allele's gap can be put off.

    That is as far as the haplotype can be read as the reference, with no long gap so far.
    """
    if abs(len(own) - len(allele)) < MIN_SV_LENGTH:
        return 0
    for length in _FIRST_TRY, len(flank):
        shorter, longer = (np.append(it, flank[:length]) for it in sorted([own, allele], key=len))
        _, used, _ = extend(shorter, longer, False)
        slid = used - min(len(own), len(allele))
        if slid < length - MIN_SV_LENGTH:
            break
    return max(0, slid)


def _joined(array: list[Bubble], ref: Bases, msa: JoinedMsa) -> list[Bubble]:
    """Make one bubble of an array's, unless an allele has no carrier that spans them all."""
    if len(array) == 1:
        return array
    start, end = array[0].start, array[-1].end
    choices = [
        {haplotype: number for number, own in enumerate(bubble.carriers) for haplotype in own}
        for bubble in array
    ]

    def alleles_of(haplotype: int, _row: int) -> tuple[tuple[int, int], ...]:
        return tuple(
            (site, own[haplotype]) for site, own in enumerate(choices) if own.get(haplotype)
        )

    whole = grouped_alleles(ref, msa.between(start - 1, end + 1), start, end, alleles_of)
    spanning = {haplotype for own in whole.carriers for haplotype in own}
    is_kept = all(spanning.intersection(own) for bubble in array for own in bubble.carriers[1:])
    return [whole] if is_kept else array
