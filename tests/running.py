"""Running Haploom and other tools, and reading what they write, with none of Haploom's readers."""

import gzip
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pysam

from haploom.cli.exit_status import exit_status
from haploom.cli.main import haploom
from simulate import write_fasta

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests/data"
BIN = Path(sys.executable).parent


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def call(*arguments):
    """The exit status of `haploom`, run in this process."""
    return exit_status(haploom, list(map(str, arguments)))


def build(outdir, reference, *arguments):
    assert call("build", "--reference", reference, "--outdir", outdir, "-t", 1, *arguments) == 0
    return Output(outdir, reference)


def build_from(folder, reference, haplotypes, *options):
    """From dictionaries of sequences, or from the text of a single one."""

    def records(given, name):
        return {name: given} if isinstance(given, str) else given

    folder.mkdir(exist_ok=True)
    files = [write_fasta(folder / f"{n}.fa", records(h, "contig")) for n, h in haplotypes.items()]
    fasta = write_fasta(folder / "ref.fa", records(reference, "chr"))
    return build(folder / "out", fasta, *files, *options)


@dataclass(frozen=True)
class Variant:
    chrom: str
    start: int
    ref: str
    alts: list
    info: dict
    calls: dict

    @property
    def end(self):
        return self.start + len(self.ref)

    def allele(self, haplotype):
        sample, number = haplotype.split("#")
        called = self.calls[sample].split("|")[int(number) - 1]
        return None if called == "." else [self.ref, *self.alts][int(called)]


@dataclass(frozen=True)
class Output:
    folder: Path
    reference: Path

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def files(self):
        """All but the report, which has the run's times, and the indexes of later commands."""
        paths = (path for path in self.folder.iterdir() if path.is_file())
        kept = (path for path in paths if path.suffix not in (".html", ".hli", ".hgi"))
        return {path.name: path.read_bytes() for path in kept}

    def table(self, name):
        """The cells of a text file's lines, without comments."""
        data = (self.folder / name).read_bytes()
        text = (gzip.decompress(data) if name.endswith(".gz") else data).decode()
        return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]

    def export(self, format, *options):
        path = self.folder.with_name(f"{self.folder.name}.{format}")
        assert call("export", self.folder, "--format", format, "--output", path, *options) == 0
        return path

    def variants(self, kind="simple"):
        found = []
        for line in gzip.decompress((self.folder / f"{kind}.vcf.gz").read_bytes()).splitlines():
            cells = line.decode().split("\t")
            if cells[0] == "#CHROM":
                samples = cells[9:]
            elif not cells[0].startswith("#"):
                info = dict(pair.split("=") for pair in cells[7].split(";"))
                calls = dict(zip(samples, cells[9:], strict=True))
                position, alts = int(cells[1]) - 1, cells[4].split(",")
                found.append(Variant(cells[0], position, cells[3], alts, info, calls))
        return found

    def indexed_reference(self):
        """A copy, as htslib would put an index beside the original."""
        copy = self.folder.with_name(f"{self.folder.name}.reference.fa")
        copy.write_bytes(self.reference.read_bytes())
        return copy

    def rows(self, haplotype=None):
        cram, fasta = str(self.folder / "msa.cram"), str(self.indexed_reference())
        with pysam.AlignmentFile(cram, reference_filename=fasta) as records:
            return [row for row in records if haplotype in (None, row.get_tag("RG"))]


def padded(row):
    """A CRAM record's columns, as {(position, slot): base}. A reference column has slot None."""
    columns, position, offset, slot = {}, row.reference_start, 0, 0
    bases = row.query_sequence
    for operation, length in row.cigartuples:
        has_base, inserted = operation in (0, 1), operation in (1, 6)
        for _ in range(length):
            columns[position, slot if inserted else None] = bases[offset] if has_base else "-"
            offset, position = offset + has_base, position + (not inserted)
            slot = slot + 1 if inserted else 0
    return columns
