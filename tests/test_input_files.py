"""FASTA files and sheets as people have them."""

import bz2
import gzip
import lzma
import re
import shutil

import pysam
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import haploom
from haploom import DataError
from haploom.core.zstandard import zstd
from haploom.formats.files import input_files
from haploom.formats.genomes.fasta import fasta_records
from haploom.formats.sheets.sample_sheets import Assembly, read_sheet
from running import DATA, build, build_from
from simulate import Simulator, write_fasta

FASTA = ">a|1:2#x* first > one\nACGTAC\nGTNN\n>b\nTTRYA\n"
RECORDS = {"a|1:2#x*": "ACGTACGTNN", "b": "TTRYA"}
FASTA_FORMS = {
    "plain": FASTA.encode(),
    "gzip": gzip.compress(FASTA.encode()),
    "two gzip members": gzip.compress(FASTA[:25].encode()) + gzip.compress(FASTA[25:].encode()),
    "bzip2": bz2.compress(FASTA.encode()),
    "xz": lzma.compress(FASTA.encode()),
    "zstd": zstd.compress(FASTA.encode()),
    "CRLF": FASTA.replace("\n", "\r\n").encode(),
    "CR": FASTA.replace("\n", "\r").encode(),
    "mark": FASTA.encode("utf-8-sig"),
    "UTF-16": FASTA.encode("utf-16"),
    "UTF-16 without a mark": FASTA.encode("utf-16-be"),
    "Windows-1252": FASTA.replace("first", "Müller").encode("cp1252"),
    "blank lines and spaces": ("\n" + FASTA.replace("\n", " \n\n ")).encode(),
    "no final newline": FASTA.strip().encode(),
    "lower case": FASTA.lower().encode(),
    "empty records": f">none\n{FASTA}>last".encode(),
}


def read(path):
    return {name: b"".join(chunks).decode() for name, chunks in fasta_records(path)}


@pytest.mark.parametrize("block_size", [4, 7, 1 << 20])
@pytest.mark.parametrize("form", FASTA_FORMS)
def test_every_form_of_fasta_gives_the_same_records(tmp_path, monkeypatch, form, block_size):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x.fa").write_bytes(FASTA_FORMS[form])
    assert read(tmp_path / "x.fa") == RECORDS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no sequence"),
        (b">a\n>b\n", "holds no sequence"),
        (b"S\ta\t*\tLN:i:4\n", "segment 'a' has no sequence"),
        (b"LOCUS       a   8 bp    DNA\nORIGIN\n        1 acgt", "does not end in //"),
        (b"ACGT\n", "starts with 'ACGT', not with '>'"),
        (b"@read\nACGT\n+\nIIII\n", "looks like reads"),
        (b">a\nACGT\n>a x\nACGT\n", "two records are named 'a'"),
        (b">\nACGT\n", "record 1 has no readable name"),
        (b">p\nMKVLEEFP\n", "looks like protein"),
        (b">r\n" + b"ACGX" * 50, "25% of the letters are not A, C, G, T or N"),
        (b">a\nAC*GT\n", "holds '*' at position 3, which is not a base"),
        (b">a\nACGT>b\nACGT\n", "Start each header on a line of its own"),
        (gzip.compress(FASTA.encode(), mtime=0)[:-12], "truncated or damaged"),
        (lzma.compress(FASTA.encode())[:-12], "truncated or damaged"),
        (zstd.compress(FASTA.encode())[:-5], "truncated or damaged"),
    ],
)
def test_a_bad_fasta_file_is_named_with_the_cause(tmp_path, content, cause):
    (tmp_path / "x.fa").write_bytes(content)
    with pytest.raises(DataError, match=rf"x\.fa: .*{re.escape(cause)}"):
        read(tmp_path / "x.fa")


def genbank(records):
    return "".join(
        SeqRecord(Seq(text), name, "locus", annotations={"molecule_type": "DNA"}).format("genbank")
        for name, text in records.items()
    )


@pytest.mark.parametrize(
    "text",
    [
        genbank({"NC_1.1": "ACGTN" * 30, "NC_2.3": "TTRYA"}),
        genbank({"NC_1.1": "ACGTN" * 30, "NC_2.3": "TTRYA"}).replace("\n", "\r\n"),
        f"H\tVN:Z:1.0\nS\tNC_1.1\t{'ACGTN' * 30}\tdp:f:1\nA\tx\nS\tNC_2.3\tttrya\r\nL\tNC_1.1\t+\n",
        f"# GFA 2\nS\tNC_1.1\t150\t{'ACGTN' * 30}\nS\tNC_2.3\t5\tTTRYA",
    ],
)
def test_genbank_and_gfa_give_their_sequences(tmp_path, text):
    (tmp_path / "x").write_bytes(gzip.compress(text.encode()))
    assert read(tmp_path / "x") == {"NC_1.1": "ACGTN" * 30, "NC_2.3": "TTRYA"}


@pytest.mark.parametrize(("name", "lengths"), [("r{}", [150]), ("m64_1/{}/ccs", [900, 1200])])
def test_reads_are_refused_as_an_assembly(tmp_path, name, lengths):
    text = Simulator(1).dna(2000)
    reads = {name.format(n): text[n : n + lengths[n % len(lengths)]] for n in range(200)}
    reference = write_fasta(tmp_path / "ref.fa", {"c": text})
    assembly = write_fasta(tmp_path / "x.fa", reads)
    with pytest.raises(DataError, match=r"x\.fa: its 200 records look like reads"):
        haploom.build(reference, [assembly], outdir=tmp_path / "out", threads=1)


def test_other_forms_in_a_read_only_folder_with_stale_indexes_give_the_same_graph(
    built, example, tmp_path
):
    folder = tmp_path / "my data"
    folder.mkdir()
    (folder / "ref.fa").write_text(
        built.reference.read_text().lower().replace("chrm", "chrM"), newline="\r\n"
    )
    (folder / "ref.fa.fai").write_text("chr1\t5\t6\t5\t6\n")
    texts = [
        genbank(example.haplotypes["alpha#1"]).encode(),
        "".join(
            f"S\t{name}\t{text}\n" for name, text in example.haplotypes["alpha#2"].items()
        ).encode(),
        lzma.compress((DATA / "beta.1.fa").read_bytes()),
        (DATA / "gamma.1.fa").read_text().encode("utf-16"),
    ]
    for line, text in zip((DATA / "samples.csv").read_text().split()[1:], texts, strict=True):
        (folder / line.split(",")[2]).write_bytes(text)
    sheet = shutil.copy(DATA / "samples.csv", folder)
    before = sorted(folder.iterdir())
    folder.chmod(0o555)
    files = build(tmp_path / "out", folder / "ref.fa", "--input", sheet).files()
    assert sorted(folder.iterdir()) == before
    folder.chmod(0o755)
    differing = {name for name in files if files[name] != built.files()[name]}
    assert differing == {"summary.json", "workspace.zip"}


def test_missing_files_are_listed_with_the_sheets_other_problems(tmp_path):
    (tmp_path / "s.csv").write_text("haplotype,fasta\n1,a.fa\nx,b.fa\n")
    with pytest.raises(DataError, match=r"2: there is no file 'a.fa'; .*'x'.*no file 'b.fa'"):
        haploom.build(DATA / "reference.fa", sheet=tmp_path / "s.csv", outdir=tmp_path / "out")


def test_bgzip_is_read_and_refused_when_cut_between_blocks(tmp_path):
    path = tmp_path / "x.fa.gz"
    with pysam.BGZFile(str(path), "wb") as file:
        file.write(FASTA.encode())
    assert read(path) == RECORDS
    path.write_bytes(path.read_bytes()[:-28])
    with pytest.raises(DataError, match="truncated"):
        read(path)


SHEET = "sample,haplotype,fasta\n007,1,my a.fa\nNA,2,b.fa\nMüller.pat,,c.fa\n"
ROWS = [Assembly("my a.fa", "007", 1), Assembly("b.fa", "NA", 2), Assembly("c.fa", "Müller.pat")]
SHEET_FORMS = {
    "comma": SHEET.encode(),
    "tab": SHEET.replace(",", "\t").encode(),
    "semicolon": SHEET.replace(",", ";").encode(),
    "mark and CRLF": SHEET.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": SHEET.encode("utf-16"),
    "Windows-1252": SHEET.encode("cp1252"),
    "header case": SHEET.replace("sample,haplotype,fasta", "Sample,HAPLOTYPE,Fasta").encode(),
    "spaces": SHEET.replace(",", " , ").encode(),
    "title and empty rows": ("My assemblies,,\n\n" + SHEET + ",,\n\n").encode(),
    "column order": "\n".join(
        ",".join(line.split(",")[::-1]) for line in SHEET.split("\n")
    ).encode(),
    "a column of notes": SHEET.replace("\n", ",note\n").encode(),
    "numbers from pandas": SHEET.replace(",1,", ",1.0,").encode(),
}


@pytest.mark.parametrize("form", SHEET_FORMS)
def test_every_form_of_sheet_gives_the_same_rows(tmp_path, form):
    (tmp_path / "s.csv").write_bytes(SHEET_FORMS[form])
    assert read_sheet(tmp_path / "s.csv") == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no 'fasta' column"),
        ("sample,file\na,a.fa\n", "no 'fasta' column"),
        ("fasta\n", "lists no assembly"),
        (">a\nACGT\n", "this is FASTA"),
        ("sample_id,fasta\na,a.fa\n", "a column 'sample_id' but none named 'sample'"),
        ("fasta,fasta\na,b\n", "two columns are named 'fasta'"),
        (
            "sample,haplotype,fasta\na,1,\nb,pat,b.fa\nc#1,1,c.fa\nd,1,d.fa\nd,,e.fa\nf,1,f,g\n",
            "line 2: no fasta; line 3: haplotype 'pat'.*; line 4: sample 'c#1'.*; "
            "line 6: the same sample and haplotype as line 5; line 7: more cells",
        ),
    ],
)
def test_a_bad_sheet_is_named_with_all_its_problems(tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(DataError, match=rf"s\.csv: .*{cause}"):
        read_sheet(tmp_path / "s.csv")


def test_a_note_on_the_fasta_file_is_not_taken_for_a_misnamed_column_of_reads(tmp_path):
    (tmp_path / "s.csv").write_text("fasta,fasta_md5\na.fa,0\n")
    assert read_sheet(tmp_path / "s.csv") == [Assembly("a.fa")]
    (tmp_path / "s.csv").write_text("fasta,fastq1\na.fa,a.fq\n")
    with pytest.raises(DataError, match="a column 'fastq1' but none named 'fastq_1'"):
        read_sheet(tmp_path / "s.csv")


@pytest.mark.parametrize(("name", "encoding"), [("Зима", "cp1251"), ("水稻", "gbk")])
def test_a_sheet_in_another_code_page_is_not_misread(tmp_path, name, encoding):
    (tmp_path / "s.csv").write_text(f"sample,fasta\n{name},a.fa\n", encoding)
    with pytest.raises(DataError, match="line 2 is neither UTF-8 nor Windows-1252"):
        read_sheet(tmp_path / "s.csv")


def test_pansn_headers_split_a_file_and_other_files_are_named_by_their_stem(tmp_path):
    text = Simulator(1).dna(2000)
    files = {"many": {"x#2#c": text, "y#1#c": text, "x#1#c": text}, "HG002.pat": {"PT#c": text}}
    output = build_from(tmp_path, text, files)
    assert [(row.get_tag("RG"), row.get_tag("ct")) for row in output.rows()] == [
        ("HG002.pat#1", "PT#c"),
        ("x#1", "c"),
        ("x#2", "c"),
        ("y#1", "c"),
    ]


def test_names_stay_text_and_ambiguity_codes_are_counted(tmp_path):
    sample = "Zoë 水稻 'x' $(touch y) [b]<script>"
    text = Simulator(2).dna(2000)
    write_fasta(
        tmp_path / "a b.fa", {"c@1": text[:500] + "rY" + text[502:1000] + "G" + text[1000:]}
    )
    (tmp_path / "s.csv").write_text(f"sample,fasta\n{sample},a b.fa\n")
    reference = write_fasta(tmp_path / "ref.fa", {"gi|1|HLA-A*01:01": text})
    output = build(tmp_path / "out", reference, "--input", tmp_path / "s.csv")
    assert [(v.chrom, v.calls) for v in output.variants()] == [("gi|1|HLA-A*01:01", {sample: "1"})]
    (row,) = output.rows()
    (group,) = row.header["RG"]
    assert (group["ID"], group["DS"], row.get_tag("co")) == (row.get_tag("RG"), f"{sample}#1", 0)
    assert row.header["PG"][0]["VN"] == haploom.__version__
    assert output.summary["haplotypes"][0]["ambiguous_bases"] == 2
