"""How likely a read is to show an allele that the sample does not have.

That chance is a read's *noise* at a link. It is the sum of three parts.

- The error rate that its base at the link has by its quality.
- The chance that the read belongs elsewhere, by its mapping quality.
- The rate of those errors in the sample's alignments that qualities do not foretell: mismatches of
  good bases, and indels. Indels grow with the square of a homopolymer's length. A rate of 0.002, as
  HiFi reads have, gives 0.025 in a run of 5 bases, and 0.1 in a run of 10.
"""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from haploom.align.cigar import MATCH, ON_QUERY, ON_REFERENCE, length_of, operation_of
from haploom.arrays import Flags, Ints, Text
from haploom.formats.reads import MAX_SHORT_READ_LENGTH, PHRED_OFFSET, Reads
from haploom.jit import also_in_kernels, kernel
from haploom.mapping import hits
from haploom.mapping.hits import Hits, cigar_of

# Reads with more indels for each base than this are *noisy*. They cannot tell a new indel from an
# error, and most of their right bases have a low quality too.
_MAX_ACCURATE_INDEL_RATE = 0.01

_MIN_GOOD_QUALITY = 15
_MIN_NOISE = 0.005
_MIN_INDEL_RATE = 0.0003
# No part is above this, so that many poor reads still say something together.
_MAX_PART = 0.4
_MAX_MAPPING_PART = 0.2


class ErrorRates(NamedTuple):
    """For each column of the alignments. The sample's new alleles count as errors too."""

    substitutions: float
    indels: float

    @classmethod
    def of(cls, counts: Counter[str]) -> Self:
        columns = max(1, counts["columns"])
        return cls(counts["substitutions"] / columns, counts["indels"] / columns)

    @property
    def total(self) -> float:
        return self.substitutions + self.indels

    @property
    def is_noisy(self) -> bool:
        return self.indels > _MAX_ACCURATE_INDEL_RATE


def count_errors(reads: Reads, found: Hits, is_counted: Flags) -> Counter[str]:
    """Count what `ErrorRates` are made of, in the hits of the flagged reads."""
    columns, substitutions, indels = _count_errors(
        found.data, found.offsets, reads.qualities.data, reads.qualities.offsets, is_counted
    )
    return Counter(columns=columns, substitutions=substitutions, indels=indels)


@kernel
def _count_errors(
    hit_data: Ints, hit_offsets: Ints, all_qualities: Text, offsets: Ints, is_counted: Flags
) -> tuple[int, int, int]:
    columns = substitutions = indels = 0
    for number in range(len(hit_offsets) - 1):
        hit = hit_data[hit_offsets[number] : hit_offsets[number + 1]]
        read = hit[hits.READ]
        if is_counted[read]:
            qualities = all_qualities[offsets[read] : offsets[read + 1]]
            if is_noisy_hit(hit):
                qualities = qualities[:0]
            mismatches, gaps = count_differences(hit, qualities)
            columns += hit[hits.COLUMNS]
            substitutions += mismatches
            indels += gaps
    return columns, substitutions, indels


@kernel
def count_differences(hit: Ints, qualities: Text) -> tuple[int, int]:
    """Count a hit's mismatches of good bases, and its gaps. `qualities` are those of its read."""
    mismatches = gaps = 0
    at = hit[hits.QUERY_START]
    for code in cigar_of(hit):
        operation = operation_of(code)
        if ON_QUERY[operation] != ON_REFERENCE[operation]:
            gaps += 1
        elif operation != MATCH:
            mismatches += good_bases(hit, qualities, at, at + length_of(code))
        at += length_of(code) * ON_QUERY[operation]
    return mismatches, gaps


@kernel
def good_bases(hit: Ints, qualities: Text, start: int, end: int) -> int:
    """Count those in an interval of the hit's query. Without qualities, all are good."""
    if not len(qualities):
        return end - start
    if hit[hits.REVERSE]:
        start, end = len(qualities) - end, len(qualities) - start
    count = 0
    for quality in qualities[start:end]:
        count += quality >= PHRED_OFFSET + _MIN_GOOD_QUALITY
    return count


@kernel
def is_noisy_hit(hit: Ints) -> bool:
    """Judge a long read by its gaps alone, as a divergent allele has mostly mismatches."""
    gaps = 0
    for code in cigar_of(hit):
        gaps += ON_QUERY[operation_of(code)] != ON_REFERENCE[operation_of(code)]
    is_long = hit[hits.READ_LENGTH] > MAX_SHORT_READ_LENGTH
    return bool(is_long and gaps > _MAX_ACCURATE_INDEL_RATE * hit[hits.COLUMNS])


@also_in_kernels
def error_chance(phred: int) -> float:
    return float(np.exp(-phred * np.log(10) / 10))


@also_in_kernels
def noise_at_link(
    rates: ErrorRates, base_error: float, mapping_error: float, homopolymer: int
) -> float:
    """`homopolymer` is the length of the read's run of one base there, or 0 if no indel is near."""
    learnt = rates.substitutions
    if homopolymer:
        growth = max(1.0, homopolymer * homopolymer / 2)
        learnt += max(_MIN_INDEL_RATE, rates.indels) * growth
    # Noise is measured against the reads of one haplotype, and comes from both.
    learnt = min(_MAX_PART, max(_MIN_NOISE, 2 * learnt))
    return learnt + min(_MAX_PART, base_error) + min(_MAX_MAPPING_PART, mapping_error)
