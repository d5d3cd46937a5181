"""Seeded genomes of any size, with known variants. Shares no code with the product."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Bases = NDArray[np.uint8]
# Start, end, and the bases that replace the interval.
Variant = tuple[int, int, bytes]
Site = tuple[int, int, list[bytes]]

_LETTERS = np.frombuffer(b"ACGT", np.uint8)
_NEXT = np.frombuffer(bytes.maketrans(b"ACGT", b"CGTA"), np.uint8)
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def dna(rng: Generator, length: int) -> Bases:
    bases: Bases = _LETTERS[rng.integers(0, 4, length, np.uint8)]
    return bases


def substituted(rng: Generator, bases: Bases, rate: float) -> Bases:
    changed = bases.copy()
    places = rng.integers(0, len(bases), rng.binomial(len(bases), rate))
    for steps in range(3):
        turned = places[len(places) * steps // 3 :]
        changed[turned] = _NEXT[changed[turned]]
    return changed


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]


def apply_variants(bases: Bases, variants: list[Variant]) -> bytes:
    parts: list[bytes | memoryview] = []
    cursor = 0
    for start, end, new in variants:
        parts += [bases[cursor:start].data, new]
        cursor = end
    return b"".join([*parts, bases[cursor:].data])


@dataclass(frozen=True)
class Chromosome:
    bases: Bases
    # Sorted, and at least a base apart. Each has one or more alleles besides the reference's.
    sites: list[Site]
    frequencies: NDArray[np.float64]

    def draw(self, rng: Generator) -> list[Variant]:
        carried = np.flatnonzero(rng.random(len(self.sites)) < self.frequencies).tolist()
        choices = rng.integers(0, 60, len(carried)).tolist()
        chosen = zip((self.sites[site] for site in carried), choices, strict=True)
        return [(start, end, alleles[n % len(alleles)]) for (start, end, alleles), n in chosen]


@dataclass(frozen=True)
class Model:
    """A haplotype differs from the reference by about one SNP in 1,000 bases, as a human does."""

    repeats: bool = False  # Interspersed repeats, segmental duplications and satellites.
    hard: bool = False  # Tandem repeats that change, duplications, variants in insertions.
    sv_spacing: int = 30_000

    def chromosome(self, rng: Generator, length: int) -> Chromosome:
        bases = dna(rng, length)
        if self.repeats:
            _add_repeats(rng, bases)
        satellites = [_satellite(rng, bases)] if self.repeats and length >= 20_000_000 else []
        return self._with_sites(rng, bases, satellites)

    def on_real_sequence(self, rng: Generator, bases: Bases) -> Chromosome:
        """No site lies in a gap of the sequence."""
        whole = self._with_sites(rng, bases, satellites=[])
        kept = [b"N" not in bases[start : end + 1].tobytes() for start, end, _ in whole.sites]
        return Chromosome(bases, list(compress(whole.sites, kept)), whole.frequencies[kept])

    def _with_sites(self, rng: Generator, bases: Bases, satellites: list[Site]) -> Chromosome:
        length = len(bases)
        large = list(satellites)
        for start in range(self.sv_spacing, length - self.sv_spacing, self.sv_spacing):
            start += int(rng.integers(self.sv_spacing // 4))
            if not any(first - 20_000 < start < last + 20_000 for first, last, _ in satellites):
                large.append(_hard_site(rng, bases, start) if self.hard else _simple_sv(rng, start))
        sites, reached = [], 0
        for site in sorted([*large, *_small_sites(rng, bases, large)]):
            if site[0] > reached:
                sites.append(site)
                reached = site[1]
        # Most variants are rare; the mean is a quarter. No satellite is as in the reference.
        frequencies = rng.beta(0.4, 1.2, len(sites))
        frequencies[[end - start > 1_000_000 for start, end, _ in sites]] = 1
        return Chromosome(bases, sites, frequencies)


def _small_sites(rng: Generator, bases: Bases, large: list[Site]) -> Iterator[Site]:
    starts = np.unique(rng.integers(100, len(bases) - 100, len(bases) // 225))
    busy = np.array(sorted((start - 60, end + 10) for start, end, _ in large), np.int64).ravel()
    starts = starts[np.searchsorted(np.maximum.accumulate(busy), starts, "right") % 2 == 0]
    kinds, sizes = rng.integers(0, 18, len(starts)), np.minimum(rng.geometric(0.3, len(starts)), 49)
    others = _all_changed(rng, bases[starts]).tobytes()
    for index, (start, kind, size) in enumerate(
        zip(starts.tolist(), kinds.tolist(), sizes.tolist(), strict=True)
    ):
        if kind == 0:
            yield start, start, [dna(rng, size).tobytes()]
        elif kind == 1:
            yield start, start + size, [b""]
        else:
            yield start, start + 1, [others[index : index + 1]]


def _all_changed(rng: Generator, bases: Bases) -> Bases:
    return _LETTERS[(np.searchsorted(_LETTERS, bases) + rng.integers(1, 4, len(bases))) % 4]


def _size(rng: Generator, longest: int) -> int:
    return int(50 * (longest / 50) ** rng.random())


def _simple_sv(rng: Generator, start: int) -> Site:
    size = _size(rng, 5000)
    return (
        (start, start + size, [b""])
        if rng.random() < 0.5
        else (start, start, [dna(rng, size).tobytes()])
    )


def _hard_site(rng: Generator, bases: Bases, start: int) -> Site:
    """May write a tandem repeat into the reference."""
    kind = rng.integers(4)
    if kind < 2:
        unit = dna(rng, int(rng.integers(2, 7) if kind else rng.integers(15, 80)))
        count = int(rng.integers(12, 30))
        array = substituted(rng, np.tile(unit, count), 0 if kind else 0.01)
        bases[start : start + len(array)] = array
        cuts = [len(unit) * int(n) for n in rng.integers(1, count // 2, 4)]
        own = array.tobytes()
        at = len(unit) * int(rng.integers(count // 2))
        grown = [own[: at + cut] + own[at:] for cut in cuts[:2]]
        return start, start + len(own), [*grown, *(own[:at] + own[at + cut :] for cut in cuts[2:])]
    if kind == 2:
        copy = bases[start - _size(rng, 3000) : start]
        return start, start, [substituted(rng, copy, 0.002).tobytes()]
    inserted = dna(rng, 200 + _size(rng, 3000))
    nested = apply_variants(
        substituted(rng, inserted, 0.005), [(100, 100, dna(rng, _size(rng, 300)).tobytes())]
    )
    return start, start, [inserted.tobytes(), nested, apply_variants(inserted, [(150, 153, b"")])]


def _add_repeats(rng: Generator, bases: Bases) -> None:
    """Two families make up a tenth of every chromosome, and long duplications a fiftieth."""
    families = np.random.default_rng(0)
    for family, divergence in (dna(families, 300), 0.1), (dna(families, 6000), 0.05):
        count = int(len(bases) * 0.053 / len(family))
        for start in rng.integers(0, len(bases) - len(family), count).tolist():
            copy = substituted(rng, family, divergence * rng.uniform(0.1, 1.5)).tobytes()
            bases[start : start + len(copy)] = np.frombuffer(
                reverse_complement(copy) if start % 2 else copy, np.uint8
            )
    for _ in range(len(bases) // 2_500_000):
        size = int(rng.integers(10_000, 90_000))
        source, target = rng.integers(0, len(bases) - size, 2)
        bases[target : target + size] = substituted(
            rng, bases[source : source + size], rng.uniform(0.001, 0.03)
        )


def _satellite(rng: Generator, bases: Bases) -> Site:
    """A higher-order repeat of 171-base monomers, grown by copying its own stretches."""
    monomer = dna(np.random.default_rng(1), 171)
    unit = substituted(rng, np.tile(monomer, 12), 0.2)

    def evolved(array: Bases, size: int) -> Bases:
        while abs(len(array) - size) > 100_000:
            units = len(array) // len(unit)
            length = len(unit) * int(rng.integers(1, min(units, 40) + 1))
            at = len(unit) * int(rng.integers(units - length // len(unit) + 1))
            piece = array[at : at + length]
            middle = [piece, substituted(rng, piece, 0.002)] if len(array) < size else []
            array = np.concatenate([array[:at], *middle, array[at + length :]])
        return array

    array = evolved(unit, int(rng.integers(1_500_000, 3_000_000)))
    start = len(bases) // 3
    bases[start : start + len(array)] = array
    sizes = len(array) + rng.integers(300_000, 1_000_000, 4) * [1, -1, 1, -1]
    return (
        start,
        start + len(array),
        [substituted(rng, evolved(array, size), 0.001).tobytes() for size in sizes],
    )


@dataclass(frozen=True)
class Population:
    reference: Path
    assemblies: list[Path]
    # For each haplotype and chromosome, if it was asked for.
    truth: list[dict[str, list[Variant]]]


def write_population(
    folder: Path, model: Model, lengths: list[int], haplotypes: int, keep_truth: bool = False
) -> Population:
    """Holds one chromosome at a time. Each becomes one contig of each haplotype."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"h{number:03}.fa" for number in range(haplotypes)]
    population = Population(folder / "reference.fa", paths, [{} for _ in paths])
    for number, length in enumerate(lengths):
        rng, name = np.random.default_rng([2018, number]), f"chr{number + 1}"
        chromosome, mode = model.chromosome(rng, length), "ab" if number else "wb"
        with population.reference.open(mode) as file:
            file.writelines([f">{name}\n".encode(), chromosome.bases.data, b"\n"])
        for path, truth in zip(paths, population.truth, strict=True):
            variants = chromosome.draw(rng)
            truth[name] = variants if keep_truth else []
            with path.open(mode) as file:
                file.writelines(
                    [f">{name}\n".encode(), apply_variants(chromosome.bases, variants), b"\n"]
                )
    return population
