"""Time, memory and graph size on real sequence, beside minimap2 and minigraph."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import pysam

from datasets import Dataset
from measure import Command, available, build_command, median_costs, report

_MOST_BASES = {"mhc": 5_300_000, "c4": 165_000, "drb1": 22_000}
_MOST_TIME = {
    ("mhc", "minimap2"): 0.7,
    ("mhc", "minigraph"): 0.25,
    ("aureus", "minigraph"): 0.333,
    ("c4", "minigraph"): 1,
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
    peers = {peer: c for peer, c in peers.items() if (name, peer) in _MOST_TIME and available(peer)}
    command = build_command(dataset.reference, dataset.assemblies, scratch / "out")
    costs = median_costs({"haploom": command, **peers}, repeats)
    for program, cost in costs.items():
        print(f"  {program}: {cost}")
    for peer in peers:
        report(
            f"wall time over {peer}'s",
            costs["haploom"].wall / costs[peer].wall,
            _MOST_TIME[name, peer],
        )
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
