"""Genotypes from short reads, beside bwa and bcftools; and the graph's evaluation."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from calls import CLASSES, class_of, normalised
from datasets import CHROMOSOME_X, Dataset
from genomes import Model, Variant, write_population
from measure import HAPLOOM, Command, available, build_command, measure, report
from realistic_reads import realistic_reads
from sequences import build_without, joined_sequence, short_reads, write_fasta

_K = 31
# Calls of either caller count from this QUAL on, which is where Haploom's pass.
_MIN_QUALITY = 20
_BASELINE = """set -eo pipefail; cd "$1"
bwa mem -t 2 ref.fa "$2" "$3" | samtools fixmate -mu - - | samtools sort -u |
    samtools markdup - baseline.bam
bcftools mpileup -Ou -f ref.fa baseline.bam | bcftools call -mv --ploidy "$4" -Oz -o baseline.vcf.gz
bcftools index -f baseline.vcf.gz"""


def has_tools() -> bool:
    return available("bwa", "samtools", "bcftools")


def index_reference(reference: Path, scratch: Path) -> None:
    with pysam.FastxFile(str(reference)) as file:
        write_fasta(
            scratch / "ref.fa", {str(r.name): str(r.sequence).upper().encode() for r in file}
        )
    measure(["bwa", "index", scratch / "ref.fa"])


def callers(graph: Path, reads: list[Path], ploidy: int, scratch: Path) -> dict[str, Command]:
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


def kmers_of(sequences: list[bytes]) -> NDArray[np.uint64]:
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


def _called_kmers(vcf: Path, ploidy: int, scratch: Path) -> NDArray[np.uint64]:
    spelled = []
    for haplotype in range(1, ploidy + 1):
        measure(
            ["bcftools", "consensus", "-f", scratch / "ref.fa", "-H", str(haplotype), vcf],
            scratch / "called.fa",
        )
        spelled.append(joined_sequence(scratch / "called.fa"))
    return kmers_of(spelled)


def lacking(wanted: NDArray[np.uint64], present: NDArray[np.uint64]) -> int:
    return int(np.sum(present.take(np.searchsorted(present, wanted), mode="clip") != wanted))


def off_target(mhc: Dataset, scratch: Path) -> None:
    print("A graph of 500 kb of the MHC, and reads of its reference and of 2.5 Mb of chrX at 30x")
    if not has_tools():
        return
    locus = joined_sequence(mhc.reference)[1_000_000:1_500_000]
    elsewhere = joined_sequence(CHROMOSOME_X)[40_000_000:42_500_000]
    reference = write_fasta(scratch / "locus.fa", {"locus": locus})
    same = write_fasta(scratch / "same.fa", {"same": locus})
    decoy = write_fasta(scratch / "decoy.fa", {"chrX": elsewhere})
    measure(build_command(reference, [same], scratch / "out"))
    index_reference(reference, scratch)
    reads = realistic_reads([locus + elsewhere], 30, scratch / "r", off_target=False)
    commands = callers(scratch / "out", reads, 2, scratch)
    commands["decoy"] = [*commands["haploom"][:-1], scratch / "decoy.vcf.gz", "--decoy", decoy]
    false, costs = {}, {}
    for name, command in commands.items():
        costs[name] = measure(command)
        called = list(passing_alleles(scratch / f"{name}.vcf.gz"))
        with pysam.VariantFile(str(scratch / f"{name}.vcf.gz")) as records:
            lengths = [max(map(len, record.alleles or ())) for record in records]
        false[name] = len(called)
        long = sum(length > 50 for length in lengths)
        print(f"  {name}: {len(lengths):,} false, {len(called):,} pass, {long} long; {costs[name]}")
    report("false calls, over the baseline's", false["haploom"] / false["baseline"], at_most=0.2)
    report("wall time, over the baseline's", costs["haploom"].wall / costs["baseline"].wall, 1)
    report("false calls with the decoy", false["decoy"], at_most=0)


def left_out(mhc: Dataset, scratch: Path) -> None:
    print("True 31-mers that the called haplotypes miss, for samples left out of the mhc graph")
    if not has_tools():
        return
    index_reference(mhc.reference, scratch)
    for paths, depths in (mhc.assemblies[:1], [15]), (mhc.assemblies[1:3], [15, 30]):
        graph = build_without(mhc, paths, scratch / "out")
        genomes = list(map(joined_sequence, paths))
        truth = kmers_of(genomes)
        for depth in depths:
            print(f"  {' and '.join(path.name for path in paths)}, {depth}x")
            missed, costs = {}, {}
            reads = realistic_reads(genomes, depth, scratch / "r")
            for name, command in callers(graph, reads, len(paths), scratch).items():
                costs[name] = measure(command)
                called = _called_kmers(scratch / f"{name}.vcf.gz", len(paths), scratch)
                missed[name] = lacking(truth, called)
                false = lacking(called, truth)
                print(f"    {name}: {missed[name]:,} missed, {false:,} false; {costs[name]}")
            report(
                "  missed, over the baseline's", missed["haploom"] / missed["baseline"], at_most=0.5
            )
            report(
                "  wall time, over the baseline's",
                costs["haploom"].wall / costs["baseline"].wall,
                at_most=1,
            )


def passing_alleles(vcf: Path) -> Iterator[Variant]:
    with pysam.VariantFile(str(vcf)) as records:
        for record in records:
            if set(record.filter) - {"PASS"} or (record.qual or 0) < _MIN_QUALITY:
                continue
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
    if not has_tools():
        return
    model = Model(repeats=True, sv_spacing=5000)
    population = write_population(scratch / "input", model, [2_000_000], 10, keep_truth=True)
    ref = joined_sequence(population.reference)
    each = [normalised(ref, own["chr1"]) for own in population.truth]
    known, truth = set[Variant]().union(*each[2:]), each[0] | each[1]
    measure(build_command(population.reference, population.assemblies[2:], scratch / "out"))
    index_reference(population.reference, scratch)
    genomes = list(map(joined_sequence, population.assemblies[:2]))
    reads = realistic_reads(genomes, 30, scratch / "r")
    for name, command in callers(scratch / "out", reads, 2, scratch).items():
        measure(command)
        called = normalised(ref, passing_alleles(scratch / f"{name}.vcf.gz"))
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
    measure(callers(graph, reads, 1, scratch)["haploom"])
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
