"""Where the real sequences are."""

from dataclasses import dataclass
from pathlib import Path

RAGOUT = Path("/usr/share/doc/ragout/examples")
AUREUS = RAGOUT / "S.Aureus/references"
COLI = RAGOUT / "E.Coli"
# Real reads: Illumina pairs of bee viruses, nanopore reads of phage lambda, and PacBio of E. coli.
GASIC = Path("/usr/share/doc/gasic/examples")
ILLUMINA = GASIC / "reads/SRR059298_subset.fastq.gz"
RACON = Path("/usr/share/doc/racon/examples/data")
PACBIO = Path("/usr/share/doc/wtdbg2-examples/selfSampleData.tar.gz")
CHROMOSOME_X = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")


@dataclass(frozen=True)
class Dataset:
    reference: Path
    assemblies: list[Path]


def find_datasets(data: Path | None) -> dict[str, Dataset]:
    """In each folder, the files that match and are not the reference are the assemblies."""
    places = {"aureus": (AUREUS, "COL.fasta.gz", "*.fasta.gz")}
    if data:
        places["mhc"] = data / "mhc", "PGF.fasta.gz", "*.fasta.gz"
        places["c4"] = data / "c4", "reference.fa.gz", "*.fa.gz"
        places["drb1"] = data / "drb1", "reference.fa", "*.fa"
        places["tritici"] = data / "tritici", "Ztritici_IPO323.fa", "*.fa"
    return {
        name: Dataset(folder / file, sorted(set(folder.glob(pattern)) - {folder / file}))
        for name, (folder, file, pattern) in places.items()
        if (folder / file).exists()
    }
