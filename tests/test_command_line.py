"""What the `haploom` command says, and what it leaves behind."""

import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import haploom
from haploom.formats.genomes import reference as reference_format
from running import BIN, DATA, build, call, run
from simulate import write_fasta

REFERENCE, ASSEMBLY = DATA / "reference.fa", DATA / "alpha.1.fa"


def failure(capsys, outdir, *arguments, reference=REFERENCE):
    status = call("build", "--quiet", "--reference", reference, "--outdir", outdir, *arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert not outdir.exists()
    return status, line.removeprefix("haploom: error: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give either a sample sheet with --input, or FASTA files"),
        ([ASSEMBLY, "--input", DATA / "samples.csv"], "give either"),
        ([ASSEMBLY, "--max-deletion", "0"], "--max-deletion: input should be greater than"),
        ([ASSEMBLY, "--preset", "quick"], "--preset: input should be 'fast' or 'novograph'"),
        ([ASSEMBLY, "--threads", "0"], "--threads"),
        ([ASSEMBLY, "--treads", "2"], "--threads"),
    ],
)
def test_a_wrong_call_exits_with_2(tmp_path, capsys, arguments, message):
    status, line = failure(capsys, tmp_path / "out", *arguments)
    assert status == 2
    assert message in line


@pytest.mark.parametrize("threads", [1, 2])
def test_bad_data_exits_with_1_and_leaves_nothing(tmp_path, capsys, threads):
    (tmp_path / "protein.fa").write_text(">p\nMEEPQ\n")
    assert failure(capsys, tmp_path / "out", ASSEMBLY, tmp_path / "protein.fa", "-t", threads) == (
        1,
        f"{tmp_path}/protein.fa: record 'p' holds 'E' at position 2, and looks like protein. "
        "Give DNA.",
    )


def test_all_missing_files_are_named_at_once(tmp_path, capsys):
    status, line = failure(capsys, tmp_path / "out", "a.fa", tmp_path / "b.fa")
    assert status == 1
    assert "a.fa: no such file or directory" in line
    assert f"{tmp_path}/b.fa: no such file or directory" in line
    assert "this folder has no file named like" in failure(capsys, tmp_path / "out", tmp_path)[1]


def test_two_files_with_one_haplotype_are_refused(tmp_path, capsys):
    files = [write_fasta(tmp_path / f"alpha.1.{end}", {"c": "ACGT"}) for end in ("fa", "fasta")]
    status, line = failure(capsys, tmp_path / "out", *files, "-t", 1)
    assert status == 1
    assert line.startswith("alpha.1.fasta: sample 'alpha.1', haplotype 1, is also in alpha.1.fa.")


def test_a_reference_name_that_vcf_cannot_hold_is_refused(tmp_path, capsys):
    (tmp_path / "ref.fa").write_text(">a,b\nACGT\n")
    status, line = failure(
        capsys, tmp_path / "out", ASSEMBLY, "-t", 1, reference=tmp_path / "ref.fa"
    )
    assert status == 1
    assert "ref.fa: 'a,b' cannot name a reference sequence. Rename it" in line


def test_a_chromosome_too_long_for_cram_is_refused_as_it_is_read(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reference_format, "MAX_SEQUENCE_LENGTH", 50_000)
    status, line = failure(capsys, tmp_path / "out", ASSEMBLY, "-t", 1)
    assert status == 1
    assert "reference.fa: 'chr1' has over 50,000 bases, too many for CRAM. Split it" in line


def test_only_the_novograph_preset_needs_other_programs(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, line = failure(capsys, tmp_path / "out", ASSEMBLY, "--preset", "novograph")
    assert status == 1
    assert line.startswith("bwa and mafft: needed by these settings, but not on the PATH.")
    assert build(tmp_path / "out", REFERENCE, ASSEMBLY).variants()


def test_a_finished_folder_is_replaced_only_by_force_and_only_by_a_finished_build(tmp_path, capsys):
    output = build(tmp_path / "out", REFERENCE, ASSEMBLY)
    before = output.files()
    again = ("build", "--reference", REFERENCE, "--outdir", output.folder, "-t", 1)
    assert call(*again, DATA / "beta.1.fa") == 2
    assert "holds a finished build" in capsys.readouterr().err
    assert call(*again, DATA / "samples.csv", "--force") == 1
    assert output.files() == before
    assert call(*again, DATA / "beta.1.fa", "--force") == 0
    assert output.summary["haplotypes"][0]["sample"] == "beta.1"


def test_results_never_replace_an_input_and_other_files_only_by_force(tmp_path, capsys):
    reference = shutil.copy(REFERENCE, tmp_path / "reference.fa.gz")
    arguments = "build", ASSEMBLY, "--outdir", tmp_path, "--reference"
    assert call(*arguments, reference, "--force") == 2
    assert "reference.fa.gz: a result would replace it" in capsys.readouterr().err
    assert call(*arguments, REFERENCE) == 2
    assert "holds reference.fa.gz, which a result would replace" in capsys.readouterr().err
    assert reference.read_bytes() == REFERENCE.read_bytes()


def test_a_flag_overrides_its_preset():
    settings = haploom.Settings(preset="novograph", max_deletion=7)
    assert (settings.max_deletion, settings.max_haplotypes, settings.aligner) == (7, 5000, "bwa")


def test_a_log_gets_plain_lines_and_a_terminal_gets_bars(tmp_path):
    command = [BIN / "haploom", "build", "--reference", REFERENCE, ASSEMBLY, "-t", "1", "--outdir"]
    environment = {"PATH": "", "TERM": "xterm", "HOME": os.environ["HOME"], "LANG": "C.UTF-8"}
    log = run(*command, tmp_path / "log", env=environment).stderr
    assert "Align haplotype: done in" in log
    assert "\x1b" not in log

    reader, writer = pty.openpty()
    shown = b""
    with subprocess.Popen([*command, tmp_path / "tty"], stderr=writer, env=environment):
        os.close(writer)
        with suppress(OSError), os.fdopen(reader, "rb", buffering=0) as terminal:
            while text := terminal.read(4096):
                shown += text
    assert "━━━".encode() in shown


def test_help_does_not_import_the_heavy_libraries():
    imported = run(sys.executable, "-X", "importtime", "-m", "haploom", "build", "--help")
    assert "--max-deletion" in imported.stdout
    assert "numpy" not in imported.stderr


def test_the_python_interface_builds_and_raises(tmp_path):
    summary = haploom.build(REFERENCE, [ASSEMBLY], outdir=tmp_path / "out", threads=1, quiet=True)
    assert summary["haplotypes"][0]["unplaced_bases"] == 0
    with pytest.raises(haploom.DataError, match="no such file"):
        haploom.build("absent.fa", [ASSEMBLY], outdir=tmp_path / "other")
