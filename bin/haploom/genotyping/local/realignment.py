"""The likelihood of each read's excerpt under each allele of its window.

The excerpt is aligned whole to the allele with the template on both sides, and costs what its
lane's errors would (`error_rates.py`). A gap that only changes the length of a homopolymer has that
homopolymer's cost. Long alleles are compared by their two ends, and by their length.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Floats, Ints, Text, offsets_of
from haploom.core.bases import N
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, inline_kernel, kernel
from haploom.core.texts import Texts
from haploom.genotyping.local.alleles import MAX_ALLELES, Alleles
from haploom.genotyping.local.call_windows import Window
from haploom.genotyping.local.differences import INSERTED, OTHER_KIND, run_kind, run_kinds
from haploom.genotyping.local.read_excerpts import (
    FLANK,
    INNER_END,
    INNER_START,
    LEFT_ANCHORED,
    MAX_CLIPPED,
    MAX_CLIPPED_IF_LONG,
    RIGHT_ANCHORED,
    WINDOW,
    Excerpts,
)

_UNKNOWN_BASE_COST = float(np.log(4))
_EXTENSION_COST, _LEAST_EXTENSION_COST = 1.5, 0.5
_MAX_SUBSTITUTED = 3
# Longer sequences are compared by so many bases at each end.
_MAX_ALIGNED, _END_LENGTH = 500, 130
# The standard deviation of a read's length of a long allele, in bases and as a share.
_LENGTH_SPREAD, _LENGTH_SPREAD_SHARE = 5, 0.02
_MAX_LENGTH_COST = 10.0
_SLACK = 2
# An excerpt with one anchored side may lack so many bases of an allele. More would cost too much.
_MAX_SKIPPED = 20
_HUGE = 1e9
WORK_ROWS = 6


class Targets(NamedTuple):
    """Each allele with the template on both sides of it."""

    bases: Bases
    kinds: Text
    offsets: Ints
    # For each window.
    firsts: Ints  # Its first allele, and then the number of alleles.
    contexts: Ints  # The bases of the template on each side.
    periods: Ints
    units: Ints

    @classmethod
    def of(cls, text: bytes, windows: list[Window], alleles: list[Alleles]) -> Self:
        contexts = [
            FLANK + (MAX_CLIPPED_IF_LONG if window.is_long else MAX_CLIPPED) for window in windows
        ]
        texts = Texts.of(
            text[window.start - context : window.start]
            + bases
            + text[window.end : window.end + context]
            for window, own, context in zip(windows, alleles, contexts, strict=True)
            for bases in own.bases
        )
        firsts = offsets_of(np.array([len(own.bases) for own in alleles], np.int64))
        columns = contexts, [own.period for own in windows], [own.units for own in windows]
        arrays = (np.array(column, np.int64) for column in columns)
        return cls(texts.data, run_kinds(texts.data), texts.offsets, firsts, *arrays)


def excerpt_costs(found: Excerpts, targets: Targets, error_costs: Floats) -> NDArray[np.float32]:
    """Return a row for each excerpt, with minus the log likelihood of each allele."""
    texts = found.bases.data, found.qualities.data, found.bases.offsets
    return _costs(found.rows, *texts, targets, error_costs[found.lane].copy())


@kernel
def _costs(
    rows: Ints, bases: Bases, qualities: Text, offsets: Ints, targets: Targets, errors: Floats
) -> NDArray[np.float32]:
    out = np.full((len(rows), MAX_ALLELES), _HUGE, np.float32)
    work = np.empty((WORK_ROWS, _MAX_ALIGNED + 2 * (FLANK + MAX_CLIPPED_IF_LONG) + 1))
    for index in range(len(rows)):
        row, window = rows[index], rows[index, WINDOW]
        read = (
            bases[offsets[index] : offsets[index + 1]],
            qualities[offsets[index] : offsets[index + 1]],
        )
        first, context = targets.firsts[window], targets.contexts[window]
        count = targets.firsts[window + 1] - first
        shortest, longest = _HUGE, 0
        for allele in range(first, first + count):
            length = targets.offsets[allele + 1] - targets.offsets[allele] - 2 * context
            shortest, longest = min(shortest, length), max(longest, length)
        inner = row[INNER_END] - row[INNER_START] if row[INNER_START] >= 0 else -1
        for allele in range(count):
            start, end = targets.offsets[first + allele], targets.offsets[first + allele + 1]
            if shortest == longest and longest == inner and inner <= _MAX_SUBSTITUTED:
                cost = 0.0
                for at in range(inner):
                    own = row[INNER_START] + at
                    cost += _pair_cost(
                        read[0][own], targets.bases[start + context + at], errors[read[1][own]]
                    )
            else:
                spans = row[LEFT_ANCHORED] and row[RIGHT_ANCHORED]
                start, end = _within_reach(row, len(read[0]), (start, end), context)
                target = targets.bases[start:end], targets.kinds[start:end]
                if max(longest, len(read[0])) <= _MAX_ALIGNED:
                    cost = fit_cost(read, target, errors, work)
                else:
                    cost = _cost_of_ends(row, read, target, errors, work)
                # A long allele often begins as its flank does, so that only the length tells.
                if spans and (context > FLANK + MAX_CLIPPED or longest > _MAX_ALIGNED):
                    cost += _cost_of_length(len(read[0]), end - start - 2 * _SLACK)
            out[index, allele] = cost
        if targets.periods[window] > 1 and targets.units[window] > 1:
            _allow_stutter(out[index], targets, window, errors)
    return out


@borrowing_kernel
def _within_reach(row: Ints, length: int, target: tuple[int, int], context: int) -> tuple[int, int]:
    """Cut a target down to what an excerpt of this length can be aligned to."""
    start, end = target
    # An anchored side needs no more of the template than the excerpt has.
    if row[LEFT_ANCHORED]:
        start += context - FLANK - _SLACK
    if row[RIGHT_ANCHORED]:
        end -= context - FLANK - _SLACK
    reach = length + FLANK + _MAX_SKIPPED
    if not row[RIGHT_ANCHORED]:
        end = min(end, start + reach)
    if not row[LEFT_ANCHORED]:
        start = max(start, end - reach)
    return start, end


@kernel
def _cost_of_ends(
    row: Ints, read: tuple[Bases, Text], target: tuple[Bases, Text], errors: Floats, work: Floats
) -> float:
    cost = 0.0
    own, reach = _END_LENGTH, _END_LENGTH + FLANK + MAX_CLIPPED_IF_LONG + MAX_CLIPPED
    if row[LEFT_ANCHORED]:
        cost += fit_cost(
            (read[0][:own], read[1][:own]), (target[0][:reach], target[1][:reach]), errors, work
        )
    if row[RIGHT_ANCHORED]:
        cost += fit_cost(
            (read[0][-own:], read[1][-own:]), (target[0][-reach:], target[1][-reach:]), errors, work
        )
    return cost


@inline_kernel
def _cost_of_length(read_length: int, allele_length: int) -> float:
    apart = (allele_length - read_length) / (_LENGTH_SPREAD + _LENGTH_SPREAD_SHARE * read_length)
    return float(_MAX_LENGTH_COST * np.log1p(apart**2 / (2 * _MAX_LENGTH_COST)))


@kernel
def _allow_stutter(
    costs: NDArray[np.float32], targets: Targets, window: int, errors: Floats
) -> None:
    """A polymerase slips by a unit of a tandem repeat as it does in a homopolymer of as many."""
    first, period = targets.firsts[window], targets.periods[window]
    kind = run_kind(0, targets.units[window])
    slip = min(errors[kind], errors[kind + INSERTED])
    best = costs.argmin()
    best_length = targets.offsets[first + best + 1] - targets.offsets[first + best]
    for allele in range(targets.firsts[window + 1] - first):
        apart = abs(
            targets.offsets[first + allele + 1] - targets.offsets[first + allele] - best_length
        )
        if apart and apart % period == 0:
            costs[allele] = min(
                costs[allele], costs[best] + slip + _EXTENSION_COST * (apart // period - 1)
            )


@also_in_kernels
def extension_cost(opening: float) -> float:
    """Where gaps are common, longer ones are too."""
    return min(_EXTENSION_COST, _LEAST_EXTENSION_COST + opening * (1 / 3))


@inline_kernel
def _pair_cost(own: np.uint8, other: np.uint8, mismatch: float) -> float:
    if own == N or other == N:
        return _UNKNOWN_BASE_COST
    return 0.0 if own == other else mismatch


@borrowing_kernel
def fit_cost(
    read: tuple[Bases, Text], target: tuple[Bases, Text], errors: Floats, work: Floats
) -> float:
    """Return the least cost of aligning a whole read to any part of a target.

    Each comes as its bases and the kind of an error at each. This is Gotoh's algorithm. `work` has
    WORK_ROWS rows that are longer than the target.
    """
    (bases, qualities), (text, kinds) = read, target
    best, inserting, undeleted = work[0], work[1], work[2]
    run_insertions, deletions, deletion_extensions = work[3], work[4], work[5]
    for column in range(len(text) + 1):
        best[column], inserting[column] = 0, _HUGE
    for column in range(len(text)):
        run_insertions[column] = errors[kinds[column] + INSERTED]
        deletions[column] = errors[kinds[column]]
        deletion_extensions[column] = min(deletions[column], extension_cost(deletions[column]))
    other_gap = errors[OTHER_KIND]
    for index, base in enumerate(bases):
        mismatch = errors[qualities[index]]
        inserting[0] = min(inserting[0] + extension_cost(other_gap), best[0] + other_gap)
        undeleted[0] = inserting[0]
        # Without deletions no cell needs another of its row, so the compiler vectorises this loop.
        for column in range(len(text)):
            opening = run_insertions[column] if text[column] == base else other_gap
            inserted = min(
                inserting[column + 1] + extension_cost(opening), best[column + 1] + opening
            )
            inserting[column + 1] = inserted
            paired = best[column] + _pair_cost(base, text[column], mismatch)
            undeleted[column + 1] = min(paired, inserted)
        best[0] = undeleted[0]
        deleting = _HUGE
        for column in range(len(text)):
            deleting = min(
                deleting + deletion_extensions[column], undeleted[column] + deletions[column]
            )
            best[column + 1] = min(undeleted[column + 1], deleting)
    least = _HUGE
    for column in range(len(text) + 1):
        least = min(least, best[column])
    return least
