"""Mapping to the MHC graph: exact reads, and noisy reads and a contig that it lacks."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from datasets import LAMBDA, NANOPORE, Dataset, pacbio_reads
from genomes import reverse_complement
from measure import HAPLOOM, Command, available, measure, median_costs, report
from sequences import (
    Mapping,
    build_without,
    joined_sequence,
    long_reads,
    mappings,
    records,
    segments,
    write_fasta,
)

_EXACT_READS, _EXACT_LENGTH = 500, 10_000


def _map(graph: Path, reads: Path, *more: str) -> Command:
    return [*HAPLOOM, "map", graph, reads, "--threads", "2", "--output", "-", *more]


def exact_reads(mhc: Dataset, scratch: Path) -> None:
    print("Error-free reads of 10 kb from every haplotype of the mhc graph")
    graph, rng, reads = build_without(mhc, [], scratch / "out"), np.random.default_rng(1), {}
    for path in mhc.reference, *mhc.assemblies:
        genome = joined_sequence(path)
        for start in rng.integers(0, len(genome) - _EXACT_LENGTH, _EXACT_READS).tolist():
            read = genome[start : start + _EXACT_LENGTH]
            reads[f"{path.name}:{start}"] = reverse_complement(read) if start % 2 else read
    fasta, gaf = write_fasta(scratch / "reads.fa", reads), scratch / "reads.gaf"
    print(f"  with indexing: {measure(_map(graph, fasta), gaf)}")
    found = list(mappings(gaf, segments(graph / "graph.gfa.gz")))
    exact = sum(hit.target == reads[hit.read] for hit in found)
    report(f"share of {len(reads):,} spelled exactly", exact / len(reads), at_least=0.99)
    report("share with mapping quality 60", sum(hit.quality == 60 for hit in found) / len(reads))
    report("MB in the index", (graph / "graph.gfa.gz.hli").stat().st_size / 1e6)


def noisy_reads(mhc: Dataset, scratch: Path, repeats: int) -> None:
    left_out = mhc.assemblies[0]
    print(
        f"pbsim's noisy long reads from {left_out.name}, which the graph lacks, median of {repeats}"
    )
    if not available("pbsim", "minimap2"):
        return
    graph, genome = build_without(mhc, [left_out], scratch / "out"), joined_sequence(left_out)
    reads, origins = long_reads(genome, 6, scratch / "long")
    rgfa = graph / "sv.rgfa.gz"
    runs: dict[str, tuple[Command, dict[str, bytes]]] = {
        "haploom": (_map(graph, reads), segments(graph / "graph.gfa.gz")),
        "haploom --graph sv": (_map(graph, reads, "--graph", "sv"), segments(rgfa)),
        "minimap2 -c": (
            ["minimap2", "-t2", "-cx", "map-pb", mhc.reference, reads],
            records(mhc.reference),
        ),
    }
    if available("minigraph"):
        runs["minigraph -c"] = (
            ["minigraph", "-t2", "-cx", "lr", "--vc", rgfa, reads],
            segments(rgfa),
        )
    for name, (command, sequences) in runs.items():
        measure(command, scratch / "reads.gaf")
        found = list(mappings(scratch / "reads.gaf", sequences))
        wrong = len(found) - _rightly_placed(found, left_out, origins, scratch)
        is_own = name.startswith("haploom")
        print(f"  {name}, of {len(origins):,} reads:")
        report("  % wrong", 100 * wrong / len(origins), 1.7 if is_own else None)
        report("  % unmapped", 100 - 100 * len(found) / len(origins), 0.5 if is_own else None)
    costs = median_costs({name: command for name, (command, _) in runs.items()}, repeats)
    for name, cost in costs.items():
        print(f"  {name}: {cost}")
    for name in list(costs)[:2]:
        report(
            f"wall time of {name} over minimap2's", costs[name].wall / costs["minimap2 -c"].wall, 2
        )
    print(
        f"  The haplotype as one contig: {measure(_map(graph, left_out), scratch / 'contig.gaf')}"
    )
    lines = [line.split("\t") for line in (scratch / "contig.gaf").read_text().splitlines()]
    report(
        f"share of its bases that match, in {len(lines)} records",
        sum(int(c[9]) for c in lines) / len(genome),
    )


def real_long_reads(scratch: Path, repeats: int) -> None:
    if not available("minimap2"):
        return
    coli, pacbio = pacbio_reads(scratch)
    for title, reference, reads, preset in (
        ("nanopore reads of phage lambda", LAMBDA, NANOPORE, "map-ont"),
        ("PacBio reads of E. coli", coli, pacbio, "map-pb"),
    ):
        print(f"Real {title}, median of {repeats}")
        gfa = scratch / f"{preset}.gfa"
        gfa.write_bytes(b"S\t1\t%b\n" % joined_sequence(reference))
        commands: dict[str, Command] = {
            "haploom": _map(gfa, reads),
            "minimap2": ["minimap2", "-t2", "--secondary=no", "-cx", preset, reference, reads],
        }
        split, aligned = {}, {}
        for name, command in commands.items():
            measure(command, scratch / "found")
            spans = _spans_by_read(scratch / "found")
            split[name] = sum(len(own) > 1 for own in spans)
            aligned[name] = sum(map(_covered, spans))
            print(
                f"  {name}: {len(spans):,} mapped, {split[name]:,} split, {aligned[name]:,} bases"
            )
        costs = median_costs(commands, repeats)
        print(f"  haploom: {costs['haploom']}; minimap2: {costs['minimap2']}")
        report("split reads, over minimap2's", split["haploom"] / split["minimap2"], at_most=1.2)
        report("aligned bases, over its", aligned["haploom"] / aligned["minimap2"], at_least=0.99)
        report("wall time, over its", costs["haploom"].wall / costs["minimap2"].wall, at_most=1.5)


def _spans_by_read(path: Path) -> list[list[tuple[int, int]]]:
    spans = defaultdict(list)
    with path.open() as lines:
        for read, _, start, end, _ in (line.split("\t", 4) for line in lines):
            spans[read].append((int(start), int(end)))
    return list(spans.values())


def _covered(spans: list[tuple[int, int]]) -> int:
    total = reached = 0
    for start, end in sorted(spans):
        total += max(0, end - max(start, reached))
        reached = max(reached, end)
    return total


def _rightly_placed(
    found: list[Mapping], genome: Path, origins: dict[str, tuple[int, int]], scratch: Path
) -> int:
    """Paths whose sequence fits best where the read is from, by a tenth of the two's union."""
    targets = write_fasta(scratch / "targets.fa", {hit.read: hit.target for hit in found})
    measure(["minimap2", "-t2", "-x", "asm20", "--secondary=no", genome, targets], scratch / "paf")
    right: dict[str, bool] = {}
    for cells in map(str.split, (scratch / "paf").read_text().splitlines()):
        starts, ends = zip(origins[cells[0]], (int(cells[7]), int(cells[8])), strict=True)
        right.setdefault(cells[0], 10 * (min(ends) - max(starts)) >= max(ends) - min(starts))
    return sum(right.values())
