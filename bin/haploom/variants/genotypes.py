"""Each haplotype's genotype at each VCF record, and how far the record can be trusted.

A *stretch* is a part of a contig's alignment to the reference that a VCF can describe
(known_spans.py). It is *sure* at a record, unless that lies in one of its unsure intervals
(align/chains/unsure.py). A stretch that spans a record has the reference allele there, unless a
call says otherwise. Without any such stretch, a haplotype's genotype is missing.

A haplotype usually has one stretch at a record, which gives its genotype. Where its contigs
overlap it has several, and they may disagree:

    stretches of the haplotype    genotype    the record
    sure ALT                      ALT         passes
    unsure ALT                    ALT         is Unsure, unless another haplotype surely has an ALT
    sure REF, unsure ALT          REF         likewise, and counts a conflict
    sure REF, sure ALT            missing     counts a conflict; passes only by another haplotype
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.align.chains.unsure import AT_AN_END, as_union, on_row_axis
from haploom.core.arrays import Flags, Ints, Table, offsets_of, ranges
from haploom.core.kernels.jit import kernel
from haploom.variants.known_spans import Stretches

# Alleles are numbered as in VCF, so a record's ALT alleles count from 1.
MISSING = -1
REF_ALLELE = 0
FIRST_ALT = 1
# The values of the FILTER column.
PASS, UNSURE, CONFLICT = range(3)
# The best evidence so far for a haplotype's genotype at a record, from weak to strong.
_NO_STRETCH, _UNSURE_STRETCH, _SURE_STRETCH = range(3)


@dataclass(frozen=True)
class Calls:
    """Call i says that stretch `stretches[i]` has allele `alleles[i]` at record `records[i]`.

    The reference allele needs no call. A later call for the same stretch and record overrules an
    earlier one.
    """

    stretches: Ints
    records: Ints
    alleles: Ints

    def pairs(self, record_count: int) -> Ints:
        """Give each call a number that stands for its stretch and its record."""
        return self.stretches * record_count + self.records

    def take(self, chosen: Flags) -> "Calls":
        return Calls(self.stretches[chosen], self.records[chosen], self.alleles[chosen])

    def at_records(self, chosen: Flags) -> "Calls":
        """Keep the calls at the flagged records, which are numbered anew."""
        kept = self.take(chosen[self.records])
        return replace(kept, records=offsets_of(chosen)[kept.records])

    def followed_by(self, later: "Calls") -> "Calls":
        return Calls(
            np.append(self.stretches, later.stretches),
            np.append(self.records, later.records),
            np.append(self.alleles, later.alleles),
        )


class GenotypeTable(NamedTuple):
    """Each array has an item, or a row, for each record."""

    alleles: Ints  # A column for each haplotype.
    filters: Ints
    conflicts: Ints  # The number of haplotypes whose stretches disagree.


@dataclass(frozen=True)
class Genotypes:
    """What the genotypes of some records follow from. It is far smaller than their table."""

    stretches: Stretches
    haplotype_count: int
    calls: Calls
    unsure: Calls  # The pairs of a stretch and a record at which it is unsure.
    # These have an item for each record.
    starts: Ints
    reaches: Ints
    has_only_unsure_alts: Flags

    def take(self, chosen: Flags) -> "Genotypes":
        return replace(
            self,
            calls=self.calls.at_records(chosen),
            unsure=self.unsure.at_records(chosen),
            starts=self.starts[chosen],
            reaches=self.reaches[chosen],
            has_only_unsure_alts=self.has_only_unsure_alts[chosen],
        )

    def table(self) -> GenotypeTable:
        """Combine the calls of each haplotype's stretches, and set the filters."""
        stretches = self.stretches
        shape = len(self.starts), self.haplotype_count
        tally = _Tally(
            alleles=np.full(shape, MISSING, np.int64),
            evidence=np.full(shape, _NO_STRETCH, np.uint8),
            disagrees=np.zeros(shape, np.bool_),
        )
        _tally_stretches(
            tally,
            _by_stretch(self.calls, len(stretches.starts)),
            self.starts,
            self.reaches,
            stretches.starts,
            stretches.ends,
            stretches.haplotypes,
            _by_stretch(self.unsure, len(stretches.starts)),
        )
        conflicts = np.count_nonzero(tally.disagrees, axis=1)
        disputed = np.flatnonzero(conflicts)
        is_sure = tally.evidence[disputed] == _SURE_STRETCH
        has_sure_carrier = (is_sure & (tally.alleles[disputed] >= FIRST_ALT)).any(axis=1)

        filters = np.full(len(self.starts), PASS)
        filters[disputed[~has_sure_carrier]] = CONFLICT
        filters[self.has_only_unsure_alts] = UNSURE
        return GenotypeTable(tally.alleles, filters, conflicts)


class _Tally(NamedTuple):
    """What the stretches say. Each array has a row for a record and a column for a haplotype."""

    alleles: Ints
    evidence: NDArray[np.uint8]
    disagrees: Flags


class _CallsByStretch(NamedTuple):
    """Stretch i has the calls from `bounds[i]` to `bounds[i + 1]`."""

    bounds: Ints
    records: Ints
    alleles: Ints


def call_genotypes(
    stretches: Stretches,
    starts: Ints,
    reaches: Ints,
    is_structural: Flags,
    calls: Calls,
    haplotype_count: int,
) -> Genotypes:
    """Find where the stretches are unsure, and return all that decides the genotypes.

    The records begin at the sorted `starts`. A stretch counts at a record only if it runs from the
    record's start to its *reach*. That is the record's end, or a base more if the record ends with
    an insertion, as only a stretch that goes on behind it can show that it has none.
    """
    unsure = _unsure_records(stretches, starts, reaches, is_structural)
    is_unsure_call = np.isin(calls.pairs(len(starts)), unsure.pairs(len(starts)))
    has_sure_alt = _has_alt_call(calls, ~is_unsure_call, len(starts))
    has_unsure_alt = _has_alt_call(calls, is_unsure_call, len(starts))
    only_unsure = has_unsure_alt & ~has_sure_alt
    return Genotypes(stretches, haplotype_count, calls, unsure, starts, reaches, only_unsure)


def records_starting_in(
    stretches: Stretches, rows: Ints, starts: Ints, ends: Ints, record_starts: Ints
) -> tuple[Calls, Ints]:
    """Pair the stretches of `rows`, each with an interval, with the records that start there.

    The pairs come as calls of MISSING, and with the index of each one's interval.
    """
    # A row's stretches follow each other, so one search finds those that overlap its interval.
    firsts = np.searchsorted(
        on_row_axis(stretches.rows, stretches.ends), on_row_axis(rows, starts), "right"
    )
    lasts = np.searchsorted(on_row_axis(stretches.rows, stretches.starts), on_row_axis(rows, ends))
    counts = np.maximum(lasts - firsts, 0)
    own = ranges(firsts, counts)
    intervals = np.repeat(np.arange(len(rows)), counts)
    firsts = np.searchsorted(record_starts, np.maximum(starts[intervals], stretches.starts[own]))
    lasts = np.searchsorted(record_starts, np.minimum(ends[intervals], stretches.ends[own]))
    counts = np.maximum(lasts - firsts, 0)
    calls = Calls(np.repeat(own, counts), ranges(firsts, counts), np.full(counts.sum(), MISSING))
    return calls, np.repeat(intervals, counts)


def _unsure_records(
    stretches: Stretches, starts: Ints, reaches: Ints, is_structural: Flags
) -> Calls:
    """Pair each stretch with the records that lie wholly in its unsure intervals.

    Between two sure flanks, a structural variant is sure even if its exact place is not.
    """

    def within(unsure: Table, is_wanted: Flags) -> Calls:
        rows, unsure_starts, unsure_ends = as_union(unsure)
        pairs, intervals = records_starting_in(stretches, rows, unsure_starts, unsure_ends, starts)
        is_inside = reaches[pairs.records] <= unsure_ends[intervals]
        return pairs.take(is_inside & is_wanted[pairs.records])

    at_ends = stretches.unsure[np.isin(stretches.unsure["reason"], AT_AN_END)]
    return within(stretches.unsure, ~is_structural).followed_by(within(at_ends, is_structural))


def _by_stretch(calls: Calls, stretch_count: int) -> _CallsByStretch:
    order = np.argsort(calls.stretches, kind="stable")
    bounds = np.searchsorted(calls.stretches[order], np.arange(stretch_count + 1))
    return _CallsByStretch(bounds, calls.records[order], calls.alleles[order])


def _has_alt_call(calls: Calls, is_counted: Flags, record_count: int) -> Flags:
    """Flag the records at which one of the flagged calls is of an ALT allele."""
    records = calls.records[(calls.alleles >= FIRST_ALT) & is_counted]
    return np.bincount(records, minlength=record_count) > 0


@kernel
def _tally_stretches(
    tally: _Tally,
    calls: _CallsByStretch,
    record_starts: Ints,
    record_reaches: Ints,
    starts: Ints,
    ends: Ints,
    haplotypes: Ints,
    unsure: _CallsByStretch,
) -> None:
    """Enter each stretch's allele at each record that it spans into `tally`.

    `starts`, `ends` and `haplotypes` have an item for each stretch. A sure stretch overrules an
    unsure one. Two that are equally sure and disagree leave the genotype missing.
    """
    genotypes, best_evidence, disagrees = tally
    call_bounds, call_records, call_alleles = calls
    for stretch in range(len(starts)):
        # The records that start within the stretch, and its allele at each.
        first = np.searchsorted(record_starts, starts[stretch])
        last = np.searchsorted(record_starts, ends[stretch])
        alleles = np.full(max(0, last - first), REF_ALLELE, np.int64)
        for call in range(call_bounds[stretch], call_bounds[stretch + 1]):
            if first <= call_records[call] < last:
                alleles[call_records[call] - first] = call_alleles[call]

        haplotype = haplotypes[stretch]
        evidences = np.full(len(alleles), _SURE_STRETCH, np.uint8)
        for record in unsure.records[unsure.bounds[stretch] : unsure.bounds[stretch + 1]]:
            if first <= record < last:
                evidences[record - first] = _UNSURE_STRETCH
        for record in range(first, last):
            if record_reaches[record] > ends[stretch]:
                continue
            allele = alleles[record - first]
            evidence = evidences[record - first]
            earlier_evidence = best_evidence[record, haplotype]
            differs = earlier_evidence != _NO_STRETCH and genotypes[record, haplotype] != allele
            disagrees[record, haplotype] |= differs
            if evidence > earlier_evidence:
                genotypes[record, haplotype] = allele
                best_evidence[record, haplotype] = evidence
            elif evidence == earlier_evidence and differs:
                genotypes[record, haplotype] = MISSING
