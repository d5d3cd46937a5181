"""`lift` and `distances` on real S. aureus strains, and `sv-vcf` on simulated variants."""

import json
import re
from collections.abc import Iterator
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pysam

from datasets import AUREUS, CHROMOSOME_X
from genomes import Variant, apply_variants, dna, reverse_complement, substituted
from measure import HAPLOOM, Command, available, build_command, measure, report
from sequences import joined_sequence, records, write_fasta

_STRAINS = "COL", "USA300_FPR3757", "JKD6008", "N315", "RF122"
_OPEN_READING_FRAME = re.compile(rb"ATG(?:(?!TAA|TAG|TGA)...){100,}...")
_SV_TYPES = "INS", "DEL", "DUP", "INV", "BND"
_SV_SPACING = 50_000


def _strain(name: str) -> Path:
    return AUREUS / f"{name}.fasta.gz"


def _build_strains(scratch: Path) -> Path:
    first, *others = map(_strain, _STRAINS)
    measure(build_command(first, others, scratch / "out", "--reference-name", _STRAINS[0]))
    return scratch / "out"


def _genes(strain: str) -> dict[str, tuple[list[str], bytes]]:
    """The cells of BED and the bases of each open reading frame of 300 bases or more."""
    ((contig, text),) = records(_strain(strain)).items()
    genes = {}
    for strand, bases in ("+", text), ("-", reverse_complement(text)):
        for frame in _OPEN_READING_FRAME.finditer(bases):
            start = frame.start() if strand == "+" else len(text) - frame.end()
            name = f"{strand}{start}"
            genes[name] = (
                [contig, str(start), str(start + len(frame[0])), name, "0", strand],
                frame[0],
            )
    return genes


def _table(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().splitlines()]


def lifted_genes(scratch: Path) -> None:
    print("Genes lifted between every two of five real S. aureus strains, beside minimap2")
    if not available("minimap2"):
        return
    graph = _build_strains(scratch)
    given, there, back = (scratch / name for name in ("given.bed", "there.bed", "back.bed"))
    placed = whole = lifted = agreeing = agreeing_whole = returned = all_lifted = 0
    for source, target in permutations(_STRAINS, 2):
        genes = _genes(source)
        given.write_text("".join("\t".join(cells) + "\n" for cells, _ in genes.values()))
        measure([*HAPLOOM, "lift", graph, given, "--from", source, "--to", target, "-o", there])
        measure([*HAPLOOM, "lift", graph, there, "--from", target, "--to", source, "-o", back])
        places = {cells[3]: cells for cells in _table(there)}
        all_lifted += len(places)
        returned += sum(cells == genes[cells[3]][0] for cells in _table(back))
        fasta = write_fasta(scratch / "genes.fa", {name: own for name, (_, own) in genes.items()})
        measure(["minimap2", "-cx", "asm20", _strain(target), fasta], scratch / "paf")
        hits = [cells[0] for cells in _table(scratch / "paf")]
        for name, length, first, last, strand, _, _, start, end, _, _, quality, *_ in _table(
            scratch / "paf"
        ):
            if quality != "60" or hits.count(name) > 1:
                continue
            own = places.get(name)
            overlap = min(int(own[2]), int(end)) - max(int(own[1]), int(start)) if own else 0
            agrees = (
                own is not None and own[5] == strand and overlap >= 0.9 * (int(end) - int(start))
            )
            is_whole = (first, last) == ("0", length)
            placed += 1
            whole += is_whole
            lifted += own is not None
            agreeing += agrees
            agreeing_whole += agrees and is_whole
    report(f"share that agree, of {placed:,} placed uniquely", agreeing / placed, at_least=0.99)
    report(f"of the {whole:,} that are placed from end to end", agreeing_whole / whole)
    report(f"of the {lifted:,} that lift", agreeing / lifted)
    report(
        f"share that return to their start, of {all_lifted:,}", returned / all_lifted, at_least=1
    )


def _dnadiff(first: str, second: str, scratch: Path) -> dict[int, str]:
    """The SNPs of `second`, by their positions on `first`."""
    files = [write_fasta(scratch / f"{own}.fa", records(_strain(own))) for own in (first, second)]
    measure(["dnadiff", "-p", scratch / "d", *files])
    return {int(c[0]) - 1: c[2] for c in _table(scratch / "d.snps") if "." not in c[1:3]}


def distances(scratch: Path) -> None:
    print("SNP distances of real S. aureus strains: Haploom's, and dnadiff's on the same columns")
    if not available("dnadiff"):
        return
    graph = _build_strains(scratch)
    measure([*HAPLOOM, "export", graph, "--format", "distances", "-o", scratch / "distances"])
    header, *rows = _table(scratch / "distances")
    core = _core_positions(graph, scratch)
    print(f"  {len(core):,} core columns")
    snps = {name: _dnadiff(_STRAINS[0], name, scratch) for name in _STRAINS[1:]}
    snps[_STRAINS[0]] = {}
    for first, second in combinations(_STRAINS, 2):
        own = int(rows[header.index(first) - 1][header.index(second)])
        variable = core & (snps[first].keys() | snps[second].keys())
        peer = sum(snps[first].get(at) != snps[second].get(at) for at in variable)
        report(f"% off for {first}, {second} ({own:,}, {peer:,})", 100 * abs(own / peer - 1), 5)


def _core_positions(graph: Path, scratch: Path) -> set[int]:
    """With the least share, every base of the reference is a column."""
    options: Command = ["--format", "core", "--core-share", "0.01", "-o", scratch / "all.fa"]
    measure([*HAPLOOM, "export", graph, *options])
    rows = np.array([list(row) for row in records(scratch / "all.fa").values()], np.uint8)
    return set(np.flatnonzero(np.isin(rows, list(b"ACGT")).all(axis=0)).tolist())


def _planted(
    rng: np.random.Generator, reference: bytes, other: bytes
) -> Iterator[tuple[Variant, list[str]]]:
    """Yield each variant of `a`, and its records. Four BND are a moved stretch of `b`."""
    for number, at in enumerate(range(_SV_SPACING, len(reference) - _SV_SPACING, _SV_SPACING)):
        kind = _SV_TYPES[number % len(_SV_TYPES)]
        length = int(np.exp(rng.uniform(np.log(50), np.log(20_000))))
        base, own = chr(reference[at - 1]), reference[at : at + length]
        new = {"INS": dna(rng, length).tobytes(), "INV": reverse_complement(own), "DUP": own}
        info = f"SVTYPE={kind};SVLEN={-length if kind == 'DEL' else length}"
        if kind == "INS":
            yield (at, at, new[kind]), [f"a {at} . {base} {base}{new[kind].decode()} . PASS {info}"]
        elif kind == "DEL":
            yield (at, at + length, b""), [f"a {at} . {base}{own.decode()} {base} . PASS {info}"]
        elif kind != "BND":
            end = at if kind == "DUP" else at + length
            yield (
                (at, end, new[kind]),
                [f"a {at} . {base} <{kind}> . PASS {info};END={at + length}"],
            )
        else:
            start = at // 5
            end = start + int(rng.integers(2000, 10_000))
            alts = [
                ("a", at, f"N[b:{start + 1}["),
                ("b", start + 1, f"]a:{at}]N"),
                ("b", end, f"N[a:{at + 1}["),
                ("a", at + 1, f"]b:{end}]N"),
            ]
            lines = [f"{name} {own} . N {alt} . PASS SVTYPE=BND" for name, own, alt in alts]
            yield (at, at, other[start:end]), lines


def structural_variants(scratch: Path) -> None:
    print("Truvari's F1 for sv-vcf, on SVs of 50 bases to 20 kb planted in 25 Mb of the real chrX")
    if not available("truvari", "bcftools"):
        return
    rng = np.random.default_rng(17)
    text = joined_sequence(CHROMOSOME_X)[12_000_000:].replace(b"N", b"")
    genome = {"a": text[:25_000_000], "b": text[25_000_000:30_100_000]}
    planted = list(_planted(rng, genome["a"], genome["b"]))
    changed = apply_variants(np.frombuffer(genome["a"], np.uint8), [own for own, _ in planted])
    # The moved stretches are gone from b, of which the sample has no more.
    sample = {"a": substituted(rng, np.frombuffer(changed, np.uint8), 0.001).tobytes()}
    files = write_fasta(scratch / "ref.fa", genome), write_fasta(scratch / "s.fa", sample)
    measure(build_command(files[0], [files[1]], scratch / "out"))
    measure(
        [*HAPLOOM, "export", scratch / "out", "--format", "sv-vcf", "-o", scratch / "calls.vcf"]
    )
    with pysam.VariantFile(str(scratch / "calls.vcf")) as calls:
        header = str(calls.header)
    lines = (line.replace(" ", "\t") + "\tGT\t1\n" for _, own in planted for line in own)
    (scratch / "unsorted.vcf").write_text(header + "".join(lines))
    measure(["bcftools", "sort", scratch / "unsorted.vcf"], scratch / "truth.vcf")
    for kind in "all", *_SV_TYPES:
        for name in "truth", "calls":
            chosen = [] if kind == "all" else ["-i", f'SVTYPE="{kind}"']
            packed = scratch / f"{name}.vcf.gz"
            measure(["bcftools", "view", *chosen, "-Oz", scratch / f"{name}.vcf"], packed)
            measure(["bcftools", "index", "-ft", packed])
        inputs: Command = ["-b", scratch / "truth.vcf.gz", "-c", scratch / "calls.vcf.gz"]
        measure(["truvari", "bench", *inputs, "-o", scratch / kind])
        scores = json.loads((scratch / kind / "summary.json").read_text())
        title = (
            f"{kind}: {scores['base cnt']} true, {scores['FN']} missed, {scores['FP']} false; F1"
        )
        report(title, scores["f1"] or 0, at_least=0.98)
