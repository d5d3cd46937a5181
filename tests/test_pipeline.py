"""The pipeline on real Nextflow, and its syntax under the strict parser."""

import os
import re
import shutil
import subprocess
import sys

from haploom import Settings
from running import BIN, DATA, ROOT, Output, build, run
from simulate import write_fasta

PARSER = BIN.parent / "nextflow/parser"


def nextflow(folder, *arguments, project=ROOT):
    command = [BIN / "nextflow", "run", project, "-ansi-log", "false", *map(str, arguments)]
    environment = {**os.environ, "NXF_OFFLINE": "true", "NXF_HOME": str(folder / "home")}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def submitted(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return re.findall(r"Submitted process > BUILD:(\w+)", done.stdout)


def strict_parse(*files):
    command = ["java", "-cp", f"{PARSER}:{PARSER}/*", "StrictParse", *files]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_strict_parser_has_no_error_or_warning():
    files = [*ROOT.glob("*.nf"), *ROOT.glob("*.config"), *ROOT.glob("modules/*.nf")]
    assert len(files) > 10
    assert strict_parse(*files) == (0, "")


def test_the_strict_parser_would_report_both(tmp_path):
    (tmp_path / "loop.nf").write_text("workflow {\n for (i in [1]) { println(i) }\n}\n")
    (tmp_path / "param.nf").write_text("def f() {\n return params.x\n}\nworkflow {\n f()\n}\n")
    assert "error" in strict_parse(tmp_path / "loop.nf")[1]
    assert "warning" in strict_parse(tmp_path / "param.nf")[1]


def test_the_test_profile_gives_the_bytes_of_the_local_driver(built, tmp_path):
    arguments = "-profile", "test", "--shard_size", 30_000
    tasks = submitted(nextflow(tmp_path, *arguments))
    assert (tasks.count("ALIGN_HAPLOTYPE"), tasks.count("ASSEMBLE_MSA")) == (4, 3)
    assert Output(tmp_path / "results", built.reference).files() == built.files()
    assert submitted(nextflow(tmp_path, *arguments, "-resume")) == []


def test_a_longer_sheet_with_resume_aligns_only_the_new_row(tmp_path, example):
    library = write_fasta(tmp_path / "repeats.fa", {"one#LINE": example.inserted})
    sheet, lines = tmp_path / "sheet.csv", ["sample,fasta", f"b,{DATA}/beta.1.fa"]
    arguments = "-profile", "test", "--input", sheet, "--repeat_library", library, "-resume"
    sheet.write_text("\n".join(lines))
    assert submitted(nextflow(tmp_path, *arguments)).count("ALIGN_HAPLOTYPE") == 1
    sheet.write_text("\n".join([lines[0], f"a,{DATA}/alpha.1.fa", lines[1]]))
    assert submitted(nextflow(tmp_path, *arguments)).count("ALIGN_HAPLOTYPE") == 1
    fresh = build(
        tmp_path / "fresh", DATA / "reference.fa", "--input", sheet, "--repeat-library", library
    )
    assert Output(tmp_path / "results", fresh.reference).files() == fresh.files()
    assert b"interspersed:LINE" in fresh.files()["bubbles.bed"]


def test_a_wrong_parameter_is_the_only_failure(tmp_path):
    done = nextflow(tmp_path, "-profile", "test", "--max_deletoin", "5", "--preset", "$(touch x)'")
    assert done.returncode == 1
    assert "--max_deletoin: unknown parameter (did you mean --max_deletion?)" in done.stdout
    assert 'not "$(touch x)\'"' in done.stdout
    assert done.stdout.count("Submitted process") == 1
    assert not (tmp_path / "results").exists()


def test_a_missing_assembly_is_named(tmp_path):
    shutil.copy(DATA / "samples.csv", tmp_path)
    done = nextflow(tmp_path, "-profile", "test", "--input", "samples.csv")
    assert done.returncode == 1
    assert re.search(r"alpha.1.fa, .*gamma.1.fa: no such file", done.stdout)


def test_help_and_the_config_know_every_setting(tmp_path):
    shown, config = nextflow(tmp_path, "--help").stdout, (ROOT / "nextflow.config").read_text()
    for name in Settings.model_fields:
        assert f"--{name} " in shown
        assert f" {name} = null" in config


def test_files_derived_from_the_settings_are_current():
    check = "from describe_settings import *; print([f for f, make in DERIVED.items() "
    check += "if (ROOT / f).read_text() != make()])"
    assert run(sys.executable, "-B", "-c", check, cwd=ROOT / "tools").stdout == "[]\n"
