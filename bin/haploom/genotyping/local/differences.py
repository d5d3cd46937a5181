"""Where reads differ from the template, and the kind of error that each difference would be.

A kind is a column in a lane's table of error rates:

- A substitution's kind is the quality of its base.
- A gap that only makes a homopolymer longer or shorter has a kind for its direction, for whether
  the base is A or T or else C or G, and for the homopolymer's length.
- All other differences are of one kind.
"""

from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Ints, Text, offsets_of
from haploom.core.bases import N, excerpts
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel
from haploom.core.kmer_hashes import hash_bases, scramble
from haploom.core.texts import Texts
from haploom.genotyping.local import projection
from haploom.genotyping.local.projection import LENGTH, MAX_QUALITY, OFFSET, Aligned

MAX_RUN = 20
OTHER_KIND = MAX_QUALITY + 1
FIRST_RUN_KIND = OTHER_KIND + 1
# Add this to the kind of a deletion in a homopolymer for that of an insertion.
INSERTED = 2 * MAX_RUN
KINDS = FIRST_RUN_KIND + 2 * INSERTED
MIN_MAPPING_QUALITY = 10
# The columns of a table of differences. Equal ones have one HASH.
START, END, KIND, HASH, FRAGMENT, WEIGHT, LANE = range(7)


class Differences(NamedTuple):
    rows: Ints
    bases: Texts

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        none = cls(np.zeros((0, LANE + 1), np.int64), Texts.of([]))
        rows = np.concatenate([part.rows for part in (none, *parts)])
        return cls(rows, Texts.joined(part.bases for part in (none, *parts)))


@also_in_kernels
def run_kind(is_strong: int, length: int) -> int:
    """The kind of a deletion in a homopolymer, of C or G if it `is_strong`."""
    return FIRST_RUN_KIND + MAX_RUN * is_strong + min(length, MAX_RUN) - 1


@kernel
def run_kinds(bases: Bases) -> Text:
    """Return, for each base, the kind of a deletion in its homopolymer."""
    kinds = np.empty(len(bases), np.uint8)
    start = 0
    for end in range(1, len(bases) + 1):
        if end == len(bases) or bases[end] != bases[start]:
            is_strong = bases[start] == ord("C") or bases[start] == ord("G")
            for index in range(start, end):
                kinds[index] = run_kind(int(is_strong), end - start)
            start = end
    return kinds


def differences_of(aligned: Aligned, text: Bases, kinds: Text, chances: Ints) -> Differences:
    """Also add to `chances` how often the reads could have made each kind of error."""
    rows, offsets, lengths = _differences(aligned, text, kinds, chances)
    return Differences(rows, Texts(excerpts(aligned.bases, offsets, lengths), offsets_of(lengths)))


@kernel
def _differences(
    aligned: Aligned, text: Bases, kinds: Text, chances: Ints
) -> tuple[Ints, Ints, Ints]:
    runs, bases = aligned.runs, aligned.bases
    out = np.empty((len(runs), LANE + 1), np.int64)
    offsets, lengths = np.empty(len(runs), np.int64), np.empty(len(runs), np.int64)
    count = 0
    for row in range(len(aligned.rows)):
        if aligned.rows[row, projection.MAPPING_QUALITY] < MIN_MAPPING_QUALITY:
            continue
        weight = aligned.rows[row, projection.WEIGHT]
        last = aligned.run_offsets[row + 1] - 1
        for run in range(aligned.run_offsets[row], last + 1):
            at, start, length = runs[run, OFFSET], runs[run, projection.START], runs[run, LENGTH]
            _add_chances(aligned.qualities[at : at + length], text, kinds, start, weight, chances)
            if run == last:
                break
            own = at + length, runs[run + 1, OFFSET]
            at, own_end, start, end = _leftmost(
                bases, text, own, (start + length, runs[run + 1, projection.START]), length
            )
            if (own_end > at or end > start) and N not in bases[at:own_end]:
                digest = scramble(hash_bases(bases[at:own_end]) + np.uint64(start))
                out[count, START], out[count, END] = start, end
                out[count, KIND] = _kind(aligned, text, kinds, at, own_end, start, end)
                out[count, HASH] = scramble(digest + np.uint64(end)) >> np.uint64(1)
                out[count, FRAGMENT] = aligned.rows[row, projection.FRAGMENT]
                out[count, WEIGHT], out[count, LANE] = weight, aligned.lane
                offsets[count], lengths[count] = at, own_end - at
                count += 1
    return out[:count].copy(), offsets[:count].copy(), lengths[:count].copy()


@borrowing_kernel
def _add_chances(
    qualities: Text, text: Bases, kinds: Text, start: int, weight: int, chances: Ints
) -> None:
    """Each base of a run could have been substituted, and each homopolymer changed in length."""
    for index in range(len(qualities)):
        chances[qualities[index]] += weight
        begins_run = text[start + index] != text[start + index - 1]
        chances[kinds[start + index]] += weight * begins_run


@kernel
def _leftmost(
    bases: Bases, text: Bases, own: tuple[int, int], replaced: tuple[int, int], room: int
) -> tuple[int, int, int, int]:
    """Trim a difference, and move a gap left by less than `room` bases."""
    (at, own_end), (start, end) = own, replaced
    while own_end > at and end > start and bases[own_end - 1] == text[end - 1]:
        own_end, end = own_end - 1, end - 1
    while own_end > at and end > start and bases[at] == text[start]:
        at, start = at + 1, start + 1
    if (own_end > at) != (end > start):
        while room > 1 and bases[own_end - 1] == text[end - 1]:
            at, own_end, start, end, room = at - 1, own_end - 1, start - 1, end - 1, room - 1
    return at, own_end, start, end


@kernel
def _kind(
    aligned: Aligned, text: Bases, kinds: Text, at: int, own_end: int, start: int, end: int
) -> int:
    if own_end - at == 1 and end - start == 1:
        return int(aligned.qualities[at])
    if own_end > at and end > start:
        return OTHER_KIND
    for base in aligned.bases[at:own_end] if own_end > at else text[start:end]:
        if base != text[start]:
            return OTHER_KIND
    return int(kinds[start] + INSERTED * (own_end > at))
