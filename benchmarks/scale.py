"""How the cost grows, on simulated genomes with repeats, duplications and satellites."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pysam

from bacteria import write_bacteria
from genomes import Model, dna, substituted, write_population
from humans import write_humans
from measure import Cost, build_command, measure, report
from pipeline_costs import print_processes, run_pipeline

_HUMAN_MEGABASES = [248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133]
_HUMAN_MEGABASES += [114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 156, 57]


def _cost(scratch: Path, lengths: list[int], haplotypes: int) -> Cost:
    population = write_population(scratch / "input", Model(repeats=True), lengths, haplotypes)
    cost = measure(build_command(population.reference, population.assemblies, scratch / "out"))
    shutil.rmtree(scratch / "input")
    summary = json.loads((scratch / "out/summary.json").read_text())
    placed, bases = (
        sum(own[key] for own in summary["haplotypes"]) for key in ("placed_bases", "bases")
    )
    size = sum(path.stat().st_size for path in (scratch / "out").iterdir())
    print(
        f"  {haplotypes} x {sum(lengths) / 1e6:,.0f} Mb: {cost}; "
        f"{placed / bases:.2%} placed; {size / 1e6:,.0f} MB written"
    )
    return cost


def one_contig(scratch: Path) -> None:
    print("A single contig")
    cost = _cost(scratch, [100_000_000], 1)
    report("cores busy, of 2", cost.cpu / cost.wall)
    report("with the time that the host withheld", (cost.cpu + cost.stolen) / cost.wall)


def growth(scratch: Path) -> None:
    print("Growth with length")
    small, large = _cost(scratch, [10_000_000], 8), _cost(scratch, [100_000_000], 8)
    report("CPU ratio", large.cpu / small.cpu, at_most=11)
    report("GB in the largest process", large.gigabytes, at_most=3)
    print("Growth with haplotypes")
    small, large = _cost(scratch, [5_000_000], 20), _cost(scratch, [5_000_000], 200)
    report("CPU ratio", large.cpu / small.cpu, at_most=11)


def many_bacteria(scratch: Path) -> None:
    print("Bacterial drafts of 2 Mb, each with 100 kb of its own and a part of a mobile gene pool")
    reference, drafts = write_bacteria(scratch / "input", 1000)
    costs = {}
    for count in 30, 300, 1000:
        costs[count] = measure(build_command(reference, drafts[:count], scratch / "out"))
        print(f"  {count:,} drafts: {costs[count]}")
    report("CPU ratio of 300 to 30", costs[300].cpu / costs[30].cpu, at_most=10.5)
    report("GB in the largest process for 1,000", costs[1000].gigabytes, at_most=4)


def human(scratch: Path, megabases: Sequence[int] = _HUMAN_MEGABASES, *options: str) -> None:
    """With fewer chromosomes, the unplaced satellite shrinks in step. `options` go to Nextflow."""
    unplaced = round(100 * sum(megabases) / sum(_HUMAN_MEGABASES))
    print(
        f"The pipeline on 4 haplotypes of {sum(megabases):,} Mb, "
        f"each with diverged centromeres and {unplaced} Mb of unplaced satellite"
    )
    lengths = [size * 1_000_000 for size in megabases]
    dataset = write_humans(scratch / "input", lengths, 4, unplaced * 1_000_000)
    tasks = run_pipeline(dataset, scratch / "pipeline", *options)
    print_processes(tasks)
    summary = json.loads((scratch / "pipeline/out/summary.json").read_text())
    left = sum(own["bases"] - own["placed_bases"] for own in summary["haplotypes"])
    graph = summary["graph"]
    print(f"  {left:,} bases unplaced; graph: {graph['bases']:,} in {graph['segments']:,} segments")
    report("CPU hours", sum(task.cpu_seconds for task in tasks) / 3600)
    report("GB in the largest task", max(task.gigabytes for task in tasks))
    report(
        "tasks beyond their request", sum(not task.is_inside_request for task in tasks), at_most=0
    )


def limits(scratch: Path) -> None:
    print("A chromosome of more than 2^29 bases, with a contig on its end")
    rng, reference, contig = np.random.default_rng(1), scratch / "long.fa", scratch / "contig.fa"
    bases = dna(rng, (1 << 29) + 2_000_000)
    reference.write_bytes(b">long\n%b\n" % bases.tobytes())
    contig.write_bytes(b">contig\n%b\n" % substituted(rng, bases[-1_000_000:], 0.001).tobytes())
    del bases
    print(f"  {measure(build_command(reference, [contig], scratch / 'out'))}")
    with pysam.VariantFile(str(scratch / "out/simple.vcf.gz")) as records:
        report(
            "records found past 2^29 through the CSI index",
            len(list(records.fetch("long", 1 << 29))),
            at_least=900,
        )

    print("50,000 reference scaffolds of 1 kb, each with a contig")
    scaffolds = dna(rng, 50_000_000)
    for path, bases in (reference, scaffolds), (contig, substituted(rng, scaffolds, 0.001)):
        path.write_bytes(
            b"".join(
                b">s%d\n%b\n" % (n, row.tobytes()) for n, row in enumerate(bases.reshape(-1, 1000))
            )
        )
    cost = measure(build_command(reference, [contig], scratch / "out"))
    print(f"  {cost}")
    report("tasks", cost.tasks, at_most=100)
