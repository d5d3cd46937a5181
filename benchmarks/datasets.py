"""Where the real sequences are."""

import tarfile
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

RAGOUT = Path("/usr/share/doc/ragout/examples")
AUREUS = RAGOUT / "S.Aureus/references"
SIBELIA = Path("/usr/share/doc/sibelia/examples/C-Sibelia/Staphylococcus_aureus")
COLI = RAGOUT / "E.Coli"
# Real reads: Illumina pairs of bee viruses, nanopore reads of phage lambda, and PacBio of E. coli.
GASIC = Path("/usr/share/doc/gasic/examples")
ILLUMINA = GASIC / "reads/SRR059298_subset.fastq.gz"
NANOPORE = Path("/usr/share/doc/racon/examples/data/sample_reads.fastq.gz")
LAMBDA = NANOPORE.with_name("sample_reference.fasta.gz")
PACBIO = Path("/usr/share/doc/wtdbg2-examples/selfSampleData.tar.gz")
CHROMOSOME_X = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")


@dataclass(frozen=True)
class Dataset:
    reference: Path
    assemblies: list[Path]


def pacbio_reads(scratch: Path) -> tuple[Path, Path]:
    """Write the genome of E. coli K-12, and the first 5,000 of its real reads, which are 9x."""
    genome, reads = scratch / "coli.fa", scratch / "pacbio.fq"
    names = {"reference.fasta": (genome, None), "pacbio_filtered.fastq": (reads, 4 * 5000)}
    with tarfile.open(PACBIO, "r|gz") as archive:
        for member in archive:
            path, lines = names.get(Path(member.name).name, (None, None))
            if path and (file := archive.extractfile(member)):
                path.write_bytes(b"".join(islice(file, lines)))
    return genome, reads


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
