"""Real genomes and reads from Debian's example packages, which `make test` installs."""

import gzip
import lzma
from functools import cache
from pathlib import Path

PROKKA_GFF = Path("/usr/share/doc/any2fasta/examples/test.gff.gz")
RAGOUT = Path("/usr/share/doc/ragout/examples")
KLEBSIELLA = Path("/usr/share/doc/kleborate/examples/data")
# Nanopore reads of phage lambda, and Illumina pairs, interleaved, of a recombinant bee virus.
NANOPORE_READS = Path("/usr/share/doc/racon/examples/data/sample_reads.fastq.gz")
LAMBDA = NANOPORE_READS.with_name("sample_reference.fasta.gz")
ILLUMINA_READS = Path("/usr/share/doc/gasic/examples/reads/SRR059298_subset.fastq.gz")
BEE_VIRUS = Path("/usr/share/doc/gasic/examples/genomes/vdv1dwv5.fasta.gz")
# One genome in the formats that annotation tools and archives write.
FORMATS = Path("/usr/share/doc/any2fasta/examples")
_CHROMOSOME_X = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")


def read_fasta(path):
    opener = lzma.open if path.suffix == ".xz" else gzip.open
    with opener(path, "rt") as file:
        records = (record.partition("\n") for record in ("\n" + file.read()).split("\n>")[1:])
        return {header.split()[0]: "".join(lines.split()).upper() for header, _, lines in records}


@cache
def chromosome_x():
    """The first 70 Mb of GRCh37's chromosome X."""
    (sequence,) = read_fasta(_CHROMOSOME_X).values()
    return sequence
