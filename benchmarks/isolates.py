"""An isolate's consensus beside its own assembly, in one graph."""

from pathlib import Path

import numpy as np

from datasets import AUREUS
from measure import HAPLOOM, available, build_command, measure, report
from sequences import records, short_reads

_DRAFT = AUREUS.parent / "usa300_contigs.fasta.gz"


def consensus_beside_draft(scratch: Path) -> None:
    print("Simulated reads of a real S. aureus draft at 40x, on a graph of four other genomes")
    if not available("art_illumina"):
        return
    reference = AUREUS / "COL.fasta.gz"
    others = sorted(set(AUREUS.glob("*.fasta.gz")) - {reference})
    measure(build_command(reference, others, scratch / "out"))
    contigs = [own for own in records(_DRAFT).values() if len(own) >= 1000]
    reads = short_reads(contigs, 40 * len(contigs), scratch / "r")
    options = [
        "--sample",
        "reads",
        "--ploidy",
        "1",
        "--consensus",
        str(scratch),
        "-o",
        str(scratch / "x.vcf"),
    ]
    print(f"  {measure([*HAPLOOM, 'genotype', scratch / 'out', '--reads', *reads, *options])}")
    for name, bases in records(scratch / "reads.fa").items():
        print(f"  {name}: {len(bases):,} bases, {bases.count(b'N') / len(bases):.1%} of them N")
    measure(
        [
            *HAPLOOM,
            "add",
            scratch / "out",
            scratch / "reads.fa",
            _DRAFT,
            "--outdir",
            scratch / "more",
        ]
    )
    measure(
        [*HAPLOOM, "export", scratch / "more", "--format", "distances", "-o", scratch / "d.tsv"]
    )
    table = np.loadtxt(scratch / "d.tsv", str, delimiter="\t", comments=None)
    distances = dict(
        zip(table[0, 1:], table[table[:, 0] == "reads"][0, 1:].astype(int), strict=True)
    )
    listed = ", ".join(f"{name} {own}" for name, own in distances.items())
    print(f"  SNPs from the consensus: {listed}")
    report("SNPs from its own draft", int(distances["usa300_contigs"]), at_most=2)
