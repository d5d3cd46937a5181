"""The CPU time that short reads take, beside `minimap2 -ax sr` on the linear reference.

The pairs are simulated, from two haplotypes that the graph lacks. Every program has its index made
beforehand, and two threads.
"""

from pathlib import Path

from cohort import left_out_pair, write_cohort
from datasets import Dataset
from measure import HAPLOOM, Command, available, build_command, measure, report
from sequences import build_without, joined_sequence, short_reads

_MOST_CPU = {"map": 0.5, "genotype": 1}
_FEW_READS = 100


def mhc(dataset: Dataset, scratch: Path) -> None:
    print("MANN and SSTO at 30x, on the mhc graph without them")
    if available("art_illumina", "minimap2"):
        left_out = [path for path in dataset.assemblies if path.name.startswith(("MANN", "SSTO"))]
        graph = build_without(dataset, left_out, scratch / "out")
        reads = short_reads(list(map(joined_sequence, left_out)), 30, scratch / "r")
        compare(graph, dataset.reference, reads, scratch)


def chromosome(scratch: Path) -> None:
    print("Two more haplotypes at 5x, on a graph of 90 simulated haplotypes of the real chrX")
    if available("art_illumina", "minimap2"):
        cohort = write_cohort(scratch / "input")
        measure(build_command(cohort.reference, cohort.assemblies, scratch / "out"))
        reads = short_reads(left_out_pair(), 5, scratch / "r")
        compare(scratch / "out", cohort.reference, reads, scratch)


def compare(graph: Path, reference: Path, reads: list[Path], scratch: Path) -> None:
    linear_index = scratch / "reference.mmi"

    def commands(files: list[Path]) -> dict[str, Command]:
        calling = "--sample", "s", "--output", scratch / "calls.vcf.gz"
        return {
            "minimap2": ["minimap2", "-t2", "-ax", "sr", linear_index, *files],
            "map": [*HAPLOOM, "map", graph, *files, "--threads", "2", "--output", "-"],
            "genotype": [*HAPLOOM, "genotype", graph, "--reads", *files, "-t", "2", *calling],
        }

    print(f"  minimap2's index: {measure(['minimap2', '-x', 'sr', '-d', linear_index, reference])}")
    few = commands([_first_reads(path) for path in reads])
    for name in _MOST_CPU:
        print(f"  {name} of {_FEW_READS} pairs, with making the index: {measure(few[name])}")
    print(f"  map of {_FEW_READS} pairs: {measure(few['map'])}")
    costs = {name: measure(command) for name, command in commands(reads).items()}
    for name, cost in costs.items():
        print(f"  {name}: {cost}")
    for name, most in _MOST_CPU.items():
        report(f"{name}'s CPU over minimap2's", costs[name].cpu / costs["minimap2"].cpu, most)


def _first_reads(fastq: Path) -> Path:
    few = fastq.with_suffix(".few.fq")
    with fastq.open() as lines:
        few.write_text("".join(next(lines) for _ in range(4 * _FEW_READS)))
    return few
