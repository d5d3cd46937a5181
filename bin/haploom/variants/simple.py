"""The Simple VCF of the NovoGraph paper: each row's differences on their own.

Each *run* of columns in which a row of the MSA differs from the reference becomes a variant, and
each distinct variant becomes a record with one ALT allele. Records may overlap.

    position    1 2 3 4 5 6 7         POS  REF   ALT   row 1     row 2
    reference   G A C G T A C         2    ACGT  A     0         1
    row 1       G A C C T A C         4    G     C     1         missing
    row 2       G A - - - A C

So that equal variants of different rows meet, each is normalised as VCF tools do. Bases that its
two alleles share at their ends are trimmed. If a pure insertion or deletion is left, it is moved
to the left as far as it can go, and gets the base before it as its *anchor*.

The rows are first cut into *stretches*, which leave out what involves an N (known_spans.py).
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import LONG_COPY
from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH, ROW
from haploom.align.chains.unsure import END_IN_SITE, END_OF_OTHER_PLACE
from haploom.core.arrays import Bases, Ints, changes, ranges
from haploom.core.bases import N
from haploom.core.kernels.byte_cursor import put_text
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.texts import Texts
from haploom.msa.shard_msa import ShardMsa
from haploom.variants.genotypes import (
    FIRST_ALT,
    MISSING,
    Calls,
    call_genotypes,
    records_starting_in,
)
from haploom.variants.known_spans import Stretches, callable_stretches
from haploom.variants.records import Records, distinct_alleles


class _Variants(NamedTuple):
    """In variant i, stretch `carriers[i]` has its ALT for the reference from start to end."""

    carriers: Ints
    starts: Ints
    ends: Ints
    # The ALT of variant i is `alt_bases[alt_offsets[i] : alt_offsets[i + 1]]`.
    alt_bases: Bases
    alt_offsets: Ints
    # Where it ends in the MSA, which may be further right.
    msa_ends: Ints


def simple_records(ref: Bases, msa: ShardMsa) -> Records:
    stretches = callable_stretches(ref, msa)
    variants = _variants_of(ref, stretches, msa.barriers)
    variant_alts = Texts(variants.alt_bases, variants.alt_offsets)
    examples, record_of_variant = distinct_alleles(variant_alts, variants.starts, variants.ends)
    starts, ends = variants.starts[examples], variants.ends[examples]
    alts = variant_alts.take(examples)

    # An insertion can only be ruled out by a row that goes on behind it.
    is_insertion = (ends - starts == 1) & (alts.lengths > 1)
    reaches = np.where(is_insertion, ends + 1, ends)
    is_structural = np.abs(alts.lengths - (ends - starts)) >= MIN_SV_LENGTH
    calls = _undecided(stretches, starts)
    calls = calls.followed_by(_ended_before(stretches, starts, ends, variants.msa_ends[examples]))
    calls = calls.followed_by(_calls(variants, record_of_variant, starts))
    genotypes = call_genotypes(
        stretches, starts, reaches, is_structural, calls, len(msa.haplotypes)
    )
    return Records(starts, ends, np.arange(len(starts) + 1), alts, genotypes)


def _variants_of(ref: Bases, stretches: Stretches, barriers: Ints) -> _Variants:
    """Make a variant of each run. None moves out of its stretch, or across a barrier."""
    runs = stretches.edits.runs()
    barrier_before = barriers[np.searchsorted(barriers, runs.pos, "right") - 1]
    floors = np.maximum(barrier_before, stretches.starts[runs.row])

    # A long copy need not lie leftmost. Its carriers move it alike, so that it stays one record.
    copies = np.flatnonzero(np.abs(runs.ref_length - runs.alt_length) >= LONG_COPY)
    follows_run = ~changes(runs.row)[copies]
    own_floors = np.maximum(floors[copies], follows_run * runs.end[copies - 1])
    _, groups = np.unique(
        runs.table[copies][:, [POS, REF_LENGTH, ALT_LENGTH]], axis=0, return_inverse=True
    )
    common_floors = np.zeros(len(copies), np.int64)
    np.maximum.at(common_floors, groups.ravel(), own_floors)
    floors[copies] = common_floors[groups.ravel()]
    return _normalised(ref, runs.table, runs.bases, floors)


def _undecided(stretches: Stretches, record_starts: Ints) -> Calls:
    """A contig's end that may be of another place or allele cannot show that it lacks a variant."""
    unsure = stretches.unsure
    unsure = unsure[np.isin(unsure["reason"], (END_OF_OTHER_PLACE, END_IN_SITE))]
    # The record of a gap starts a base before it.
    intervals = unsure["row"], unsure["start"] - 1, unsure["end"]
    calls, _ = records_starting_in(stretches, *intervals, record_starts)
    return calls


def _ended_before(stretches: Stretches, starts: Ints, ends: Ints, msa_ends: Ints) -> Calls:
    """Nor can one that ends in the repeat along which a gap's record has been moved left."""
    moved = np.flatnonzero(msa_ends > ends)
    order = np.argsort(stretches.ends)
    firsts = stretches.ends[order].searchsorted(ends[moved])
    counts = stretches.ends[order].searchsorted(msa_ends[moved], "right") - firsts
    own, records = order[ranges(firsts, counts)], np.repeat(moved, counts)
    calls = Calls(own, records, np.full(len(own), MISSING))
    return calls.take(stretches.starts[own] <= starts[records])


def _calls(variants: _Variants, record_of_variant: Ints, record_starts: Ints) -> Calls:
    """Give each variant's carrier the ALT at its own record, and MISSING at those that it hides.

    A variant that changes the length hides the records that start inside it, after its first
    base. Its carrier has lost those sites, for which VCF would write the allele '*'.
    """
    changes_length = np.diff(variants.alt_offsets) != variants.ends - variants.starts
    first_inside = np.searchsorted(record_starts, variants.starts, "right")
    last_inside = np.searchsorted(record_starts, variants.ends)
    hidden_counts = np.where(changes_length, last_inside - first_inside, 0)
    return Calls(
        stretches=np.append(np.repeat(variants.carriers, hidden_counts), variants.carriers),
        records=np.append(ranges(first_inside, hidden_counts), record_of_variant),
        alleles=np.repeat([MISSING, FIRST_ALT], [hidden_counts.sum(), len(record_of_variant)]),
    )


@kernel
def _normalised(ref: Bases, table: Ints, bases: Bases, floors: Ints) -> _Variants:
    """Turn runs into normalised variants. A run that spells the reference gives none.

    `table` and `bases` are those of an `Edits` with one edit for each run. `floors` has, for each
    run, the lowest position to which its anchor may move.
    """
    carriers = np.empty(len(table), np.int64)
    starts = np.empty(len(table), np.int64)
    ends = np.empty(len(table), np.int64)
    msa_ends = np.empty(len(table), np.int64)
    out = np.empty(len(bases) + len(table), np.uint8)  # With room for the anchors.
    offsets = np.zeros(len(table) + 1, np.int64)
    count = 0
    bases_used = 0
    for run in range(len(table)):
        carrier = table[run, ROW]
        start = table[run, POS]
        end = start + table[run, REF_LENGTH]
        alt = bases[bases_used : bases_used + table[run, ALT_LENGTH]]
        bases_used += len(alt)
        start, end, alt = _trimmed(ref, start, end, alt)
        is_insertion = start == end
        is_deletion = len(alt) == 0
        if is_insertion and is_deletion:  # Nothing is left.
            continue

        msa_ends[count] = end
        at = offsets[count]
        if is_insertion or is_deletion:
            floor = floors[run]
            if count > 0 and carriers[count - 1] == carrier:
                floor = max(floor, ends[count - 1])  # The variants of a stretch must not overlap.
            gap_bases = alt if is_insertion else ref[start:end]
            shift = _room_to_the_left(ref, start, gap_bases, floor)
            start -= shift + 1  # One more for the anchor.
            end -= shift
            out[at] = ref[start]
            at += 1
            if is_insertion:
                # With each step to the left, the last inserted base becomes the first.
                new_first = len(alt) - shift % len(alt)
                at = put_text(out, at, alt[new_first:])
                alt = alt[:new_first]
        offsets[count + 1] = put_text(out, at, alt)
        carriers[count] = carrier
        starts[count] = start
        ends[count] = end
        count += 1
    offsets = offsets[: count + 1]
    return _Variants(carriers[:count], starts[:count], ends[:count], out, offsets, msa_ends[:count])


@inline_kernel
def _trimmed(ref: Bases, start: int, end: int, alt: Bases) -> tuple[int, int, Bases]:
    """Remove the bases that `ref[start:end]` and `alt` share at their ends, the right end first."""
    limit = min(end - start, len(alt))
    right = 0
    while right < limit and ref[end - 1 - right] == alt[len(alt) - 1 - right]:
        right += 1
    left = 0
    while left < limit - right and ref[start + left] == alt[left]:
        left += 1
    return start + left, end - right, alt[left : len(alt) - right]


@inline_kernel
def _room_to_the_left(ref: Bases, start: int, gap_bases: Bases, floor: int) -> int:
    """Count the steps that a gap at `start` can move left without a change to the sequence.

    Its anchor must not come to lie before `floor`, or on an N.
    """
    shift = 0
    anchor = start - 1
    while (
        anchor > floor
        and ref[anchor] == gap_bases[-1 - shift % len(gap_bases)]
        and ref[anchor - 1] != N
    ):
        shift += 1
        anchor -= 1
    return shift
