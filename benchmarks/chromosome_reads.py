"""The memory and time of `genotype` and `map` on a graph of 90 haplotypes of chromosome X."""

from pathlib import Path

from calls import class_of, normalised
from cohort import write_cohort
from datasets import Dataset
from genotyping import callers, has_tools, index_reference, passing_alleles
from measure import HAPLOOM, Cost, build_command, measure, report
from realistic_reads import realistic_reads
from sequences import joined_sequence, records

_DEPTH = 5
_FIXED_MEGABYTES = 500
_MEGABYTES_PER_MEGABASE = 8


def on_ninety_haplotypes(scratch: Path) -> None:
    print(f"Simulated pairs at {_DEPTH}x, on a graph of 90 haplotypes of the real 70 Mb of chrX")
    if not has_tools():
        return
    cohort = write_cohort(scratch / "input")
    measure(build_command(cohort.reference, cohort.assemblies, scratch / "out"))
    with_reads(cohort, scratch / "out", scratch)


def with_reads(cohort: Dataset, graph: Path, scratch: Path) -> None:
    """The reads are of one of the graph's haplotypes. First runs also make the indexes."""
    reference = joined_sequence(cohort.reference)
    contigs = records(cohort.assemblies[0]).values()
    reads = realistic_reads([b"N".join(contigs)], _DEPTH, scratch / "r", off_target=False)
    limit = _FIXED_MEGABYTES + _MEGABYTES_PER_MEGABASE * len(reference) // 1_000_000

    def report_memory(name: str, cost: Cost) -> None:
        print(f"  {name}: {cost}")
        report("  MB in all its processes", round(1000 * cost.total_gigabytes), at_most=limit)

    mapping = [*HAPLOOM, "map", graph, *reads, "--threads", "2", "--output", "-"]
    report_memory("map, with indexing", measure(mapping))
    commands = callers(graph, reads, 1, scratch)
    own = measure(commands["haploom"])
    report_memory("genotype, with indexing", own)
    index_reference(cohort.reference, scratch)
    baseline = measure(commands["baseline"])
    print(f"  baseline, without indexing: {baseline}")
    report("wall time, over the baseline's", own.wall / baseline.wall, at_most=1)
    for name in commands:
        called = normalised(reference, passing_alleles(scratch / f"{name}.vcf.gz"))
        print(f"  {name}: {sum(class_of(allele) == 'SNP' for allele in called):,} SNPs pass")
