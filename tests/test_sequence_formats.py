"""Sequences in the formats that annotation tools and archives write, and lists of them."""

import gzip
import re
import shutil
import struct
import subprocess

import openpyxl
import pysam
import pytest
from Bio import SeqIO

from haploom import DataError
from haploom.formats.files import input_files
from haploom.formats.genomes.fasta import fasta_records
from haploom.formats.genomes.irregularities import Irregularities
from haploom.formats.sheets.sample_sheets import Assembly, read_sheet
from real_genomes import FORMATS
from running import BIN, Output, build, run
from simulate import Simulator, apply_variants, write_fasta


def read(path, found=None):
    return {name: b"".join(chunks).decode() for name, chunks in fasta_records(path, found)}


def two_bit(name, text):
    """A file of one sequence, whose first two bases are N."""
    codes = ["TCAG".index(base) for base in text + "TTT"]
    packed = bytes(
        sum(codes[at + n] << 6 - 2 * n for n in range(4)) for at in range(0, len(text), 4)
    )
    index = bytes([len(name)]) + name.encode() + struct.pack("<I", 21 + len(name))
    record = struct.pack("<6I", len(text), 1, 0, 2, 0, 0) + packed
    return struct.pack("<4I", 0x1A412743, 0, 1, 0) + index + record


def genbank(locus, accession, text):
    return (
        f"LOCUS       {locus} {len(text)} bp    DNA     linear   UNK\nACCESSION   {accession}\n"
        f"VERSION     {accession}\nFEATURES             Location/Qualifiers\nORIGIN\n"
        f"        1 {text}\n//\n"
    )


FEATURE = "c\tProdigal\tCDS\t1\t3\t.\t+\t0\tID=a>b\n"


@pytest.mark.parametrize("block_size", [64, 1 << 20])
@pytest.mark.parametrize(
    "content",
    [
        ">c\nNNGUu\nacgt\n",
        ">c\nNNGTT\nACGT*\n",
        ">c\n--NNG-T..T\nACGT-\n*\n",
        f"##gff-version 3\n{FEATURE * 5}##FASTA\n>c\nNNGTT\nACGT\n",
        f"{FEATURE}##FASTA\r\n>c\r\nNNGTTACGT",
        genbank("c", "unknown", "nngttacgt"),
        genbank("c", "", "nngttacgt"),
        "ID   c; SV 1; linear; DNA; STD; UNC; 9 BP.\nXX\nSQ   Sequence 9 BP;\n"
        "     nngttacgt      9\n//\n".replace("SV 1", ""),
        "LOCUS       c9 bp   DNA linear\nACCESSION   \nVERSION\nORIGIN\n  1 nngttacgt\n//",
        "ID   XXX; XXX; linear; XXX; 9 BP.\nAC   XXX;\nAC * _c\nSQ   9 BP;\n nngttacgt 9\n//\n",
        two_bit("c", "TTGTTACGT"),
    ],
)
def test_every_format_gives_the_same_record(tmp_path, monkeypatch, content, block_size):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert read(tmp_path / "x") == {"c": "NNGTTACGT"}


def test_genbank_records_of_one_accession_keep_their_loci(tmp_path):
    (tmp_path / "x").write_text(genbank("c1", "unknown", "acgt") + genbank("c2", "unknown", "tt"))
    assert read(tmp_path / "x") == {"c1": "ACGT", "c2": "TT"}


def test_the_real_files_of_annotation_tools_give_their_sequences(tmp_path):
    for file, kind in ("test.gbk.gz", "genbank"), ("test.embl", "embl"), ("test.fna.gz", "fasta"):
        with (gzip.open if file.endswith("gz") else open)(FORMATS / file, "rt") as text:
            expected = {own.id: str(own.seq).upper() for own in SeqIO.parse(text, kind)}
        assert read(FORMATS / file) == expected
    _, _, fasta = gzip.decompress((FORMATS / "test.gff.gz").read_bytes()).partition(b"##FASTA\n")
    (tmp_path / "x.fa").write_bytes(fasta)
    with pysam.FastxFile(str(tmp_path / "x.fa")) as records:
        assert read(FORMATS / "test.gff.gz") == {own.name: own.sequence for own in records}
    found = Irregularities()
    assert len(read(FORMATS / "test.clw", found)) == 3 < found.gap_marks
    assert len(read(FORMATS / "test.gfa.gz")) > 100


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("test.noseq.gff", "no sequence after ##FASTA"),
        ("test.fq.gz", "looks like reads"),
        ("test.sth", "looks like protein"),
    ],
)
def test_the_real_files_without_a_genome_are_named(file, cause):
    with pytest.raises(DataError, match=cause):
        read(FORMATS / file)


@pytest.mark.parametrize(("kind", "name"), [("zip", "zip"), ("tar", "tar"), ("gztar", "tar")])
def test_an_archive_is_named_as_such(tmp_path, kind, name):
    write_fasta(tmp_path / "a.fa", {"c": "ACGT"})
    archive = tmp_path / shutil.make_archive(str(tmp_path / "x"), kind, tmp_path, "a.fa")
    with pytest.raises(DataError, match=f"this is a {name} archive. Unpack it"):
        read(archive)
    with pytest.raises(DataError, match=f"this is a {name} archive"):
        read_sheet(archive)


@pytest.mark.parametrize("block_size", [5, 1 << 20])
@pytest.mark.parametrize("character", ["?", "*", "7", "é", "E"])
def test_a_bad_character_comes_with_its_record_and_position(
    tmp_path, monkeypatch, character, block_size
):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x").write_text(f">a\nAC*\n>b\nACGTAC-TAC\nGT{character}ACGT\n", "utf-8")
    with pytest.raises(
        DataError, match=re.escape(f"record 'b' holds '{character}' at position 13")
    ):
        read(tmp_path / "x")


DIPLOID = [Assembly("a.fa", "S", 1), Assembly("my b.fa.gz", "S", 2)]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("(S.1:0.1,S.2:0.1);\n# note\n*S.1\ta.fa\nS.2\tmy b.fa.gz\n", DIPLOID),
        ("S.1\ta.fa\r\nS.2 my b.fa.gz", DIPLOID),
        ("S,1,a.fa\nS,2,my b.fa.gz\n", DIPLOID),
        ("sample,haplotype,fasta\nS,1E+00,a.fa\nS,2.00E+00,my b.fa.gz\n", DIPLOID),
        ("a.fa\n\nmy b.fa.gz\n", [Assembly("a.fa"), Assembly("my b.fa.gz")]),
        ("x/my a.fa\nx/my b.fa\n", [Assembly("x/my a.fa"), Assembly("x/my b.fa")]),
    ],
)
def test_seqfiles_and_lists_are_sheets(tmp_path, text, rows):
    (tmp_path / "s.txt").write_text(text)
    assert read_sheet(tmp_path / "s.txt") == rows


def test_a_workbook_is_a_sheet_whose_merged_cells_count_for_each_row(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes only"])
    sheet = workbook.create_sheet()
    for row in ["Sample", "Haplotype", "FASTA"], ["S", 1.0, "a.fa"], [None, 2, "my b.fa.gz "]:
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    workbook.save(tmp_path / "s.xlsx")
    assert read_sheet(tmp_path / "s.xlsx") == DIPLOID


@pytest.fixture
def isolates(tmp_path):
    """A reference, and in two folders an assembly of the same name, each with its own SNP."""
    sim = Simulator(111)
    ref = sim.dna(1000)
    for name, at in ("iso1", 200), ("iso2", 500):
        (tmp_path / "all" / name).mkdir(parents=True)
        text = apply_variants(ref, [sim.snp(ref, at)])
        write_fasta(tmp_path / "all" / name / "contigs.fasta", {"c": text})
        (tmp_path / "all" / name / "contigs.gbk").write_text(genbank("c", "", text))
    return write_fasta(tmp_path / "ref.fa", {"chr": ref})


@pytest.mark.parametrize(
    "given",
    ["all/iso1/contigs.fasta all/iso2/contigs.fasta", "all", "--input all", "all/iso2 all/iso1"],
)
def test_files_of_one_name_are_named_after_their_folders(isolates, tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    calls = [
        variant.calls for variant in build(tmp_path / "out", isolates, *given.split()).variants()
    ]
    assert calls == [{"iso1": "1", "iso2": "0"}, {"iso1": "0", "iso2": "1"}]


def test_a_download_from_ncbi_gives_only_its_genomes(tmp_path):
    for accession in "GCF_1.1", "GCF_2.1":
        (tmp_path / "data" / accession).mkdir(parents=True)
        for name in f"{accession}_genomic.fna", "cds_from_genomic.fna", "rna.fna", "genomic.gff":
            (tmp_path / "data" / accession / name).touch()
    files = [row.fasta for row in read_sheet(tmp_path)]
    assert files == [f"data/GCF_{n}.1/GCF_{n}.1_genomic.fna" for n in (1, 2)]


def test_a_folder_does_not_give_the_reference_as_a_sample(isolates, tmp_path):
    reference = shutil.copy(isolates, tmp_path / "all/iso1")
    built = build(tmp_path / "out", reference, tmp_path / "all/iso1")
    assert [own["sample"] for own in built.summary["haplotypes"]] == ["contigs"]


@pytest.mark.parametrize(
    ("given", "samples"),
    [
        ("<(gzip < all/iso1/contigs.fasta) - < all/iso2/contigs.gbk", ["pipe2", "pipe3"]),
        ("--input <(ls all/*/*.fasta)", ["iso1", "iso2"]),
    ],
)
def test_sequences_and_sheets_may_come_from_pipes(isolates, tmp_path, given, samples):
    command = f"{BIN}/haploom build -t 1 --reference <(cat ref.fa) --outdir out {given}"
    run("bash", "-c", command, cwd=tmp_path, stdin=subprocess.DEVNULL)
    calls = [variant.calls for variant in Output(tmp_path / "out", isolates).variants()]
    assert calls == [dict(zip(samples, own, strict=True)) for own in ("10", "01")]
