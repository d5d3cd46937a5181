"""Files that were cut or changed: each gives a clear error, or the result of the whole file."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from contextlib import redirect_stderr
from io import StringIO

import pysam
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haploom
from calling import bwa_alignments
from haploom.stages import multiple_alignment
from running import BIN, Output, build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants

EXAMPLES = max(1, settings().max_examples // 40)
# For each file of a build, the commands that read it. All of them read the first two.
READERS = {
    "summary.json": ["lift", "core"],
    "workspace.zip": ["lift", "core"],
    "graph.gfa.gz": ["gfa", "fasta", "lift", "map"],
    "graph.gfa.gz.hli": ["map"],
    "graph.gfa.gz.hgi": ["genotype"],
    "sv.rgfa.gz": ["map sv"],
    "reference.fa.gz": ["maf", "core"],
    "reference.fa.gz.fai": ["maf"],
    "reference.fa.gz.gzi": ["maf"],
    "msa.cram": ["maf"],
    "msa.cram.crai": ["maf"],
    "simple.vcf.gz": ["sv-vcf"],
    "simple.vcf.gz.tbi": ["sv-vcf"],
    "universal.vcf.gz": ["pangenie"],
    "universal.vcf.gz.tbi": ["pangenie"],
    "bubbles.bed": [],
    "blacklist.bed": [],
    "rearrangements.bedpe": [],
    "unsure.bed": [],
    "ledger.tsv": [],
    "haploom_mqc.tsv": [],
    "report.html": [],
}


@st.composite
def damaged(draw, data):
    at = draw(st.integers(0, len(data) - 1) | st.integers(max(0, len(data) - 40), len(data) - 1))
    kind = draw(st.sampled_from(["change", "cut", "zero", "drop"]))
    if kind == "change":
        return data[:at] + bytes([data[at] ^ draw(st.integers(1, 255))]) + data[at + 1 :]
    size = min(len(data) - at, draw(st.sampled_from([16, 512, 4096])))
    rest = {"cut": b"", "zero": bytes(size) + data[at + size :], "drop": data[at + size :]}
    return data[:at] + rest[kind]


def attempt(*arguments):
    """Return the status. A failure must be one line, and no exception."""
    with redirect_stderr(StringIO()) as said:
        status = call(*arguments)
    assert status in (0, 1)
    assert said.getvalue().count("haploom: error") == status
    return status, said.getvalue()


class Small:
    def __init__(self, folder):
        sim = Simulator(241)
        self.folder, reference = folder, sim.dna(70_000)  # Two blocks of bgzip.
        changes = [(1500, 1500, sim.dna(300)), sim.snp(reference, 2500), (66_000, 66_400, "")]
        haplotype = apply_variants(reference, changes)
        self.built = build_from(folder, reference, {"a": haplotype})
        self.reads = paired_reads(folder / "r", sim, {"a": haplotype[:4000]}, 10)
        (folder / "x.bed").write_text("chr\t100\t69000\n")
        commands = {own for readers in READERS.values() for own in readers}
        self.expected = {own: self.result(own, self.built.folder) for own in sorted(commands)}
        assert None not in self.expected.values()

    def result(self, command, build):
        """Return the output, or None after a clear error."""
        arguments = {
            "lift": ["lift", build, self.folder / "x.bed", "--from", "reference", "--to", "a"],
            "map": ["map", build, *self.reads, "-t", 1],
            "map sv": ["map", build, *self.reads, "-t", 1, "--graph", "sv"],
            "genotype": ["genotype", build, "--reads", *self.reads, "--sample", "s", "-t", 1],
        }.get(command, ["export", build, "--format", command, "-t", 1])
        output = self.folder / "result"
        output.unlink(missing_ok=True)
        status, _ = attempt(*arguments, "-o", output)
        assert output.exists() != bool(status)
        return None if status else output.read_bytes()


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return Small(tmp_path_factory.mktemp("small"))


def content(path):
    """What is left of a file without the bytes that mean nothing, such as gzip's time."""
    data = path.read_bytes()
    if path.suffix in (".gz", ".tbi", ".crai"):
        return gzip.decompress(data)
    if path.suffix == ".cram":
        reference = path.with_name("reference.fa.gz")
        return run("samtools", "view", "-T", reference, path).stdout
    if path.suffix in (".hli", ".hgi"):  # One that has lost only its seal is made again.
        return data.partition(b"HAPLOOM1")[0]
    return json.loads(data) if path.suffix == ".json" else data.rstrip()


def test_every_file_of_a_build_is_tried(small):
    assert {path.name for path in small.built.folder.iterdir()} - READERS.keys() == {
        "sv.rgfa.gz.hli"
    }


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_of_a_build_changes_no_result_and_fails_verify(small, tmp_path, name):
    whole = (small.built.folder / name).read_bytes()

    @settings(max_examples=EXAMPLES)
    @given(damaged(whole) if whole else st.just(b"\0"))
    def check(data):
        copy = tmp_path / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(small.built.folder, copy)
        (copy / name).write_bytes(data)
        status, said = attempt("verify", copy, "-t", 1)
        if status:
            assert name.removesuffix(".tbi") in said
        else:
            assert content(copy / name) == content(small.built.folder / name)
        for command in READERS[name]:
            result = small.result(command, copy)
            is_made_again = name.endswith((".hli", ".hgi"))
            assert result == small.expected[command] or (result is None and not is_made_again)

    check()


@pytest.mark.parametrize("name", [name for name, readers in READERS.items() if readers])
def test_an_empty_file_of_a_build_is_named_or_made_again(small, tmp_path, name):
    copy = shutil.copytree(small.built.folder, tmp_path / "copy")
    (copy / name).write_bytes(b"")
    status, said = attempt("verify", copy, "-t", 1)
    assert (status, f"{name}: " in said) == (1, True)
    for command in READERS[name]:
        is_made_again = name.endswith((".hli", ".hgi"))
        assert small.result(command, copy) == (small.expected[command] if is_made_again else None)


@pytest.mark.parametrize("name", ["graph.gfa.gz", "simple.vcf.gz.tbi", "msa.cram.crai"])
def test_a_whole_file_of_another_build_is_noticed(small, built, tmp_path, name):
    copy = shutil.copytree(small.built.folder, tmp_path / "copy")
    shutil.copy(built.folder / name, copy)
    assert attempt("verify", copy, "-t", 1)[0] == 1
    assert name != "graph.gfa.gz" or small.result("fasta", copy) is None


def test_a_changed_table_of_bubbles_is_refused_by_the_workspace(small, tmp_path):
    copy = shutil.copytree(small.built.folder, tmp_path / "copy")
    table = copy / "bubbles.bed"
    table.write_text(table.read_text().replace("\t2\t", "\t3\t", 1))
    with pytest.raises(haploom.DataError, match=r"bubbles\.bed: line 2"):
        haploom.open(copy).bubbles()


def test_a_named_index_is_made_again_but_another_file_is_not_replaced(small, tmp_path):
    index = tmp_path / "index"
    whole = (small.built.folder / "graph.gfa.gz.hli").read_bytes()
    command = "map", small.built.folder, *small.reads, "--index", index, "-o", tmp_path / "x.gaf"
    index.write_bytes(bytes(4096) + whole[4096:])
    assert attempt(*command)[0] == 0
    assert (tmp_path / "x.gaf").read_bytes() == small.expected["map"]
    index.write_text("my notes")
    assert attempt(*command)[0] == 1
    assert index.read_text() == "my notes"


def test_a_damaged_file_of_a_saved_workspace_is_refused(small, tmp_path):
    workspace = haploom.open(small.built.folder)
    workspace.add_reads("r", *small.reads)
    workspace.save(tmp_path)
    (path,) = tmp_path.glob("workspace/*.reads")
    path.write_bytes(bytes(64) + path.read_bytes()[64:])
    with pytest.raises(haploom.DataError, match="not a whole read set"):
        haploom.open(tmp_path).reads("r")


@pytest.fixture(scope="module")
def reads(small):
    """The same reads in each format whose damage can be told."""
    files = {own: small.folder / f"r.{own}" for own in ("bam", "cram", "fq.gz", "bgz")}
    bwa_alignments(small.built, files["bam"], *small.reads)
    options = "-T", small.built.indexed_reference(), "--output-fmt-option", "seqs_per_slice=50"
    run("samtools", "view", "-C", *options, "-o", files["cram"], files["bam"])
    files["fq.gz"].write_bytes(gzip.compress(small.reads[0].read_bytes()))
    pysam.tabix_compress(str(small.reads[0]), str(files["bgz"]))
    return files


@pytest.mark.parametrize("kind", ["bam", "cram", "fq.gz", "bgz"])
def test_damaged_reads_are_refused_or_give_the_same_alignments(small, reads, tmp_path, kind):
    def mapped(data):
        (tmp_path / "reads").write_bytes(data)
        options = "-t", 1, "-o", tmp_path / "x.gaf"
        status, said = attempt("map", small.built.folder, tmp_path / "reads", *options)
        assert not status or f"{tmp_path}/reads: " in said
        return None if status else (tmp_path / "x.gaf").read_text()

    expected = mapped(reads[kind].read_bytes())
    assert expected

    @settings(max_examples=4 * EXAMPLES)
    @given(damaged(reads[kind].read_bytes()))
    def check(data):
        assert mapped(data) in (None, expected)

    check()


@pytest.mark.parametrize(("kind", "mark_size"), [("bam", 28), ("cram", 38), ("bgz", 28)])
def test_a_pipe_or_file_without_its_end_mark_is_refused(small, reads, tmp_path, kind, mark_size):
    cut = tmp_path / "cut"
    cut.write_bytes(reads[kind].read_bytes()[:-mark_size])
    assert "mark is missing" in attempt("map", small.built.folder, cut, "-o", tmp_path / "x")[1]
    command = [BIN / "haploom", "map", small.built.folder, "-", "-o", tmp_path / "x"]
    done = subprocess.run(command, input=cut.read_bytes(), capture_output=True)
    assert (done.returncode, b"mark is missing" in done.stderr) == (1, True)
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize("release", ["", "numba.__version__ = '0.99.0'"], ids=["tested", "other"])
def test_a_damaged_kernel_is_compiled_again(tmp_path, release):
    script = (
        f"import numba; {release}\n"
        "from haploom.formats.gfa.fast_parser import parse_steps\n"
        "from haploom.core.bases import as_bases\n"
        "print(parse_steps(as_bases('>1<2')).tolist())"
    )
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path)}

    def stored():
        files = (path for path in tmp_path.rglob("*") if path.suffix in (".nbi", ".nbc", ".kernel"))
        return {path: path.stat().st_mtime_ns for path in files}

    def compiles():
        before = stored()
        assert run(sys.executable, "-c", script, env=environment).stdout == "[2, 5]\n"
        return stored() != before

    assert compiles()
    for damage in lambda data: data[:-100], lambda data: data[:200] + bytes(2048) + data[2248:]:
        for path in stored():
            path.write_bytes(damage(path.read_bytes()))
        assert compiles()
    assert not compiles()
    folders = set(tmp_path.iterdir())
    environment["NUMBA_CPU_NAME"] = "generic"
    assert compiles()
    assert len(set(tmp_path.iterdir())) == 2 * len(folders)


@pytest.mark.parametrize("pattern", ["*.done", "*.chains"])
def test_a_build_does_not_go_on_from_damaged_work(small, tmp_path, monkeypatch, pattern):
    inputs = small.built.reference, [small.folder / "a.fa"]
    with monkeypatch.context() as patch:
        patch.setattr(multiple_alignment, "settle_chains", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            haploom.build(*inputs, outdir=tmp_path, threads=1)
    for path in tmp_path.rglob(pattern):
        path.write_bytes(bytes(8) + path.read_bytes()[8:])
    haploom.build(*inputs, outdir=tmp_path, threads=1)
    assert Output(tmp_path, None).files() == small.built.files()


@pytest.mark.parametrize(
    ("name", "text"), [("x.vcf.gz", ""), ("x.vcf", ""), ("x.vcf", "##fileformat=VCFv4.2\n##con")]
)
def test_calls_that_end_before_their_records_are_refused(small, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    options = (
        "--calls",
        tmp_path / name,
        "--truth",
        small.folder / "a.fa",
        "--outdir",
        tmp_path / "x",
    )
    status, said = attempt("evaluate", small.built.folder, "--reads", *small.reads, *options)
    assert (status, f"{name}: " in said) == (1, True)


def test_a_compressed_mask_without_a_byte_is_no_empty_mask(small, tmp_path):
    (tmp_path / "x.bed.gz").touch()
    options = "--format", "core", "--mask", tmp_path / "x.bed.gz", "-o", tmp_path / "x"
    assert "truncated or damaged" in attempt("export", small.built.folder, *options)[1]
