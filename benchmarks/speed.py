"""Time, memory and graph size on real sequence, beside minimap2 and minigraph."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import pysam

from datasets import Dataset
from measure import Command, available, build_command, median_costs, report

_MOST_BASES = {"mhc": 5_300_000, "c4": 165_000, "drb1": 22_000}
_LEAST_SPEED_UP = {
    ("mhc", "minimap2"): 1.43,
    ("mhc", "minigraph"): 12,
    ("aureus", "minigraph"): 3,
    ("c4", "minigraph"): 3,
    ("tritici", "minigraph"): 6,
}


def _for_peers(dataset: Dataset, scratch: Path) -> tuple[Path, list[Path]]:
    """minimap2 keeps its threads busy only within a file; minigraph wants a file a haplotype."""
    texts = defaultdict(list)
    for path in dataset.assemblies:
        with pysam.FastxFile(str(path)) as records:
            for record in records:
                name = str(record.name)
                texts[path, name.rpartition("#")[0]].append(f">{name}\n{record.sequence}\n")
    files = [scratch / f"{number}.fa" for number in range(len(texts))]
    for file, text in zip(files, texts.values(), strict=True):
        file.write_text("".join(text))
    (scratch / "all.fa").write_text("".join(record for text in texts.values() for record in text))
    return scratch / "all.fa", files


def real_data(name: str, dataset: Dataset, scratch: Path, repeats: int) -> None:
    print(f"{name}: the whole build with 2 threads, median of {repeats}")
    joined, apart = _for_peers(dataset, scratch)
    peers: dict[str, Command] = {
        "minimap2": ["minimap2", "-t2", "-cx", "asm20", dataset.reference, joined],
        "minigraph": ["minigraph", "-t2", "-cxggs", dataset.reference, *apart],
    }
    peers = {p: c for p, c in peers.items() if (name, p) in _LEAST_SPEED_UP and available(p)}
    command = build_command(dataset.reference, dataset.assemblies, scratch / "out")
    costs = median_costs({"haploom": command, **peers}, repeats)
    for program, cost in costs.items():
        print(f"  {program}: {cost}")
    for peer in peers:
        speed_up = costs[peer].wall / costs["haploom"].wall
        report(f"times faster than {peer}", speed_up, at_least=_LEAST_SPEED_UP[name, peer])
    report("cores busy, of 2", costs["haploom"].cpu / costs["haploom"].wall)
    report("GB in the largest process", costs["haploom"].gigabytes, at_most=2)
    summary = json.loads((scratch / "out/summary.json").read_text())
    report("bases in the graph", summary["graph"]["bases"], _MOST_BASES.get(name))
    report("segments", summary["graph"]["segments"])
    report("bases in the SV graph", summary["sv_graph"]["bases"])
    report("bubbles", summary["sv_graph"]["bubbles"])


def start_up() -> None:
    print("Start-up")
    cost = median_costs({"help": [Path(sys.executable).with_name("haploom"), "--help"]}, 9)["help"]
    report("seconds for haploom --help", cost.wall, at_most=0.3)
