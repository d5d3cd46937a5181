"""Simulated pairs with what makes real ones hard. It shares no code with the product.

- Each read has the base qualities of a real read, stretched to its length, and errors by those.
  The real reads are from a Genome Analyzer II, and many have long ends of the lowest quality.
- Some molecules are sequenced several times, and all copies share the errors of PCR.
- As many reads again are from the real chromosome X, with its repeats.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from datasets import CHROMOSOME_X, ILLUMINA
from sequences import joined_sequence

Letters = NDArray[np.uint8]

_LENGTH = 150
_FRAGMENT = 450
_FRAGMENT_SPREAD = 50
# The chance that a molecule has one more copy.
_DUPLICATION = 0.15
_PCR_ERROR_RATE = 1e-4
# The lowest quality marks a doubtful end, and is no error rate.
_MAX_ERROR_RATE = 0.15
_OFF_TARGET_START = 20_000_000
_MOLECULES_AT_A_TIME = 50_000
_CODES = np.zeros(256, np.uint8)
_CODES[list(b"ACGT")] = range(4)
_LETTERS = np.frombuffer(b"ACGT", np.uint8)


def realistic_reads(
    genomes: list[bytes], depth: float, prefix: Path, off_target: bool = True
) -> list[Path]:
    """`depth` is that of all genomes together, without the duplicates."""
    rng = np.random.default_rng(1)
    sources = [(genome, depth / len(genomes)) for genome in genomes]
    if off_target:
        sources.append(
            (joined_sequence(CHROMOSOME_X)[_OFF_TARGET_START:][: len(genomes[0])], depth)
        )
    profiles = _real_qualities()
    paths = [Path(f"{prefix}{mate}.fq") for mate in (1, 2)]
    written = 0
    with paths[0].open("wb") as first, paths[1].open("wb") as second:
        for mates in _mixed_molecules(rng, sources):
            copies = rng.geometric(1 - _DUPLICATION, len(mates[0]))
            order = rng.permutation(np.repeat(np.arange(len(copies)), copies))
            for file, codes in zip((first, second), mates, strict=True):
                amplified = _with_errors(rng, codes, _PCR_ERROR_RATE)[order]
                qualities = profiles[rng.integers(len(profiles), size=len(order))]
                rates = np.minimum(_MAX_ERROR_RATE, 10 ** ((33 - np.arange(256)) / 10))[qualities]
                bases = _LETTERS[_with_errors(rng, amplified, rates)]
                file.writelines(
                    b"@r%d\n%b\n+\n%b\n" % (number, own.data, quality.data)
                    for number, (own, quality) in enumerate(
                        zip(bases, qualities, strict=True), written
                    )
                )
            written += len(order)
    return paths


def _real_qualities() -> Letters:
    with pysam.FastxFile(str(ILLUMINA)) as file:
        real = np.array([np.frombuffer(str(read.quality).encode(), np.uint8) for read in file])
    return np.ascontiguousarray(real[:, np.arange(_LENGTH) * real.shape[1] // _LENGTH])


def _mixed_molecules(
    rng: np.random.Generator, sources: list[tuple[bytes, float]]
) -> Iterator[list[Letters]]:
    """Yield the codes of both ends of molecules, drawn from each genome to its depth."""
    text = np.frombuffer(b"".join(genome for genome, _ in sources), np.uint8)
    sizes = np.array([len(genome) for genome, _ in sources])
    counts = sizes * np.array([depth for _, depth in sources]) / (2 * _LENGTH)
    for done in range(0, int(counts.sum()), _MOLECULES_AT_A_TIME):
        count = min(_MOLECULES_AT_A_TIME, int(counts.sum()) - done)
        source = rng.choice(len(sources), count, p=counts / counts.sum())
        lengths = rng.normal(_FRAGMENT, _FRAGMENT_SPREAD, count).astype(int).clip(_LENGTH)
        starts = (np.cumsum(sizes) - sizes)[source] + rng.integers(sizes[source] - lengths)
        left = text[starts[:, None] + np.arange(_LENGTH)]
        right = text[(starts + lengths - 1)[:, None] - np.arange(_LENGTH)]
        is_read = ~((left == ord("N")) | (right == ord("N"))).any(axis=1)
        left, right = _CODES[left[is_read]], 3 - _CODES[right[is_read]]
        is_turned = rng.random((len(left), 1)) < 0.5
        yield [np.where(is_turned, right, left), np.where(is_turned, left, right)]


def _with_errors(
    rng: np.random.Generator, codes: Letters, rates: float | NDArray[np.float64]
) -> Letters:
    is_wrong = rng.random(codes.shape, np.float32) < rates
    changed = codes.copy()
    changed[is_wrong] = (codes[is_wrong] + rng.integers(1, 4, is_wrong.sum())) % 4
    return changed
