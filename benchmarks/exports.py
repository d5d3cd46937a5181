"""`lift` and `distances` on real S. aureus strains, and `sv-vcf` on simulated variants."""

import json
import re
from collections.abc import Iterator
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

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


def _dnadiff(strain: str, length: int, scratch: Path) -> NDArray[np.int64]:
    """A strain's SNP at each base of the first: 0 for none, and -1 if it is not aligned once."""
    files = [
        write_fasta(scratch / f"{own}.fa", records(_strain(own))) for own in (_STRAINS[0], strain)
    ]
    measure(["dnadiff", "-p", scratch / "d", *files])
    depths = np.zeros(length, np.int64)
    for first, last, *_ in _table(scratch / "d.1coords"):
        depths[int(first) - 1 : int(last)] += 1
    row = np.where(depths == 1, 0, -1)
    for position, ref, alt, *_ in _table(scratch / "d.snps"):
        if "." not in (ref, alt):
            row[int(position) - 1] = ord(alt)
    return row


def distances(scratch: Path) -> None:
    print("SNP distances of real S. aureus strains, beside dnadiff's")
    if not available("dnadiff"):
        return
    export: Command = [*HAPLOOM, "export", _build_strains(scratch), "--format"]
    measure([*export, "distances", "-o", scratch / "distances"])
    header, *table = _table(scratch / "distances")
    # With the least share, every base of the reference is a column.
    measure([*export, "core", "--core-share", "0.01", "-o", scratch / "all.fa"])
    rows = {name: np.frombuffer(row, np.uint8) for name, row in records(scratch / "all.fa").items()}
    is_core = np.asarray(np.isin(list(rows.values()), list(b"ACGT")).all(axis=0))
    print(f"  {is_core.sum():,} core columns")
    peer = {name: _dnadiff(name, len(is_core), scratch) for name in _STRAINS[1:]}
    peer[_STRAINS[0]] = np.zeros(len(is_core), np.int64)
    for first, second in combinations(_STRAINS, 2):
        total = int(table[header.index(first) - 1][header.index(second)])
        differs = is_core & (rows[first] != rows[second])
        assert differs.sum() == total
        is_shared = is_core & (peer[first] >= 0) & (peer[second] >= 0)
        own, other = np.sum(differs & is_shared), np.sum(is_shared & (peer[first] != peer[second]))
        print(f"  {first}, {second}: {total:,}, and {own:,} where dnadiff aligns; it has {other:,}")
        report("  % off on the same columns", 100 * abs(own / other - 1), at_most=5)
        _on_own_core(first, second, scratch)


def _on_own_core(first: str, second: str, scratch: Path) -> None:
    """dnadiff takes two genomes, so its whole count is compared with a build of just those."""
    folder = scratch / f"{first}-{second}"
    measure(build_command(_strain(first), [_strain(second)], folder))
    measure([*HAPLOOM, "export", folder, "--format", "distances", "-o", scratch / "pair"])
    own = int(_table(scratch / "pair")[1][2])
    files = [
        write_fasta(scratch / f"{name}.fa", records(_strain(name))) for name in (first, second)
    ]
    measure(["dnadiff", "-p", scratch / "pair", *files])
    lines = map(str.split, (scratch / "pair.report").read_text().splitlines())
    other = next(int(words[1]) for words in lines if words[:1] == ["TotalSNPs"])
    print(f"    In a build of the two: {own:,}. dnadiff has {other:,} in all")
    report("  % off in all", 100 * abs(own / other - 1), at_most=10)


def _planted(rng: np.random.Generator, reference: bytes) -> Iterator[tuple[Variant, str]]:
    """Yield variants of the sequence `a`, of each type but BND in turn, with their records."""
    for number, at in enumerate(range(_SV_SPACING, len(reference) - _SV_SPACING, _SV_SPACING)):
        kind = _SV_TYPES[number % 4]
        length = int(np.exp(rng.uniform(np.log(50), np.log(20_000))))
        base, own, new = reference[at - 1 : at], reference[at : at + length], dna(rng, length)
        variant, ref, alt = {
            "INS": ((at, at, new.tobytes()), base, base + new.tobytes()),
            "DEL": ((at, at + length, b""), base + own, base),
            "DUP": ((at, at, own), base, b"<DUP>"),
            "INV": ((at, at + length, reverse_complement(own)), base, b"<INV>"),
        }[kind]
        info = f"SVTYPE={kind};SVLEN={-length if kind == 'DEL' else length}"
        info += f";END={at if kind == 'INS' else at + length}"
        yield variant, f"a {at} . {ref.decode()} {alt.decode()} . PASS {info}"


def _exchanged(genome: dict[str, bytes]) -> tuple[list[bytes], list[str]]:
    """Let `b` and `c` swap their ends at many places. Returns both, and the breakends."""
    cuts = range(0, len(genome["b"]), 2 * _SV_SPACING)
    swapped = [
        b"".join(genome[names[n % 2]][at:][: cuts.step] for n, at in enumerate(cuts))
        for names in ("bc", "cb")
    ]
    lines = [
        line
        for at in cuts[1:]
        for own, other in ("bc", "cb")
        for line in (f"{own} {at} . N N[{other}:{at + 1}[", f"{other} {at + 1} . N ]{own}:{at}]N")
    ]
    return swapped, [f"{line} . PASS SVTYPE=BND" for line in lines]


def structural_variants(scratch: Path) -> None:
    print("Truvari's F1 for sv-vcf, on SVs of 50 bases to 20 kb planted in 30 Mb of the real chrX")
    if not available("truvari", "bcftools"):
        return
    rng = np.random.default_rng(17)
    text = joined_sequence(CHROMOSOME_X)[12_000_000:].replace(b"N", b"")
    genome = {"a": text[:24_000_000], "b": text[24_000_000:][:3_000_000]}
    genome["c"] = text[27_000_000:][:3_000_000]
    variants, truth = zip(*_planted(rng, genome["a"]), strict=True)
    swapped, breakends = _exchanged(genome)
    contigs = apply_variants(np.frombuffer(genome["a"], np.uint8), list(variants)), *swapped
    sample = {
        name: substituted(rng, np.frombuffer(own, np.uint8), 0.001).tobytes()
        for name, own in zip("abc", contigs, strict=True)
    }
    files = write_fasta(scratch / "ref.fa", genome), write_fasta(scratch / "s.fa", sample)
    measure(build_command(files[0], [files[1]], scratch / "out"))
    measure(
        [*HAPLOOM, "export", scratch / "out", "--format", "sv-vcf", "-o", scratch / "calls.vcf"]
    )
    with pysam.VariantFile(str(scratch / "calls.vcf")) as calls:
        header = str(calls.header)
    lines = (line.replace(" ", "\t") + "\tGT\t1\n" for line in [*truth, *breakends])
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
