"""A cohort on the real chromosome X, built by both drivers, and what the pipeline's tasks cost."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np

from datasets import CHROMOSOME_X, Dataset
from genomes import Model, apply_variants, dna, reverse_complement
from measure import HAPLOOM, build_command, measure, report
from pipeline_costs import print_processes, run_pipeline
from sequences import joined_sequence, write_fasta

_HAPLOTYPES = 90
_SEED = 90
_CONTIGS = 20
# Each haplotype has so many insertions that no other has, and a contig as long as they together.
_OWN_INSERTIONS = 5
_OWN_LENGTH = 10_000


def write_cohort(folder: Path) -> Dataset:
    """The variants are those of a population, with frequencies, so haplotypes share most."""
    folder.mkdir()
    rng = np.random.default_rng(_SEED)
    text = joined_sequence(CHROMOSOME_X)
    chromosome = Model().on_real_sequence(rng, np.frombuffer(text, np.uint8))
    write_fasta(folder / "reference.fa", {"chrX": text})
    assemblies = [folder / f"h{number:02}.fa" for number in range(_HAPLOTYPES)]
    for path in assemblies:
        varied = np.frombuffer(apply_variants(chromosome.bases, chromosome.draw(rng)), np.uint8)
        places = sorted(rng.integers(len(varied), size=_OWN_INSERTIONS).tolist())
        bases = apply_variants(varied, [(at, at, dna(rng, _OWN_LENGTH).tobytes()) for at in places])
        cuts = np.unique([0, *rng.integers(len(bases), size=_CONTIGS - 2), len(bases)])
        contigs = [bases[start:end] for start, end in pairwise(cuts)]
        contigs.append(dna(rng, _OWN_INSERTIONS * _OWN_LENGTH).tobytes())
        turned = (reverse_complement(own) if rng.integers(2) else own for own in contigs)
        write_fasta(path, {f"contig{number}": own for number, own in enumerate(turned)})
    return Dataset(folder / "reference.fa", assemblies)


def left_out_pair() -> list[bytes]:
    """Two more haplotypes of the cohort's population."""
    bases = np.frombuffer(joined_sequence(CHROMOSOME_X), np.uint8)
    chromosome = Model().on_real_sequence(np.random.default_rng(_SEED), bases)
    rng = np.random.default_rng(_SEED + 1)
    return [apply_variants(chromosome.bases, chromosome.draw(rng)) for _ in range(2)]


def both_drivers(scratch: Path) -> None:
    print(f"{_HAPLOTYPES} haplotypes, simulated on the real 70 Mb of chrX")
    cohort = write_cohort(scratch / "input")
    local = scratch / "local"
    cost = measure(build_command(cohort.reference, cohort.assemblies, local))
    graph = json.loads((local / "summary.json").read_text())["graph"]
    print(f"  haploom build: {cost}; {graph['bases']:,} bases in {graph['segments']:,} segments")
    report("GB in the largest process", cost.gigabytes, at_most=4)
    report("cores busy, of 2", cost.cpu / cost.wall, at_least=1.8)
    region = "--format", "gfa1", "--region", "chrX:30000001-30100000"
    cost = measure([*HAPLOOM, "export", local, *region, "--output", scratch / "region.gfa"])
    print(f"  export of 100 kb: {cost}")

    tasks = run_pipeline(cohort, scratch / "pipeline")
    print_processes(tasks)
    report("GB in the largest task", max(task.gigabytes for task in tasks), at_most=4)
    differing = [
        path.name
        for path in local.iterdir()
        if path.name != "report.html"
        and path.read_bytes() != (scratch / "pipeline/out" / path.name).read_bytes()
    ]
    report("files in which the drivers differ", len(differing), at_most=0)


def staged_bytes(mhc: Dataset, scratch: Path) -> None:
    print("Bytes staged into all tasks of the pipeline, on mhc")
    totals = []
    for shard_size in 2_500_000, 80_000:  # Stretches without a barrier leave about 40 of 60.
        tasks = run_pipeline(mhc, scratch / str(shard_size), "--shard_size", str(shard_size))
        totals.append(sum(task.staged_bytes for task in tasks))
        shards = sum(task.process == "ASSEMBLE_MSA" for task in tasks)
        print(f"  {shards} shards: {totals[-1] / 1e6:,.0f} MB in {len(tasks)} tasks")
    report("ratio", totals[1] / totals[0], at_most=1.3)
