"""No output replaces an input or another, and one that cannot be written is refused first."""

import os
import resource
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from running import BIN, DATA, call, run
from sequencing import paired_reads
from simulate import Simulator

LIFT = "lift out x.bed --from reference --to beta"
GENOTYPE = "genotype out --reads r_1.fq r_2.fq --sample s"


@pytest.fixture
def here(built, example, tmp_path, monkeypatch):
    shutil.copytree(built.folder, tmp_path / "out")
    (tmp_path / "x.bed").write_text("chr1\t100\t150\n")
    shutil.copy(tmp_path / "x.bed", tmp_path / "y.unlifted")
    shutil.copy(tmp_path / "x.bed", tmp_path / "y.columns")
    shutil.copy(tmp_path / "x.bed", tmp_path / "y.vcf.gz.tbi")
    (tmp_path / "genes.svg").write_text("chr1\tx\tgene\t1\t90\t.\t+\t.\tID=g\n")
    (tmp_path / "link").symlink_to("out/ledger.tsv")
    os.link(tmp_path / "x.bed", tmp_path / "twin")
    paired_reads(tmp_path / "r", Simulator(242), {"g": example.reference["chr1"][:2000]}, 5)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def state(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{LIFT} -o y --unlifted ./y", "two outputs"),
        (f"{LIFT} -o twin", "this is an input"),
        (f"{LIFT} -o link", "a file of the build"),
        ("lift out y.unlifted --from reference --to beta -o y", "this is an input"),
        ("export out --format distances --mask y.columns -o y", "this is an input"),
        ("view out --genes genes.svg -o genes.svg", "this is an input"),
        (f"{GENOTYPE} --haploid x.bed -o x.bed", "this is an input"),
        (f"{GENOTYPE} --loci y.vcf.gz.tbi -o y.vcf.gz", "this is an input"),
        (f"{GENOTYPE} --consensus . -o s.fa", "two outputs"),
        ("map out r_1.fq --index y.gaf -o y.gaf", "two outputs"),
        ("map out r_1.fq --index y.bam.bai -o y.bam", "two outputs"),
        ("map out r_1.fq --cram-reference x.bed -o x.bed", "this is an input"),
        # Not even root can write in /proc.
        (f"{GENOTYPE} -o /proc/x.vcf", "/proc/x.vcf: cannot be written"),
        (f"{GENOTYPE} --consensus /proc -o x.vcf", "/proc: cannot be written"),
        ("map out r_1.fq -o /proc/x.bam", "cannot be written"),
        ("assemble --reads r_1.fq -o /proc/x.gfa", "cannot be written"),
        ("evaluate out --reads r_1.fq --outdir /proc", "cannot be written"),
        (f"{LIFT} -o y --unlifted /proc/y", "cannot be written"),
        (f"{LIFT} -o {'y' * 250}", "cannot be written (file name too long)"),
    ],
)
def test_it_is_refused_before_any_work(here, capsys, command, message):
    before = state(here)
    assert call(*command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert state(here) == before


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "-"])
def test_a_file_that_the_shell_has_opened_is_added_to(here, name):
    (here / "all").write_text("earlier\n")
    run("bash", "-c", f"{BIN}/haploom {LIFT} -o {name} >> all")
    assert (here / "all").read_text() == "earlier\nchr1\t100\t150\n"
    done = subprocess.run(["bash", "-c", f"{BIN}/haploom {LIFT} -o {name} >> x.bed"], stderr=-1)
    assert (done.returncode, b"this is an input" in done.stderr) == (2, True)


def test_a_named_pipe_gets_a_whole_bam_file_and_stays_a_pipe(here):
    os.mkfifo("x.bam")
    with subprocess.Popen(["samtools", "view", "-c", "x.bam"], stdout=subprocess.PIPE) as counter:
        assert call("map", "out", "r_1.fq", "-o", "x.bam") == 0
        assert int(counter.stdout.read()) == len((here / "r_1.fq").read_text().splitlines()) // 4
    assert (here / "x.bam").is_fifo()
    assert not (here / "x.bam.bai").exists()


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="no /dev/shm")
def test_a_folder_in_dev_is_like_any_other(here):
    with TemporaryDirectory(dir="/dev/shm") as folder:
        assert call(*LIFT.split(), "-o", f"{folder}/y") == 0
        assert call("export", "out", "--format", "pangenie", "-o", f"{folder}/p.vcf") == 0
        found = {path.name for path in Path(folder).iterdir()}
    assert found == {"y", "y.unlifted", "p.vcf", "p.biallelic.vcf.gz"}


@pytest.mark.parametrize(
    ("command", "folder", "remedy"),
    [
        ("view out -o results/v.pdf", "results", "Free some space and run again"),
        ("export out --format maf -o results/x.maf", "results", "Free some space and run again"),
        (f"{GENOTYPE} -t 1 -o results/x.vcf", "scratch", "set TMPDIR to another folder"),
        (
            f"build --reference {DATA}/reference.fa {DATA}/beta.1.fa --outdir results",
            "results",
            "go on",
        ),
    ],
)
def test_the_folder_that_has_no_room_is_named(here, command, folder, remedy):
    """A limit on the size of files stands in for a full disk."""
    for own in "results", "scratch":
        (here / own).mkdir()
    done = subprocess.run(
        [BIN / "haploom", *command.split()],
        capture_output=True,
        text=True,
        env={**os.environ, "TMPDIR": str(here / "scratch")},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    line = done.stderr.splitlines()[-1]
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert line.startswith(f"haploom: error: {here / folder}: ")
    assert remedy in line
    assert not [path for path in (here / "results").iterdir() if path.is_file()]


def test_a_full_device_is_named(here, capsys):
    assert call("export", "out", "--format", "maf", "-o", "/dev/full") == 1
    assert "/dev/full: No space left" in capsys.readouterr().err
