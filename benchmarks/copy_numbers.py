"""Copy numbers and imputation from the graph's haplotypes. The reads are simulated."""

import random
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from datasets import Dataset
from genomes import reverse_complement
from genotyping import kmers_of, lacking
from left_out import called_haplotypes
from measure import HAPLOOM, Cost, available, build_command, measure, report
from sequences import joined_sequence, records, short_reads, write_fasta

# The codons that tell C4A, which has GAC in the brackets, from C4B.
ISOTYPE = re.compile(rb"GACC..T[CG]TCCAGTG[AT]TA([CG]A[CT])AGG")
# Where the reference of the c4 set has the HERV insertion.
_HERV = range(53_000, 57_000, 100)
_HIFI_LENGTH, _HIFI_SPREAD, _HIFI_ERROR_RATE = 15_000, 3000, 0.002
_BASES_PER_SWITCH = 400_000
_PIECE_LENGTH, _LANDMARK_LENGTH = 12_345, 40
Sequencer = Callable[[list[bytes], float, Path, int], list[Path]]


def illumina_reads(genomes: list[bytes], depth: float, prefix: Path, seed: int) -> list[Path]:
    return short_reads(genomes, depth, prefix, seed=seed)


def hifi_reads(genomes: list[bytes], depth: float, prefix: Path, seed: int) -> list[Path]:
    """Most errors are a base more or less. A read that would run over an end is cut there."""
    rng = np.random.default_rng(seed)
    path = prefix.with_suffix(".fq")
    with path.open("wb") as out:
        for genome in genomes:
            for _ in range(
                round((len(genome) + _HIFI_LENGTH) * depth / len(genomes) / _HIFI_LENGTH)
            ):
                length = max(2000, int(rng.normal(_HIFI_LENGTH, _HIFI_SPREAD)))
                start = int(rng.integers(2000 - length, len(genome) - 2000))
                read = bytearray(genome[max(0, start) : start + length])
                for at in np.flatnonzero(rng.random(len(read)) < _HIFI_ERROR_RATE)[::-1]:
                    wrong = [b"", read[at : at + 1] * 2, b"ACGT"[at % 4 :][:1]]
                    read[at : at + 1] = wrong[rng.choice(3, p=[0.4, 0.4, 0.2])]
                bases = reverse_complement(bytes(read)) if rng.random() < 0.5 else bytes(read)
                out.write(b"@r%d\n%b\n+\n%b\n" % (out.tell(), bases, b"?" * len(bases)))
    return [path]


def _build(reference: bytes, haplotypes: list[bytes], scratch: Path) -> None:
    panel = {f"p{number}#1#c": bases for number, bases in enumerate(haplotypes)}
    fasta = write_fasta(scratch / "ref.fa", {"ref": reference})
    measure(build_command(fasta, [write_fasta(scratch / "panel.fa", panel)], scratch / "out"))


def _called(reference: bytes, reads: list[Path], scratch: Path) -> tuple[list[bytes], Cost]:
    vcf = scratch / "calls.vcf.gz"
    options = ["--sample", "s", "--threads", "2", "-o", str(vcf)]
    cost = measure([*HAPLOOM, "genotype", scratch / "out", "--reads", *reads, *options])
    return list(map(joined_sequence, called_haplotypes(vcf, reference, scratch))), cost


def copies_by_probes(probes: list[bytes], haplotypes: list[bytes]) -> int:
    return int(np.median([sum(own.count(probe) for own in haplotypes) for probe in probes]))


def herv_probes(reference: bytes) -> list[bytes]:
    return [reference[at : at + 31] for at in _HERV]


def c4(dataset: Dataset, scratch: Path, seeds: tuple[int, ...] = (11, 12, 13)) -> None:
    print("C4 at 30x: of 12 real samples that the graph lacks, those with the right copies")
    if not available("art_illumina", "bcftools"):
        return
    reference = joined_sequence(dataset.reference)
    samples = defaultdict(list)
    for name, bases in records(dataset.assemblies[0]).items():
        samples[name.split("#")[0]].append(bases)

    def genes(haplotypes: list[bytes]) -> tuple[int, int, int]:
        isotypes = [found for own in haplotypes for found in ISOTYPE.findall(own)]
        probes = herv_probes(reference)
        return len(isotypes), isotypes.count(b"GAC"), copies_by_probes(probes, haplotypes)

    sequencers: dict[Sequencer, tuple[int, ...]] = {
        illumina_reads: (11, 10, 10),
        hifi_reads: (11, 11, 11),
    }
    for seed in seeds:
        chosen = random.Random(seed).sample(
            [name for name in samples if len(samples[name]) == 2], 12
        )
        _build(
            reference,
            [own for name in samples if name not in chosen for own in samples[name]],
            scratch,
        )
        for sequencer, targets in sequencers.items():
            right = np.zeros(3, int)
            for number, name in enumerate(chosen):
                reads = sequencer(samples[name], 30, scratch / "r", 100 * seed + number)
                right += np.equal(
                    genes(_called(reference, reads, scratch)[0]), genes(samples[name])
                )
            for what, count, target in zip(("genes", "C4A", "HERV"), right, targets, strict=True):
                report(f"seed {seed}, {sequencer.__name__}, {what}", int(count), at_least=target)


def _mutated(rng: np.random.Generator, bases: bytes, rate: float) -> bytes:
    letters = np.frombuffer(bases, np.uint8).copy()
    places = np.flatnonzero(rng.random(len(letters)) < rate)
    letters[places] = rng.choice(np.frombuffer(b"ACGT", np.uint8), len(places))
    return letters.tobytes()


def tandem_array(mhc: Dataset, scratch: Path) -> None:
    print(
        "A simulated array of 8 to 26 units of 5.5 kb, as at LPA, in 8 samples that the graph lacks"
    )
    if not available("art_illumina", "bcftools"):
        return
    rng = np.random.default_rng(1)
    real = joined_sequence(mhc.reference)[3_000_000:]
    left, unit, right = real[:60_000], real[60_000:65_500], real[65_500:125_500]
    types = [_mutated(rng, unit, 0.01) for _ in range(3)]

    def array(copies: int) -> bytes:
        units = b"".join(types[own] for own in rng.choice(3, copies, p=[0.6, 0.3, 0.1]))
        return _mutated(rng, left + units + right, 0.001)

    reference = array(6)
    _build(reference, [array(own) for own in rng.integers(8, 27, 12)], scratch)
    probes = [
        unit[at : at + 21]
        for at in range(0, 5400, 20)
        if all(unit[at : at + 21] in own for own in types)
    ]
    errors = []
    for seed in range(8):
        copies = rng.integers(8, 27, 2)
        reads = illumina_reads(list(map(array, copies)), 30, scratch / "r", seed + 1)
        called = [copies_by_probes(probes, [own]) for own in _called(reference, reads, scratch)[0]]
        print(f"    true {copies.tolist()}, called {called}")
        errors.append(abs(sum(called) - int(copies.sum())))
    report("largest error in a sample's copies", max(errors), at_most=2)


def _in_pieces(genomes: list[bytes]) -> list[list[bytes]]:
    """Cut all genomes at the same landmarks: words of the first that each has once, in order."""
    cuts = [[0] * len(genomes)]
    for at in range(_PIECE_LENGTH, len(genomes[0]) - _PIECE_LENGTH, _PIECE_LENGTH):
        word = genomes[0][at : at + _LANDMARK_LENGTH]
        places = [own.find(word) for own in genomes]
        is_in_order = all(place > last for place, last in zip(places, cuts[-1], strict=True))
        if is_in_order and places == [own.rfind(word) for own in genomes]:
            cuts.append(places)
    cuts.append(list(map(len, genomes)))
    return [
        [own[starts[number] : ends[number]] for starts, ends in pairwise(cuts)]
        for number, own in enumerate(genomes)
    ]


def _recombinant(parents: list[list[bytes]], rng: random.Random, spacing: int) -> list[bytes]:
    """Take each piece from a parent, which is drawn anew about once in `spacing` bases."""
    pieces = []
    parent = rng.choice(parents)
    for number in range(len(parent)):
        pieces.append(parent[number])
        if rng.random() < len(pieces[-1]) / spacing:
            parent = rng.choice(parents)
    return pieces


def _report_missed(
    reference: bytes, true: list[bytes], targets: dict[int, float], scratch: Path
) -> None:
    wanted = kmers_of(true)
    for depth, target in targets.items():
        called, cost = _called(reference, illumina_reads(true, depth, scratch / "r", 1), scratch)
        missed = lacking(wanted, kmers_of(called)) / lacking(wanted, kmers_of([reference]))
        report(f"{depth}x, {cost}: share of the variant 31-mers missed", missed, at_most=target)


def recombinants(mhc: Dataset, scratch: Path) -> None:
    print("A diploid whose haplotypes are recombinants of the real ones in the mhc graph")
    if available("art_illumina", "bcftools"):
        reference, rng = joined_sequence(mhc.reference), random.Random(2)
        parents = list(map(joined_sequence, mhc.assemblies))
        _build(reference, parents, scratch)
        pieces = _in_pieces(parents)
        true = [b"".join(_recombinant(pieces, rng, _BASES_PER_SWITCH)) for _ in range(2)]
        _report_missed(reference, true, {1: 0.05, 30: 0.002}, scratch)


def large_panel(mhc: Dataset, scratch: Path) -> None:
    print("1,000 haplotypes of 300 kb, each a recombinant of the real MHCs with SNPs of its own")
    if available("art_illumina", "bcftools"):
        rng, mutations = random.Random(3), np.random.default_rng(3)
        whole = joined_sequence(mhc.reference)
        reference = whole[3_000_000:3_300_000]
        founders = [reference]
        for bases in map(joined_sequence, mhc.assemblies):
            start, end = (bases.find(word) for word in (reference[:60], reference[-60:]))
            founders += [bases[start : end + 60]] * (0 <= start < end)
        pieces = _in_pieces(founders)
        panel = [
            [_mutated(mutations, own, 1e-4) for own in _recombinant(pieces, rng, 50_000)]
            for _ in range(1000)
        ]
        _build(reference, list(map(b"".join, panel)), scratch)
        true = [b"".join(_recombinant(panel, rng, 100_000)) for _ in range(2)]
        _report_missed(reference, true, {1: 0.2, 30: 0.01}, scratch)
