"""Spelling a sample's haplotypes, with N wherever the reads do not decide.

A base is undecided if too few reads that are sure of their place cover it, or if it lies in a
window whose genotype is in doubt. A variant that fails a filter is not applied.
"""

from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Text
from haploom.core.bases import N
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.formats.genomes.fasta import fasta_text
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.records.calls import Genotyper
from haploom.genotyping.records.sample_haplotypes import Haplotype
from haploom.genotyping.records.verdicts import MIN_DECIDING_DEPTH

_LOWER_TO_N = bytes.maketrans(b"acgtn", b"NNNNN")


class Piece(NamedTuple):
    """What one haplotype has for an interval of a sequence of the reference."""

    haplotype: int
    sequence: int
    start: int
    end: int
    bases: bytes


def pieces_of(
    genotyper: Genotyper, backbone: Backbone, interval: range, failed: Container[Variant]
) -> Iterator[Piece]:
    """Spell an interval of coordinates. The `failed` variants are those that fail a filter."""
    masked = np.frombuffer(backbone.bases, np.uint8).copy()
    masked[genotyper.coverage.sure_depths[:-1] < MIN_DECIDING_DEPTH] = N
    for window in np.flatnonzero(genotyper.verdicts.is_doubtful):
        start, end = genotyper.verdicts.alleles[window].interval
        masked[max(0, start) : max(start + 1, end)] = N
    inner = [own for own in backbone.walk_starts.tolist() if interval.start < own < interval.stop]
    for start, end in pairwise([interval.start, *inner, interval.stop]):
        (sequence,), (offset,) = (own.tolist() for own in backbone.loci(np.array([start])))
        for number, haplotype in enumerate(genotyper.haplotypes):
            bases = b"".join(_spelled(haplotype, masked.data, start, end, failed))
            yield Piece(number, sequence, offset, offset + end - start, bases)


def _spelled(
    haplotype: Haplotype, masked: memoryview, start: int, end: int, failed: Container[Variant]
) -> Iterator[bytes]:
    reached = start
    variants = haplotype.variants
    for variant in variants[
        max(0, bisect_left(variants, (start,)) - 1) : bisect_left(variants, (end,))
    ]:
        own = masked[max(0, variant.start - (variant.start == variant.end)) : variant.end]
        is_undecided = variant.size < MIN_SV_LENGTH and N in own
        if variant.start >= reached:
            yield masked[reached : variant.start].tobytes()
            if variant in failed or is_undecided:
                yield b"N" * (variant.end - variant.start)
            else:
                yield (haplotype.sources[variant].written or variant.bases).translate(_LOWER_TO_N)
        reached = max(reached, variant.end)
    yield masked[reached:end].tobytes()


def fasta_of(
    sample: str, sequence_names: Sequence[str], lengths: Sequence[int], pieces: Iterable[Piece]
) -> Iterator[bytes | Text]:
    """The pieces of each haplotype come in order. A sequence with no decided base is left out."""
    for (haplotype, sequence), own in groupby(pieces, key=lambda piece: piece[:2]):
        parts: list[bytes] = []
        reached = 0
        for piece in own:
            parts += b"N" * (piece.start - reached), piece.bases
            reached = piece.end
        bases = b"".join([*parts, b"N" * (lengths[sequence] - reached)])
        if bases.count(b"N") < len(bases):
            name = "_".join(f"{sample}#{haplotype + 1}#{sequence_names[sequence]}".split())
            yield from fasta_text([(name, np.frombuffer(bases, np.uint8))])
