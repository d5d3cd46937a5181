"""Print Haploom's figures beside their targets: `python benchmarks/run.py --data DIR`."""

import gzip
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from measure import build_command, median_costs, report


@click.command()
@click.option("--data", type=click.Path(exists=True, path_type=Path), required=True)
@click.option("--repeats", default=3, show_default=True)
def main(data: Path, repeats: int) -> None:
    """DATA holds mhc/PGF.fasta.gz and the other haplotypes beside it."""
    reference = data / "mhc/PGF.fasta.gz"
    assemblies = sorted(set(data.glob("mhc/*.fasta.gz")) - {reference})
    with TemporaryDirectory() as scratch:
        commands = {"haploom": build_command(reference, assemblies, Path(scratch, "out"))}
        if shutil.which("minimap2"):
            # With a file for each single contig, minimap2 would use only one of its threads.
            joined = Path(scratch, "all.fa")
            joined.write_bytes(b"".join(gzip.decompress(path.read_bytes()) for path in assemblies))
            commands["minimap2"] = ["minimap2", "-t2", "-cx", "asm20", reference, joined]
        else:
            print("Not on the PATH: minimap2")
        costs = median_costs(commands, repeats)
    for name, cost in costs.items():
        print(f"  {name}: {cost}")
    report("GB in the largest process", costs["haploom"].gigabytes, at_most=2)
    if "minimap2" in costs:
        report("wall time over minimap2's", costs["haploom"].wall / costs["minimap2"].wall, 1.5)


if __name__ == "__main__":
    main()
