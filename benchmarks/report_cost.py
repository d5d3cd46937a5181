"""The report's share of a build, for many short genomes and for a few long ones."""

import re
import subprocess
from pathlib import Path

import numpy as np

from genomes import Model, dna, substituted, write_population
from measure import Command, build_command, report
from sequences import write_fasta

_VIRUS_LENGTH = 30_000
_SNPS_PER_BRANCH = 1.5
_AMPLICON_LENGTH = 300


def write_viruses(folder: Path, count: int) -> tuple[Path, Path]:
    """Return the reference and one file of genomes, each of which descends from an earlier one.

    As in amplicon sequencing, a genome has N in place of one amplicon, on average.
    """
    rng = np.random.default_rng(1)
    genomes = [dna(rng, _VIRUS_LENGTH)]
    records = {}
    for number in range(count):
        parent = genomes[rng.integers(len(genomes))]
        genomes.append(substituted(rng, parent, _SNPS_PER_BRANCH / _VIRUS_LENGTH))
        sequenced = genomes[-1].copy()
        sequenced.reshape(-1, _AMPLICON_LENGTH)[rng.integers(100, size=rng.poisson(1))] = ord("N")
        records[f"virus{number:05d}"] = sequenced.tobytes()
    reference = write_fasta(folder / "reference.fa", {"virus": genomes[0].tobytes()})
    return reference, write_fasta(folder / "viruses.fa", records)


def many_viruses(scratch: Path) -> None:
    print("The report for 10,000 simulated viruses of 30 kb")
    reference, viruses = write_viruses(scratch, 10_000)
    _share(build_command(reference, [viruses], scratch / "out", "--split", "records"), scratch)


def long_genomes(scratch: Path) -> None:
    print("The report for 8 simulated haplotypes of 50 Mb")
    population = write_population(scratch / "input", Model(repeats=True), [50_000_000], 8)
    _share(build_command(population.reference, population.assemblies, scratch / "out"), scratch)


def _share(command: Command, scratch: Path) -> None:
    """With one thread, the stages' times add up to that of the build."""
    done = subprocess.run([*command, "--threads", "1"], capture_output=True, text=True, check=True)
    seconds = {
        stage: float(time.replace(",", ""))
        for stage, time in re.findall(r"(.+): done in ([\d.,]+) s", done.stderr)
    }
    own = seconds["Finish (dot plots)"] + seconds["Finish (report)"]
    report("share of the build's time", own / sum(seconds.values()), at_most=0.1)
    report("MB in the page", (scratch / "out/report.html").stat().st_size / 1e6)
