"""SNP distances between close isolates, where ten false SNPs change the answer, beside Parsnp."""

from itertools import combinations
from pathlib import Path

import numpy as np

from datasets import AUREUS, RAGOUT, SIBELIA
from genomes import apply_variants
from measure import HAPLOOM, Command, available, build_command, measure, report
from sequences import joined_sequence, records, short_reads, write_fasta

Distances = dict[tuple[str, str], int]

_ISOLATES = 8
_SNPS_PER_BRANCH = 3
_DEPTH = 30
# Two assemblies of nearly one genome, and the fewest and the most SNPs that they may differ by.
_REAL_PAIRS = [
    (AUREUS / "USA300_FPR3757.fasta.gz", RAGOUT / "S.Aureus/usa300_contigs.fasta.gz", 0, 40),
    (SIBELIA / "NCTC8325.fasta.gz", SIBELIA / "RN4220.fasta.gz", 70, 125),
]


def real_pairs(scratch: Path) -> None:
    print("Distances within real pairs of close S. aureus genomes, on other strains")
    for first, second, fewest, most in _REAL_PAIRS:
        if not first.exists():
            print(f"  Data not found: {first}")
            continue
        genomes = [_unpacked(path, scratch) for path in (first, second)]
        pair = genomes[0].stem, genomes[1].stem
        for strain in "COL", "JKD6008", "N315", "RF122":
            reference = _unpacked(AUREUS / f"{strain}.fasta.gz", scratch)
            found = _haploom(reference, genomes, scratch)[pair]
            title = f"{pair[0]} to {pair[1]} on {strain}"
            report(title, found, at_most=most)
            if fewest:
                report("  the same", found, at_least=fewest)
            if available("parsnp"):
                print(f"    Parsnp: {_parsnp(reference, genomes, scratch)[pair]}")


def simulated(scratch: Path) -> None:
    print(f"An outbreak of {_ISOLATES} isolates from N315, assembled from {_DEPTH}x pairs, on COL")
    if not available("art_illumina", "megahit", "skesa", "dnadiff"):
        return
    reference = _unpacked(AUREUS / "COL.fasta.gz", scratch)
    ancestor = _unpacked(AUREUS / "N315.fasta.gz", scratch)
    bases = np.frombuffer(joined_sequence(ancestor), np.uint8)
    assemblies = []
    mutations = {}
    for number, places in enumerate(_along_a_tree(np.random.default_rng(1), len(bases))):
        transitions = bytes.maketrans(b"ACGT", b"GTAC")
        snps = [(at, at + 1, bases[at].tobytes().translate(transitions)) for at in sorted(places)]
        assemblies.append(_assembled(apply_variants(bases, snps), number, scratch))
        mutations[assemblies[-1].stem] = places
    compare(reference, ancestor, assemblies, mutations, scratch)


def compare(
    reference: Path,
    ancestor: Path,
    assemblies: list[Path],
    mutations: dict[str, set[int]],
    scratch: Path,
) -> None:
    """A core has no column for what the reference lacks, so the truth is counted both ways."""
    shared = _shared_intervals(reference, ancestor, scratch)
    planted = {(a, b): mutations[a] ^ mutations[b] for a, b in combinations(mutations, 2)}
    truths = {
        "that the reference has a place for": {
            pair: sum(any(at in own for own in shared) for at in places)
            for pair, places in planted.items()
        },
        "that were planted": {pair: len(places) for pair, places in planted.items()},
    }
    found = {"Haploom": _haploom(reference, assemblies, scratch)}
    if available("parsnp"):
        found["Parsnp"] = _parsnp(reference, assemblies, scratch)
    for title, truth in truths.items():
        print(f"  The SNPs {title}: {min(truth.values())} to {max(truth.values())} for a pair")
        for program, distances in found.items():
            errors = [distances[pair] - count for pair, count in truth.items()]
            limit = 2 if program == "Haploom" else None
            report(f"  {program}: most SNPs too many", max(0, *errors), at_most=limit)
            report(f"  {program}: most SNPs too few", -min(0, *errors), at_most=limit)


def _along_a_tree(rng: np.random.Generator, length: int) -> list[set[int]]:
    """Return the places of each isolate's SNPs. A random lineage splits until there are enough."""
    lineages: list[set[int]] = [set()]
    while len(lineages) < _ISOLATES:
        parent = lineages.pop(int(rng.integers(len(lineages))))
        for _ in range(2):
            new = rng.integers(length, size=rng.poisson(_SNPS_PER_BRANCH))
            lineages.append(parent | set(new.tolist()))
    return lineages


def _assembled(genome: bytes, number: int, scratch: Path) -> Path:
    """The two assemblers take turns, as they break and collapse repeats in different ways."""
    first, second = short_reads([genome], _DEPTH, scratch / "reads", seed=number + 1)
    if number % 2:
        path = scratch / f"skesa{number}.fa"
        measure(["skesa", "--cores", "2", "--reads", f"{first},{second}"], path)
        return path
    folder = scratch / f"megahit{number}"
    measure(["megahit", "-t", "2", "-1", first, "-2", second, "-o", folder])
    return (folder / "final.contigs.fa").rename(scratch / f"megahit{number}.fa")


def _shared_intervals(reference: Path, genome: Path, scratch: Path) -> list[range]:
    """The intervals of a genome that dnadiff aligns one to one with the reference."""
    measure(["dnadiff", "-p", scratch / "shared", reference, genome])
    lines = (scratch / "shared.1coords").read_text().splitlines()
    bounds = (sorted(map(int, line.split()[2:4])) for line in lines)
    return [range(first - 1, last) for first, last in bounds]


def _unpacked(path: Path, scratch: Path) -> Path:
    """Parsnp takes only plain files, and plain names."""
    sequences = {f"c{number}": own for number, own in enumerate(records(path).values())}
    return write_fasta(scratch / f"{path.name.split('.')[0]}.fa", sequences)


def _haploom(reference: Path, genomes: list[Path], scratch: Path) -> Distances:
    measure(build_command(reference, genomes, scratch / "out"))
    table = scratch / "distances.tsv"
    measure([*HAPLOOM, "export", scratch / "out", "--format", "distances", "-o", table])
    header, *rows = map(str.split, table.read_text().splitlines())
    return {
        (row[0], name): int(count)
        for row in rows
        for name, count in zip(header[1:], row[1:], strict=True)
    }


def _parsnp(reference: Path, genomes: list[Path], scratch: Path) -> Distances:
    """Count in Parsnp's alignment of the SNPs that pass its filters."""
    folder = scratch / f"parsnp-{reference.stem}-{genomes[0].stem}"
    command: Command = ["parsnp", "-c", "-p", "2", "--skip-phylogeny", "-o", folder]
    measure([*command, "-r", reference, "-d", *genomes])
    rows = {
        name.split(".")[0]: np.frombuffer(row, np.uint8)
        for name, row in records(folder / "parsnp.snps.mblocks").items()
    }
    return {(a, b): int(np.sum(rows[a] != rows[b])) for a in rows for b in rows}
