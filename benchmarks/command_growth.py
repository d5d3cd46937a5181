"""How the CPU time of each command grows with the genomes, and of `genotype` with the samples.

A command's start-up is what it takes on the smallest input, and is taken off both times. The quick
commands then have only tenths of a second left, so their ratios need an idle machine.
"""

from pathlib import Path
from typing import get_args

import numpy as np

from genomes import dna, reverse_complement, substituted
from haploom.core.export_formats import Format
from measure import HAPLOOM, Command, Cost, build_command, measure, report
from report_cost import write_viruses
from sequences import joined_sequence, write_fasta

_GENOME_COUNTS = 2, 250, 2000
_SAMPLE_COUNTS = 1, 30, 300
_READ_LENGTH = 150
_ONE_THREAD = "--threads", "1"


def viruses(scratch: Path) -> None:
    _, fewer, more = _GENOME_COUNTS
    print(f"Each command on {fewer:,} and on {more:,} simulated viruses of 30 kb")
    _costs_of_commands(scratch / "warm-up", 2)  # It compiles the kernels.
    costs = [_costs_of_commands(scratch / str(count), count) for count in _GENOME_COUNTS]
    for name in costs[0]:
        _report_growth(name, [own[name] for own in costs], at_most=9)


def _costs_of_commands(folder: Path, count: int) -> dict[str, Cost]:
    folder.mkdir()
    reference, genomes = write_viruses(folder, count)
    bases = joined_sequence(reference)
    new = write_fasta(folder / "new.fa", {"new": bases})
    gene = write_fasta(folder / "gene.fa", {"gene": bases[1000:4000]})
    reads = write_fasta(folder / "reads.fa", {"read": bases[:_READ_LENGTH]})
    features = folder / "features.bed"
    features.write_text("virus\t1000\t4000\n")
    built, output = folder / "built", folder / "output"

    def on_build(name: str, *arguments: str | Path) -> Command:
        return [*HAPLOOM, name, built, *arguments]

    # Among thousands of genomes, every amplicon has failed in some.
    export_options: Command = "--core-share", "0.95", "-o", output, *_ONE_THREAD
    commands = {
        "build": build_command(reference, [genomes], built, "--split", "records", *_ONE_THREAD),
        "add": on_build("add", new, "--outdir", folder / "added", *_ONE_THREAD),
        "verify": on_build("verify", *_ONE_THREAD),
        **{
            f"export {kind}": on_build("export", "--format", kind, *export_options)
            for kind in get_args(Format)
        },
        "view": on_build("view", "-o", folder / "view.png"),
        "lift": on_build(
            "lift", features, "--from", "reference", "--to", "virus00001", "-o", output
        ),
        "genes": on_build("genes", gene, "-o", output, *_ONE_THREAD),
        "index of map": on_build("map", reads, "-o", folder / "reads.gaf", *_ONE_THREAD),
        "index of genotype": on_build(
            "genotype", "--reads", reads, "--sample", "s", "-o", folder / "s.vcf", *_ONE_THREAD
        ),
    }
    return {name: measure(command) for name, command in commands.items()}


def samples(scratch: Path) -> None:
    _, fewer, more = _SAMPLE_COUNTS
    print(f"Genotyping {fewer} and {more} simulated samples of 10 kb, with ten new SNPs each")
    rng = np.random.default_rng(1)
    bases = dna(rng, 10_000)
    reference = write_fasta(scratch / "reference.fa", {"c": bases.tobytes()})
    known = write_fasta(scratch / "known.fa", {"c": substituted(rng, bases, 0.001).tobytes()})
    measure(build_command(reference, [known], scratch / "built"))
    rows = []
    for number in range(more):
        genome = substituted(rng, bases, 0.001).tobytes()
        starts = rng.integers(len(genome) - _READ_LENGTH, size=800).tolist()
        reads = [genome[start : start + _READ_LENGTH] for start in starts]
        reads[::2] = map(reverse_complement, reads[::2])
        write_fasta(scratch / f"{number}.fa", {f"r{at}": own for at, own in enumerate(reads)})
        rows.append(f"s{number},{number}.fa,1\n")

    def cost_of(count: int) -> Cost:
        sheet = scratch / "reads.csv"
        sheet.write_text("".join(["sample,fastq_1,ploidy\n", *rows[:count]]))
        options: Command = "--input", sheet, "-o", scratch / "cohort.vcf.gz", *_ONE_THREAD
        return measure([*HAPLOOM, "genotype", scratch / "built", *options])

    cost_of(1)  # It compiles the kernels, and makes the index.
    _report_growth("genotype", list(map(cost_of, _SAMPLE_COUNTS)), at_most=12)


def _report_growth(name: str, costs: list[Cost], at_most: float) -> None:
    start_up, fewer, more = (cost.cpu for cost in costs)
    times = f"{start_up:.1f}, {fewer:.1f} and {more:.1f} s, {costs[-1].gigabytes:.2f} GB"
    # A difference of less than this is noise.
    least = 0.1
    ratio = max(more - start_up, least) / max(fewer - start_up, least)
    report(f"{name} ({times}): CPU ratio", round(ratio, 1), at_most=at_most)
