"""`genotype --nested`, from simulated reads of real sequence."""

import lzma
from pathlib import Path

import numpy as np
import pysam

from datasets import Dataset
from measure import HAPLOOM, available, build_command, measure, report
from sequences import build_without, records, short_reads, write_fasta

_KLEBSIELLA = Path("/usr/share/doc/kleborate/examples/data")
_SNP_SPACING = 2000
Call = tuple[str, int, str, str]


def _genotyped(build: Path, sequences: list[bytes], scratch: Path) -> Path:
    reads = short_reads([b"N".join(sequences)], 25, scratch / "reads", seed=1)
    options = "--sample", "s", "--ploidy", "1", "--nested", "--output"
    command = *HAPLOOM, "genotype", build, "--reads", *reads, *options, scratch / "s.vcf.gz"
    print(f"  {measure(command)}")
    return scratch / "s.nested.vcf.gz"


def _calls(vcf: Path, sample: str) -> dict[Call, int | None]:
    with pysam.VariantFile(str(vcf)) as file:
        return {
            (own.chrom, own.pos, str(own.ref), own.alts[0]): own.samples[sample]["GT"][0]
            for own in file
            if own.alts
        }


def plasmids(scratch: Path) -> None:
    print("A real Klebsiella with a planted SNP every 2 kb of its plasmids, at 25x")
    if not (available("art_illumina") and _KLEBSIELLA.exists()):
        return
    genomes = {}
    for path in sorted(_KLEBSIELLA.glob("*.fna.xz")):
        genomes[path.name.split(".")[0]] = plain = scratch / path.stem
        plain.write_bytes(lzma.decompress(path.read_bytes()))
    reference = genomes.pop("Klebs_Kp1084")  # It has no plasmid.
    measure(build_command(reference, list(genomes.values()), scratch / "out"))
    (_, chromosome), *own_plasmids = records(genomes["Klebs_HS11286"]).items()
    changed = {}
    for name, bases in own_plasmids:
        letters = np.frombuffer(bases, np.uint8).copy()
        places = np.arange(_SNP_SPACING // 4, len(letters) - 200, _SNP_SPACING)
        letters[places] = np.frombuffer(
            letters[places].tobytes().translate(bytes.maketrans(b"ACGT", b"CGTA")), np.uint8
        )
        changed[name] = letters.tobytes()
    vcf = _genotyped(scratch / "out", [chromosome, *changed.values()], scratch)

    bed = [line.split("\t") for line in vcf.with_suffix(".bed").read_text().splitlines()]
    for name, bases in changed.items():
        found = sum(int(end) - int(start) for _, start, end, place, *_ in bed if name in place)
        print(f"    {name}: {found:,} of {len(bases):,} bases are reported")
    others = [cells for cells in bed if "HS11286" not in cells[3]]
    report(
        "bases reported of other strains' pieces", sum(int(own[2]) - int(own[1]) for own in others)
    )
    # The truth is what the same plasmids give as an assembly.
    strain = write_fasta(scratch / "z.fa", {"chromosome": chromosome, **changed})
    measure([*HAPLOOM, "add", scratch / "out", strain, "--outdir", scratch / "more"])
    truth = scratch / "truth.vcf.gz"
    measure([*HAPLOOM, "export", scratch / "more", "--format", "nested-vcf", "--output", truth])
    _compare(_calls(truth, "z"), _calls(vcf, "s"), "#")


def _compare(truth: dict[Call, int | None], called: dict[Call, int | None], mark: str) -> None:
    """Count the SNPs on the contigs whose names have the mark."""
    true, found = (
        {
            site
            for site, allele in own.items()
            if allele and mark in site[0] and len(site[2] + site[3]) == 2
        }
        for own in (truth, called)
    )
    report("true SNPs", len(true))
    report("of those, called", len(true & found))
    report("called as the contig's base", sum(called.get(site) == 0 for site in true))
    report("false SNPs", len(found - true))


def insertions(mhc: Dataset, scratch: Path, name: str = "MANN") -> None:
    print(f"The insertions of {name}, a real MHC that the graph lacks, at 25x")
    if not available("art_illumina", "minimap2"):
        return
    (path,) = (own for own in mhc.assemblies if own.name.startswith(name))
    build = build_without(mhc, [path], scratch / "out")
    vcf = _genotyped(build, list(records(path).values()), scratch)
    # The truth is minimap2's, on the contigs that are long enough to have one place.
    contigs = {
        own: bases
        for own, bases in records(vcf.with_suffix(".fa")).items()
        if len(bases) > 3000 and "_ins" in own
    }
    sam = scratch / "contigs.sam"
    measure(
        [
            "minimap2",
            "-ax",
            "asm20",
            "--secondary=no",
            path,
            write_fasta(scratch / "long.fa", contigs),
        ],
        sam,
    )
    haplotype = b"".join(records(path).values()).decode()
    truth: dict[Call, int | None] = {}
    with pysam.AlignmentFile(str(sam)) as alignments:
        for own in alignments:
            contig = contigs[str(own.query_name)].decode()
            clipped = (
                own.cigartuples[0][1]
                if own.cigartuples and own.cigartuples[0][0] == pysam.CHARD_CLIP
                else 0
            )
            for at, on_haplotype in own.get_aligned_pairs(matches_only=True):
                base = haplotype[on_haplotype]
                at += clipped
                if own.is_reverse:
                    at, base = len(contig) - 1 - at, "TGCAN"["ACGTN".index(base)]
                if base != contig[at]:
                    truth[str(own.query_name), at + 1, contig[at], base] = 1
    called: dict[Call, int | None] = {}
    for (chrom, position, ref, alt), allele in _calls(vcf, "s").items():
        if chrom in contigs and len(ref) == len(alt):
            for offset, pair in enumerate(zip(ref, alt, strict=True)):
                site = chrom, position + offset, *pair
                called[site] = called.get(site) or allele
    _compare(truth, called, "_ins")
