"""Input that can be read, but may not be what was meant, and the reference of CRAM files."""

import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calling import called_alleles
from haploom.formats.features.region_text import split_region
from haploom.formats.files.numbers import whole_number
from haploom.formats.sheets.sample_sheets import read_read_sets
from haploom.runtime import machine
from haploom.runtime.machine import cpu_quota
from running import DATA, build, build_from, call, run
from simulate import Simulator, apply_variants, write_fasta

SIM = Simulator(243)
GENOME = {"one": SIM.dna(3000), "two": SIM.dna(2000)}
SNP = SIM.snp(GENOME["one"], 1500)


@pytest.fixture(scope="module")
def locus(tmp_path_factory):
    """A build of only the first sequence."""
    return build_from(
        tmp_path_factory.mktemp("locus"), {"one": GENOME["one"]}, {"a": GENOME["one"]}
    )


def sam_lines(contig, text, group):
    return [
        f"{group}{contig}{at}\t0\t{contig}\t{at + 1}\t60\t100M\t*\t0\t0\t{text[at : at + 100]}\t"
        f"{'I' * 100}\tRG:Z:{group}"
        for at in range(0, len(text) - 100, 7)
    ]


@pytest.fixture
def family(tmp_path):
    header = ["@SQ\tSN:one\tLN:3000", "@RG\tID:m\tSM:mother", "@RG\tSM:child\tID:c"]
    child = sam_lines("one", apply_variants(GENOME["one"], [SNP]), "c")
    (tmp_path / "both.sam").write_text(
        "\n".join([*header, *sam_lines("one", GENOME["one"], "m"), *child, ""])
    )
    return tmp_path / "both.sam"


@pytest.mark.parametrize(("sample", "copies"), [("child", [2]), ("mother", [])])
def test_of_several_samples_the_named_one_is_taken(locus, family, tmp_path, sample, copies):
    vcf = tmp_path / "x.vcf"
    assert call("genotype", locus.folder, "--reads", family, "--sample", sample, "-o", vcf) == 0
    assert [allele.copies for allele in called_alleles(vcf)] == copies
    assert call("map", locus.folder, family, "--sample", sample, "-o", tmp_path / "x.gaf") == 0
    assert {line[0] for line in (tmp_path / "x.gaf").read_text().splitlines()} == {sample[0]}


@pytest.mark.parametrize(
    "command",
    [
        "genotype OUT --sample father -o x",
        "map OUT -o x",
        "assemble -o x",
        "evaluate OUT --outdir x",
    ],
)
def test_several_samples_are_never_pooled(locus, family, tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    assert call(*command.replace("OUT", str(locus.folder)).split(), "--reads", family) == 1
    assert "it has the reads of 2 samples: mother, child" in capsys.readouterr().err
    assert not (tmp_path / "x").exists()


def test_the_header_that_keeps_a_file_from_being_split_is_named(tmp_path):
    records = {"s#1#c": GENOME["one"], "s#2#c": GENOME["one"], "chrM": GENOME["two"]}
    output = build_from(tmp_path, GENOME, {"s": records})
    assert any("not split because of chrM." in own for own in output.summary["warnings"])


def cram_of(folder, genome, place=None):
    """Reads of a genome, compressed against a file that is then gone, or said to be at `place`."""
    fasta = write_fasta(folder / "gone.fa", genome)
    header = [f"@SQ\tSN:{name}\tLN:{len(text)}" for name, text in genome.items()]
    lines = [line for name, text in genome.items() for line in sam_lines(name, text, "g")]
    cram = folder / "r.cram"
    text = "\n".join([*header, "@RG\tID:g\tSM:s", *lines, ""])
    run("samtools", "view", "-C", "-T", fasta, "-o", cram, input=text)
    if place:
        header = run("samtools", "view", "-H", cram).stdout.replace(f"UR:{fasta}", f"UR:{place}")
        (folder / "header").write_text(header)
        run("samtools", "reheader", "-i", folder / "header", cram)
    fasta.unlink()
    return cram


@pytest.mark.parametrize(
    ("compressed_against", "decoy"),
    [
        (GENOME, GENOME),
        (GENOME, {"two": GENOME["two"]}),
        ({"1": GENOME["one"], "2": GENOME["two"]}, {"two": GENOME["two"]}),
        ({"one": apply_variants(GENOME["one"], [SNP])},) * 2,
    ],
    ids=["the decoy has all", "each has a part", "other names", "one name with other bases"],
)
def test_each_sequence_of_a_cram_file_is_found_where_it_is(
    locus, tmp_path, capsys, compressed_against, decoy
):
    options = "--reads", cram_of(tmp_path, compressed_against), "--sample", "s", "-o", "-"
    assert call("genotype", locus.folder, *options) == 1
    assert "its reference is not at hand" in capsys.readouterr().err
    fasta = write_fasta(tmp_path / "decoy.fa", decoy)
    run("gzip", fasta)
    assert call("genotype", locus.folder, *options, "--decoy", f"{fasta}.gz") == 0


@pytest.fixture
def server():
    """An empty server of our own on loopback. Gives its address, and what it was asked."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        thread = Thread(target=own.serve_forever, args=[0.01])
        thread.start()
        yield f"127.0.0.1:{own.server_port}", asked
        own.shutdown()
        thread.join()


@pytest.mark.parametrize(
    ("search_path", "place"),
    [
        ("http://HOST/%s", None),
        ("/nowhere/%s:URL=http://HOST/%s", None),
        ("/nowhere:|http://HOST/%2s/%s:/elsewhere", None),
        ("", "http://HOST/genome.fa"),
        ("", "file:http://HOST/genome.fa"),
    ],
)
def test_no_reference_is_downloaded(
    locus, tmp_path, monkeypatch, capsys, server, search_path, place
):
    host, asked = server
    cram = cram_of(tmp_path, {"two": GENOME["two"]}, place and place.replace("HOST", host))
    monkeypatch.setenv("REF_PATH", search_path.replace("HOST", host))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert call("map", locus.folder, cram, "-o", tmp_path / "x.gaf") == 1
    assert "--cram-reference" in capsys.readouterr().err
    assert not asked


def test_a_local_folder_of_the_search_path_is_still_used(locus, tmp_path, monkeypatch, server):
    host, asked = server
    cram = cram_of(tmp_path, {"two": GENOME["two"]})
    (checksum,) = (
        cell[3:] for cell in run("samtools", "view", "-H", cram).stdout.split() if cell[:3] == "M5:"
    )
    (tmp_path / checksum).write_text(GENOME["two"])
    monkeypatch.setenv("REF_PATH", f"http://{host}/%s:{tmp_path}/%s")
    assert call("map", locus.folder, cram, "-o", tmp_path / "x.gaf") == 0
    assert not asked


def workbook(path, sample, number_format="General"):
    book = openpyxl.Workbook()
    book.active.append(["sample", "fasta"])
    book.active.append([sample, str(DATA / "beta.1.fa")])
    book.active["A2"].number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("number_format", "name"), [("000", "007"), ('"S-"00', "S-07"), ("General", "7")]
)
def test_a_number_in_a_workbook_is_the_name_that_it_shows(tmp_path, number_format, name):
    sheet = workbook(tmp_path / "s.xlsx", 7, number_format)
    output = build(tmp_path / "out", DATA / "reference.fa", "--input", sheet)
    assert output.summary["haplotypes"][0]["sample"] == name


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<fill><patternFill /></fill>", b"<fill/>"),
        (
            b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
            b"http://purl.oclc.org/ooxml/spreadsheetml/main",
        ),
        (b"<sheetData>", b"<sheetData"),
    ],
)
def test_a_workbook_that_cannot_be_read_is_to_be_saved_as_csv(tmp_path, capsys, old, new):
    sheet = tmp_path / "odd.xlsx"
    with (
        zipfile.ZipFile(workbook(tmp_path / "s.xlsx", "a")) as plain,
        zipfile.ZipFile(sheet, "w") as odd,
    ):
        for name in plain.namelist():
            odd.writestr(name, plain.read(name).replace(b"Fill/>", b"Fill />").replace(old, new))
    options = "--input", sheet, "--outdir", tmp_path / "out"
    assert call("build", "--reference", DATA / "reference.fa", *options) == 1
    assert "save it as CSV" in capsys.readouterr().err


def test_2bit_with_long_offsets_is_named(tmp_path, capsys):
    (tmp_path / "x.2bit").write_bytes(b"\x43\x27\x41\x1a\x01" + bytes(30))
    options = tmp_path / "x.2bit", "--outdir", tmp_path / "out"
    assert call("build", "--reference", DATA / "reference.fa", *options) == 1
    assert "Convert it to FASTA with twoBitToFa" in capsys.readouterr().err


@given(st.integers(0, 10**10))
def test_a_whole_number_is_read_however_it_is_written(number):
    forms = [f"{number:,}", f"{number}.0", f" {number} ", f"{number:.12e}", f"{number:,.2f}"]
    forms += [f"{number:,}".replace(",", "\xa0"), f"{number},00", f"+{number}"]
    assert [whole_number(form) for form in forms] == [number] * len(forms)
    assert whole_number(f"{number}.5") is whole_number(f"-{number}") is None


@pytest.mark.parametrize("text", ["7.000", "70,00,0", "1e999", "NA", "", "7O", "0x10", "1.25e1"])
def test_what_is_not_surely_a_whole_number_is_none(text):
    assert whole_number(text) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c", ("c", None, None)),
        ("c:1,001-2e+03", ("c", 1001, 2000)),
        (" c:5..9 ", ("c", 5, 9)),
        ("c:5\u20139", ("c", 5, 9)),
        ("c:5-", ("c", 5, None)),
        ("HLA-A*01:01", ("HLA-A*01:01", None, None)),
        ("HLA-A*01:01:3-4", ("HLA-A*01:01", 3, 4)),
        ("c:5-x", ("c:5-x", None, None)),
    ],
)
def test_the_text_of_a_region(text, expected):
    assert split_region(text, is_name={"HLA-A*01:01"}.__contains__) == expected


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "400000 100000"}, 4),
        ("0::/", {"cpu.max": "max 100000"}, None),
        (
            "3:memory:/a\n2:cpu,cpuacct:/docker/a",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "50000\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
            1,
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_quota_of_a_control_group_is_found(tmp_path, groups, files, expected):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **named}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == expected


def test_the_default_number_of_threads_keeps_to_the_quota(monkeypatch):
    monkeypatch.setattr(machine, "cpu_quota", lambda: 1)
    assert (machine.cores(None), machine.cores(3)) == (1, 3)


def test_a_sheet_of_reads_from_a_spreadsheet_or_a_web_page(tmp_path):
    (tmp_path / "r.csv").write_text("sample,fastq_1,ploidy\na\xa01,r.fq,1E+00\nb,r.fq,2.000\n")
    found = [(own.sample, own.ploidy) for own in read_read_sets(tmp_path / "r.csv")]
    assert found == [("a 1", 1), ("b", 2)]
