"""Genotypes of two real MHC haplotypes that the graph lacks, by class and by GQ.

The true and the called haplotypes are both aligned to the reference by minimap2, so that their
variants are written alike. Only the places count where each true haplotype has exactly one
alignment. A small variant is right only with its number of copies. An SV is right if the other set
has one of the same direction within 500 bases, and at least 0.7 of its size, as Truvari has it.
"""

from bisect import bisect_left
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam
from numpy.typing import NDArray

from calls import class_of, normalised, paf_calls
from datasets import Dataset
from genomes import Variant
from measure import HAPLOOM, available, measure, report
from sequences import build_without, joined_sequence, short_reads, write_fasta

_TARGETS = {"SNP": (0.995, 0.98), "indel": (0.96, 0.92), "SV": (0.92, 0.8)}
_MIN_ALIGNMENT = 20_000
_SV_DISTANCE, _SV_SIZE_RATIO = 500, 0.7
_GQ_STEPS = (0, 10, 20, 30, 40, 60, 99)


class Truth(NamedTuple):
    reference: bytes
    copies: Counter[Variant]
    is_confident: NDArray[np.bool_]


def _span(line: str) -> int:
    start, end = line.split()[7:9]
    return int(end) - int(start)


def truth_of(reference: Path, haplotypes: list[Path], scratch: Path) -> Truth:
    bases = joined_sequence(reference)
    copies: Counter[Variant] = Counter()
    is_confident = np.ones(len(bases) + 1, np.bool_)
    for path in haplotypes:
        paf = scratch / f"{path.name}.paf"
        measure(["minimap2", "-cx", "asm20", "--cs", "--secondary=no", reference, path], paf)
        lines = [own for own in paf.read_text().splitlines() if _span(own) >= _MIN_ALIGNMENT]
        paf.write_text("".join(f"{line}\n" for line in lines))
        covers = np.zeros(len(is_confident), np.int64)
        for cells in map(str.split, lines):
            covers[int(cells[7]) : int(cells[8])] += 1
        is_confident &= covers == 1
        copies.update(normalised(bases, paf_calls(paf)))
    return Truth(bases, copies, is_confident)


def called_haplotypes(vcf: Path, reference: bytes, scratch: Path) -> list[Path]:
    """Spell the passing records, as `bcftools consensus` does."""
    with pysam.VariantFile(str(vcf)) as records:
        fasta = write_fasta(
            scratch / "reference.fa", {str(next(iter(records.header.contigs))): reference}
        )
    passing = scratch / "passing.vcf.gz"
    measure(["bcftools", "view", "-f", "PASS", "-e", 'ALT~"<"', "-Oz", "-o", passing, vcf])
    measure(["bcftools", "index", "-f", passing])
    paths = [scratch / f"called{number}.fa" for number in (1, 2)]
    for number, path in enumerate(paths, 1):
        measure(["bcftools", "consensus", "-H", str(number), "-f", fasta, passing], path)
    return paths


def _qualities(vcf: Path, length: int) -> NDArray[np.int64]:
    """For each base of the reference, the lowest GQ of a passing variant at it or beside it."""
    qualities = np.full(length + 1, 99)
    with pysam.VariantFile(str(vcf)) as records:
        for record in records:
            own = record.samples[0]
            if any(own["GT"]) and set(record.filter) <= {"PASS"}:
                near = slice(max(0, record.start - 1), record.stop + 1)
                qualities[near] = np.minimum(qualities[near], own["GQ"])
    return qualities


def _growth(variant: Variant) -> int:
    return len(variant[2]) - (variant[1] - variant[0])


def _share_right(own: Counter[Variant], other: Counter[Variant], kind: str, truth: Truth) -> float:
    listed = [v for v in own if class_of(v) == kind and truth.is_confident[v[0]]]
    if kind != "SV":
        return float(np.mean([own[v] == other[v] for v in listed]))
    others = sorted((v[0], _growth(v)) for v in other if abs(_growth(v)) >= 30)

    def has_match(variant: Variant) -> bool:
        first, end = (bisect_left(others, (variant[0] + way * _SV_DISTANCE,)) for way in (-1, 1))
        ratios = (growth / _growth(variant) for _, growth in others[first:end])
        return any(_SV_SIZE_RATIO <= ratio <= 1 / _SV_SIZE_RATIO for ratio in ratios)

    return float(np.mean([has_match(v) for v in listed if abs(_growth(v)) >= 50]))


def score(vcf: Path, reference: Path, truth: Truth, scratch: Path) -> None:
    called = called_haplotypes(vcf, truth.reference, scratch)
    copies = truth_of(reference, called, scratch).copies
    qualities = _qualities(vcf, len(truth.reference))
    for kind, (precision, recall) in _TARGETS.items():
        report(
            f"{kind} precision", _share_right(copies, truth.copies, kind, truth), None, precision
        )
        report(f"{kind} recall", _share_right(truth.copies, copies, kind, truth), None, recall)
    small = [v for v in copies if class_of(v) != "SV" and truth.is_confident[v[0]]]
    own_qualities = np.array([qualities[v[0]] for v in small])
    is_wrong = np.array([copies[v] != truth.copies[v] for v in small])
    for low, end in zip(_GQ_STEPS, (*_GQ_STEPS[1:], 100), strict=True):
        chosen = is_wrong[(own_qualities >= low) & (own_qualities < end)]
        print(
            f"    GQ {low} to {end - 1}: {chosen.sum():,} wrong of {len(chosen):,} small variants"
        )
    report("% wrong with GQ 30 or more", 100 * float(is_wrong[own_qualities >= 30].mean()), 0.3)


def mhc_pair(mhc: Dataset, scratch: Path, names: tuple[str, str] = ("MANN", "SSTO")) -> None:
    print(f"{names[0]} and {names[1]}, left out of the mhc graph, from simulated pairs at 30x")
    if not available("art_illumina", "minimap2", "bcftools"):
        return
    left_out = [path for path in mhc.assemblies if path.name.startswith(names)]
    graph = build_without(mhc, left_out, scratch / "out")
    reads = short_reads(list(map(joined_sequence, left_out)), 30, scratch / "r")
    vcf = scratch / "calls.vcf.gz"
    options = ["--sample", "s", "--threads", "2", "-o", str(vcf)]
    print(f"  {measure([*HAPLOOM, 'genotype', graph, '--reads', *reads, *options])}")
    score(vcf, mhc.reference, truth_of(mhc.reference, left_out, scratch), scratch)
