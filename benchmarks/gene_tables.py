"""`haploom genes` on real loci and genomes, beside BLAST, and on a large simulated cohort."""

import csv
import gzip
import lzma
from collections import Counter
from pathlib import Path

import numpy as np

from bacteria import write_bacteria
from copy_numbers import ISOTYPE, copies_by_probes, herv_probes
from datasets import Dataset
from genomes import substituted
from measure import HAPLOOM, Cost, available, build_command, measure, report
from sequences import joined_sequence, records, write_fasta

_RESFINDER = Path("/usr/share/resfinder/db")
_FINISHED = Path("/usr/share/doc/kleborate/examples/data")
_DRAFTS = Path("/usr/share/doc/kaptive/examples")
# On the reference of the c4 set: the first gene, its HERV, and the codons of each isotype.
_C4_FEATURES = {
    "C4": (49_400, 70_000),
    "HERV": (52_028, 58_395),
    "C4A": (63_421, 63_445),
    "C4B": (96_159, 96_183),
}
_MIN_IDENTITY, _MIN_COVERAGE = 0.9, 0.6
Counts = dict[tuple[str, str], int]


def _copies(build: Path, genes: Path, *options: str) -> tuple[Counts, Cost]:
    table = genes.with_suffix(".tsv")
    cost = measure([*HAPLOOM, "genes", build, genes, "--output", table, *options])
    with table.open() as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {(row["gene"], row["genome"]): int(row["copies"]) for row in rows}, cost


def c4(dataset: Dataset, scratch: Path) -> None:
    print("Genes of the 94 real haplotypes of C4: those with the right count")
    measure(build_command(dataset.reference, dataset.assemblies, scratch / "out"))
    reference = records(dataset.reference)
    ((name, bases),) = reference.items()
    bed = scratch / "c4.bed"
    bed.write_text(
        "".join(f"{name}\t{at[0]}\t{at[1]}\t{gene}\n" for gene, at in _C4_FEATURES.items())
    )
    copies, cost = _copies(scratch / "out", bed, "--closest")
    right: Counter[str] = Counter()
    haplotypes = records(dataset.assemblies[0])
    for header, haplotype in haplotypes.items():
        isotypes = ISOTYPE.findall(haplotype)
        truth = {"C4": len(isotypes), "HERV": copies_by_probes(herv_probes(bases), [haplotype])}
        truth |= {"C4A": isotypes.count(b"GAC"), "C4B": len(isotypes) - isotypes.count(b"GAC")}
        sample, number, _ = header.split("#")
        for gene, count in truth.items():
            right[gene] += count == copies.get(
                (gene, f"{sample}#{number}"), copies.get((gene, sample))
            )
    for gene, count in right.items():
        report(gene, count, at_least=len(haplotypes))
    print(f"  {cost}")


def tandem_array(mhc: Dataset, scratch: Path) -> None:
    print("Simulated arrays of 8 to 26 units of 5.5 kb of real sequence, which differ by 2%")
    rng = np.random.default_rng(1)
    real = joined_sequence(mhc.reference)[3_000_000:]
    left, unit, right = real[:60_000], real[60_000:65_500], real[65_500:125_500]

    def array(count: int) -> bytes:
        units = (substituted(rng, np.frombuffer(unit, np.uint8), 0.01) for _ in range(count))
        return left + b"".join(own.tobytes() for own in units) + right

    counts = {f"h{count}": count for count in range(8, 27)}
    files = [write_fasta(scratch / f"{name}.fa", {"c": array(own)}) for name, own in counts.items()]
    measure(build_command(write_fasta(scratch / "r.fa", {"r": array(6)}), files, scratch / "out"))
    units = write_fasta(scratch / "unit.fa", {"unit": unit, "shifted": unit[2000:] + unit[:2000]})
    copies, _ = _copies(scratch / "out", units)
    for gene in "unit", "shifted":
        error = max(abs(copies[gene, name] - count) for name, count in counts.items())
        report(f"largest error, {gene}", error, at_most=1)


def resistance_genes(scratch: Path) -> None:
    print("The genes of ResFinder in eight real Klebsiella genomes, beside BLAST")
    packed = [*sorted(_FINISHED.glob("*.fna.xz")), *sorted(_DRAFTS.glob("*.fasta.gz"))]
    if not (available("blastn", "makeblastdb") and _RESFINDER.exists() and len(packed) == 8):
        print("  It needs ncbi-blast+, resfinder-db, kleborate-examples and kaptive-example.")
        return
    genomes = [scratch / f"{path.name.split('.')[0]}.fa" for path in packed]
    for path, plain in zip(packed, genomes, strict=True):
        plain.write_bytes((lzma if path.suffix == ".xz" else gzip).decompress(path.read_bytes()))
    database: dict[str, bytes] = {}
    for path in sorted(_RESFINDER.glob("*.fsa")):
        for record in path.read_bytes().split(b">")[1:]:
            header, *lines = record.splitlines()
            database[header.split()[0].decode()] = b"".join(b"".join(lines).split())
    genes = write_fasta(scratch / "genes.fa", database)
    name = "--reference-name", genomes[0].stem
    measure(build_command(genomes[0], genomes[1:], scratch / "out", *name))
    _copies(scratch / "out", genes)  # It may compile kernels.
    copies, cost = _copies(scratch / "out", genes)
    print(f"  Haploom: {cost}")
    for task in "megablast", "blastn":
        hits, costs = _blast_hits(genes, genomes, task)
        wall, cpu = sum(own.wall for own in costs), sum(own.cpu for own in costs)
        print(f"  {task}: {wall:.1f} s wall, {cpu:.1f} s CPU, {len(hits):,} cells with a hit")
        same = [count == hits[cell] for cell, count in copies.items()]
        report("share of the cells with the same count", sum(same) / len(same), at_least=0.99)
        report("cells with another count", len(same) - sum(same))
        report("CPU time over BLAST's", cost.cpu / cpu, at_most=1)


def _blast_hits(
    genes: Path, genomes: list[Path], task: str
) -> tuple[Counter[tuple[str, str]], list[Cost]]:
    hits: Counter[tuple[str, str]] = Counter()
    costs = []
    table = genes.with_suffix(".hits")
    for genome in genomes:
        costs.append(measure(["makeblastdb", "-dbtype", "nucl", "-in", genome]))
        options = ["-task", task, "-dust", "no", "-outfmt", "6 qseqid pident qstart qend qlen"]
        costs.append(measure(["blastn", "-query", genes, "-db", genome, *options], table))
        for gene, *figures in map(str.split, table.read_text().splitlines()):
            percent, first, last, length = map(float, figures)
            if percent >= 100 * _MIN_IDENTITY and last - first + 1 >= _MIN_COVERAGE * length:
                hits[gene, genome.stem] += 1
    return hits, costs


def many_genomes(scratch: Path) -> None:
    print("2,000 genes of 900 bases in 1,000 simulated bacterial drafts of 2 Mb")
    reference, drafts = write_bacteria(scratch / "input", 1000)
    build = measure(build_command(reference, drafts, scratch / "out"))
    bed = scratch / "genes.bed"
    starts = range(0, 2_000_000, 1000)
    bed.write_text("".join(f"chromosome\t{at}\t{at + 900}\tg{at}\n" for at in starts))
    _, cost = _copies(scratch / "out", bed)
    print(f"  Build: {build}\n  Genes: {cost}")
    report("CPU time over the build's", cost.cpu / build.cpu, at_most=1)
