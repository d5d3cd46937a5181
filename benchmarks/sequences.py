"""Reading sequences and graphs, and simulating reads, with none of the product's code."""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pysam

from datasets import Dataset
from genomes import reverse_complement
from measure import build_command, measure

_PBSIM_MODEL = "/usr/share/pbsim/models/model_qc_clr"


def records(path: Path) -> dict[str, bytes]:
    with pysam.FastxFile(str(path)) as file:
        return {str(record.name): str(record.sequence).upper().encode() for record in file}


def joined_sequence(path: Path) -> bytes:
    return b"".join(records(path).values())


def write_fasta(path: Path, sequences: dict[str, bytes]) -> Path:
    path.write_bytes(b"".join(b">%b\n%b\n" % (n.encode(), s) for n, s in sequences.items()))
    return path


def build_without(dataset: Dataset, left_out: list[Path], outdir: Path) -> Path:
    kept = [path for path in dataset.assemblies if path not in left_out]
    measure(build_command(dataset.reference, kept, outdir))
    return outdir


@dataclass(frozen=True)
class Mapping:
    read: str
    span: tuple[int, int]
    quality: int
    target: bytes  # What the aligned part of its path spells.


def mappings(gaf: Path, sequences: dict[str, bytes]) -> Iterator[Mapping]:
    """The first of each read, from PAF, or from GAF in segment coordinates."""
    seen = set()
    for line in gaf.read_text().splitlines():
        read, _, start, end, strand, path, _, first, last, _, _, quality, *_ = line.split("\t")
        if read not in seen:
            seen.add(read)
            steps = re.findall(r"([<>])([^<>]+)", path) or [(">", path)]
            spelled = b"".join(
                sequences[name] if way == ">" else reverse_complement(sequences[name])
                for way, name in steps
            )[int(first) : int(last)]
            target = spelled if strand == "+" else reverse_complement(spelled)
            yield Mapping(read, (int(start), int(end)), int(quality), target)


def segments(gfa: Path) -> dict[str, bytes]:
    with gzip.open(gfa) as file:
        lines = (line.split() for line in file if line.startswith(b"S\t"))
        return {cells[1].decode(): cells[2] for cells in lines}


def long_reads(genome: bytes, depth: int, prefix: Path) -> tuple[Path, dict[str, tuple[int, int]]]:
    """pbsim's continuous long reads at its default accuracy, and where each is from."""
    fasta = write_fasta(prefix.with_suffix(".fa"), {"genome": genome})
    options = f"--data-type CLR --depth {depth} --length-mean 11000 --length-sd 7000 --seed 1"
    limits = "--length-min 1000 --length-max 60000"
    measure(
        [
            "pbsim",
            *options.split(),
            *limits.split(),
            "--model_qc",
            _PBSIM_MODEL,
            "--prefix",
            prefix,
            fasta,
        ]
    )
    rows = re.findall(
        r"^s (\S+) +(\d+) +(\d+)", Path(f"{prefix}_0001.maf").read_text(), re.MULTILINE
    )
    origins = {
        read[0]: (int(source[1]), int(source[1]) + int(source[2]))
        for source, read in zip(rows[::2], rows[1::2], strict=True)
    }
    return Path(f"{prefix}_0001.fastq"), origins


def short_reads(
    genomes: list[bytes], depth: float, prefix: Path, fragment: int = 450, seed: int = 1
) -> list[Path]:
    """Pairs of 150 bases from art's HiSeq 2500 model. `depth` is that of all genomes together."""
    fasta = write_fasta(prefix.with_suffix(".fa"), {f"h{n}": s for n, s in enumerate(genomes)})
    options = f"-ss HS25 -p -na -q -l 150 -m {fragment} -s {fragment // 9} -rs {seed}"
    options += f" -f {depth / len(genomes)}"
    measure(["art_illumina", *options.split(), "-i", fasta, "-o", prefix])
    return [Path(f"{prefix}{mate}.fq") for mate in (1, 2)]
