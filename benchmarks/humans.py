"""Seeded assemblies with the satellites of real humans. Shares no code with the product.

Each genome's centromeres have expanded on their own from those of an ancestor. Each haplotype also
has contigs of satellites that the reference lacks.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import deflate
import numpy as np
from numpy.random import Generator

from datasets import Dataset
from genomes import Bases, Model, apply_variants, dna, substituted

_UNIT_LENGTH = 12 * 171
_UNPLACED_ARRAY_LENGTH = 1_000_000
_MEAN_UNPLACED_CONTIG = 200_000
_GZIP_MEMBER_SIZE = 1 << 24


def write_humans(folder: Path, lengths: list[int], haplotypes: int, unplaced: int) -> Dataset:
    """Write gzipped FASTA files, one chromosome at a time. Each must have 20 Mb or more."""
    folder.mkdir()
    reference = folder / "reference.fa.gz"
    assemblies = [folder / f"h{number:03}.fa.gz" for number in range(haplotypes)]
    for number, length in enumerate(lengths):
        rng, name = np.random.default_rng([2022, number]), f"chr{number + 1}"
        chromosome = Model(repeats=True).chromosome(rng, length)
        start, end, _ = max(chromosome.sites, key=lambda site: site[1] - site[0])
        ancestor = _array(rng, _alpha_unit(rng), end - start)
        for path in reference, *assemblies:
            drawn = [] if path == reference else chromosome.draw(rng)
            variants = [variant for variant in drawn if variant[0] != start]
            variants.append((start, end, _expanded(rng, ancestor).tobytes()))
            _append(path, name, apply_variants(chromosome.bases, sorted(variants)))

    for number in range(unplaced // _UNPLACED_ARRAY_LENGTH):
        rng = np.random.default_rng([2023, number])
        unit = _pentamer_unit(rng) if number % 2 else _alpha_unit(rng)
        ancestor = _array(rng, unit, _UNPLACED_ARRAY_LENGTH)
        for path in assemblies:
            for part, contig in enumerate(_contigs(rng, _expanded(rng, ancestor).ravel())):
                _append(path, f"unplaced{number + 1}.{part + 1}", contig)
    return Dataset(reference, assemblies)


def _alpha_unit(rng: Generator) -> Bases:
    """A higher-order repeat of 12 monomers. All arrays descend from one monomer."""
    return substituted(rng, np.resize(dna(np.random.default_rng(1), 171), _UNIT_LENGTH), 0.2)


def _pentamer_unit(rng: Generator) -> Bases:
    """As in human satellite 3."""
    return substituted(rng, np.resize(np.frombuffer(b"CATTC", np.uint8), _UNIT_LENGTH), 0.08)


def _array(rng: Generator, unit: Bases, length: int) -> Bases:
    """Return a row for each unit."""
    copies = np.tile(unit, length // len(unit))
    return substituted(rng, copies, 0.004).reshape(-1, len(unit))


def _expanded(rng: Generator, units: Bases) -> Bases:
    """Let unequal crossing-over double or remove up to ten units at a time, between mutations."""
    for _ in range(4):
        rows = list(range(len(units)))
        for event, size in enumerate(rng.integers(1, 11, len(units) // 2).tolist()):
            at = int(rng.integers(len(rows) - size))
            rows[at : at + size] = [] if event % 2 else 2 * rows[at : at + size]
        units = substituted(rng, units[rows].ravel(), 0.00075).reshape(len(rows), -1)
    return units


def _contigs(rng: Generator, bases: Bases) -> Iterator[bytes]:
    cuts = np.unique(rng.integers(1, len(bases), len(bases) // _MEAN_UNPLACED_CONTIG))
    return (bases[start:end].tobytes() for start, end in pairwise([0, *cuts, len(bases)]))


def _append(path: Path, name: str, bases: bytes) -> None:
    text = memoryview(b">%b\n%b\n" % (name.encode(), bases))
    with path.open("ab") as file:
        for start in range(0, len(text), _GZIP_MEMBER_SIZE):
            file.write(deflate.gzip_compress(text[start : start + _GZIP_MEMBER_SIZE], 1))
