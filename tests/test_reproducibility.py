"""The same input gives the same bytes."""

import re

import pytest

from running import BIN, DATA, Output, build, run

SHEET = "--input", DATA / "samples.csv"


@pytest.mark.parametrize("size", [1, 25_000])
def test_shard_size(built, tmp_path, capsys, size):
    output = build(tmp_path / "out", built.reference, *SHEET, "--shard-size", size)
    assert int(re.search(r"Assemble MSA: (\d+)", capsys.readouterr().err)[1]) > 3
    assert output.files() == built.files()


def test_shard_size_under_the_papers_settings(built_as_in_the_paper, tmp_path):
    options = "--preset", "novograph", "--shard-size", 1
    output = build(tmp_path / "out", DATA / "reference.fa", *SHEET, *options)
    assert output.files() == built_as_in_the_paper.files()


def test_shard_size_when_u1_turns_contigs_away(tmp_path):
    options = *SHEET, "--haplotype-cap", "all", "--max-haplotypes", 3
    whole = build(tmp_path / "whole", DATA / "reference.fa", *options)
    assert whole.summary["universal"]["contigs_turned_away"] > 0
    parts = build(tmp_path / "parts", DATA / "reference.fa", *options, "--shard-size", 1)
    assert parts.files() == whole.files()


def test_threads(built, tmp_path):
    run(
        BIN / "haploom",
        "build",
        "--reference",
        built.reference,
        *SHEET,
        "--outdir",
        tmp_path,
        "-t",
        2,
    )
    assert Output(tmp_path, built.reference).files() == built.files()


def test_sample_order(built, tmp_path):
    header, *rows = (DATA / "samples.csv").read_text().splitlines()
    rows = [f"{names},{DATA / file}" for names, file in (row.rsplit(",", 1) for row in rows)]
    (tmp_path / "sheet.csv").write_text("\n".join([header, *reversed(rows)]))
    output = build(tmp_path / "out", built.reference, "--input", tmp_path / "sheet.csv")
    assert output.files() == built.files()
