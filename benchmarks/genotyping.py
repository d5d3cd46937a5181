"""Genotypes from short reads, beside bwa and bcftools; and the graph's evaluation."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from calls import CLASSES, class_of, normalised
from datasets import Dataset
from genomes import Model, Variant, write_population
from measure import HAPLOOM, Command, available, build_command, measure, report
from sequences import build_without, joined_sequence, short_reads, write_fasta

_K = 31
_BASELINE = """set -eo pipefail; cd "$1"
bwa mem -t 2 ref.fa "$2" "$3" | samtools sort -o baseline.bam
bcftools mpileup -Ou -f ref.fa baseline.bam | bcftools call -mv --ploidy "$4" -Oz -o baseline.vcf.gz
bcftools index -f baseline.vcf.gz"""


def _has_tools() -> bool:
    return available("art_illumina", "bwa", "samtools", "bcftools")


def _index_reference(reference: Path, scratch: Path) -> None:
    with pysam.FastxFile(str(reference)) as file:
        write_fasta(
            scratch / "ref.fa", {str(r.name): str(r.sequence).upper().encode() for r in file}
        )
    measure(["bwa", "index", scratch / "ref.fa"])


def _callers(graph: Path, reads: list[Path], ploidy: int, scratch: Path) -> dict[str, Command]:
    options = f"--sample sample --ploidy {ploidy} --threads 2".split()
    return {
        "haploom": [
            *HAPLOOM,
            "genotype",
            graph,
            "--reads",
            *reads,
            *options,
            "-o",
            scratch / "haploom.vcf.gz",
        ],
        "baseline": ["bash", "-c", _BASELINE, "-", scratch, *reads, str(ploidy)],
    }


def _kmers(sequences: list[bytes]) -> NDArray[np.uint64]:
    """The distinct ones, on the forward strand, on which all these sequences are."""
    found = []
    for bases in (part for sequence in sequences for part in re.findall(rb"[ACGT]{31,}", sequence)):
        codes = (np.frombuffer(bases, np.uint8) >> 1 & 3).astype(np.uint64)
        kmers = np.zeros(len(codes) - _K + 1, np.uint64)
        for offset in range(_K):
            kmers = kmers << np.uint64(2) | codes[offset : offset + len(kmers)]
        found.append(kmers)
    ordered = np.sort(np.concatenate(found))
    return np.asarray(ordered[np.append(True, ordered[1:] != ordered[:-1])])


def _missed(truth: NDArray[np.uint64], vcf: Path, ploidy: int, scratch: Path) -> int:
    spelled = []
    for haplotype in range(1, ploidy + 1):
        measure(
            ["bcftools", "consensus", "-f", scratch / "ref.fa", "-H", str(haplotype), vcf],
            scratch / "called.fa",
        )
        spelled.append(joined_sequence(scratch / "called.fa"))
    called = _kmers(spelled)
    return int(np.sum(called.take(np.searchsorted(called, truth), mode="clip") != truth))


def left_out(mhc: Dataset, scratch: Path) -> None:
    print("True 31-mers that the called haplotypes miss, for samples left out of the mhc graph")
    if not _has_tools():
        return
    _index_reference(mhc.reference, scratch)
    for paths in mhc.assemblies[:1], mhc.assemblies[1:3]:
        graph = build_without(mhc, paths, scratch / "out")
        genomes = list(map(joined_sequence, paths))
        truth = _kmers(genomes)
        for depth in 15, 30:
            print(f"  {' and '.join(path.name for path in paths)}, {depth}x")
            missed, costs = {}, {}
            for name, command in _callers(
                graph, short_reads(genomes, depth, scratch / "r"), len(paths), scratch
            ).items():
                costs[name] = measure(command)
                missed[name] = _missed(truth, scratch / f"{name}.vcf.gz", len(paths), scratch)
                print(f"    {name}: {missed[name]:,} missed; {costs[name]}")
            report(
                "  missed, over the baseline's", missed["haploom"] / missed["baseline"], at_most=0.5
            )
            report(
                "  wall time, over the baseline's",
                costs["haploom"].wall / costs["baseline"].wall,
                at_most=1,
            )


def _alleles(vcf: Path) -> Iterator[Variant]:
    with pysam.VariantFile(str(vcf)) as records:
        for record in records:
            for number in filter(None, set(record.samples[0]["GT"])):
                yield (
                    record.start,
                    record.start + len(record.ref or ""),
                    str((record.alleles or ())[number]).encode(),
                )


def simulated(scratch: Path) -> None:
    print(
        "A simulated diploid of 2 Mb at 30x, on a graph of 8 other haplotypes: precision / recall"
    )
    if not _has_tools():
        return
    model = Model(repeats=True, sv_spacing=5000)
    population = write_population(scratch / "input", model, [2_000_000], 10, keep_truth=True)
    ref = joined_sequence(population.reference)
    each = [normalised(ref, own["chr1"]) for own in population.truth]
    known, truth = set[Variant]().union(*each[2:]), each[0] | each[1]
    measure(build_command(population.reference, population.assemblies[2:], scratch / "out"))
    _index_reference(population.reference, scratch)
    reads = short_reads(list(map(joined_sequence, population.assemblies[:2])), 30, scratch / "r")
    for name, command in _callers(scratch / "out", reads, 2, scratch).items():
        measure(command)
        called = normalised(ref, _alleles(scratch / f"{name}.vcf.gz"))
        for label, is_known in ("known", True), ("new", False):
            cells = []
            for kind in CLASSES:
                own, true = (
                    {v for v in found if class_of(v) == kind and (v in known) == is_known}
                    for found in (called, truth)
                )
                precision = f"{len(own & true) / len(own):.4f}" if own else "no calls"
                cells.append(
                    f"{len(true):,} {kind}s {precision} / {len(own & true) / len(true):.4f}"
                )
            print(f"  {name}, {label}: {', '.join(cells)}")


def evaluation(mhc: Dataset, scratch: Path) -> None:
    print(f"haploom evaluate on mhc, with 15x reads of {mhc.assemblies[0].name}, which it lacks")
    if not available("art_illumina"):
        return
    graph = build_without(mhc, mhc.assemblies[:1], scratch / "out")
    reads = short_reads([joined_sequence(mhc.assemblies[0])], 15, scratch / "r")
    measure(_callers(graph, reads, 1, scratch)["haploom"])
    more: Command = [
        "--calls",
        scratch / "haploom.vcf.gz",
        "--truth",
        mhc.assemblies[0],
        "--threads",
        "2",
    ]
    print(
        f"  {measure([*HAPLOOM, 'evaluate', graph, '--reads', *reads, '--outdir', scratch, *more])}"
    )
    print(
        *(f"  {line}" for line in (scratch / "evaluation.tsv").read_text().splitlines()), sep="\n"
    )
    results = json.loads((scratch / "evaluation.json").read_text())
    print(f"  {results['calls']}")
    perfect = {name: own["perfect"] for name, own in results["graphs"].items()}
    for name in "graph", "scrambled":
        report(
            f"% more reads map perfectly to {name} than to primary",
            100 * perfect[name] / perfect["primary"] - 100,
        )
