"""A finished build as an input: merging, leaving out, and changing the reference."""

import shutil
from pathlib import Path

import pytest

import haploom
from haploom.core.settings import ALIGNER_SETTINGS
from running import DATA, ROOT, Output, build, call
from sequencing import paired_reads
from simulate import Simulator, reverse_complement, write_fasta

SIM = Simulator(81)
CHROMOSOME, PLASMID = SIM.dna(3000), SIM.dna(500)


@pytest.fixture(scope="module", autouse=True)
def no_report():
    """It would take half of each build's time, and is not compared."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("haploom.stages.finishing.write_report", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The genomes r, a, b and c, and the builds AB and BC of two of them on r."""
    folder = tmp_path_factory.mktemp("builds")
    r, a, b, c = (SIM.diverged(CHROMOSOME, 200) for _ in range(4))
    write_fasta(folder / "r.fa", {"chr(1)": r[:99].lower() + "RY" + r[101:]})
    write_fasta(folder / "a.fa", {"a#1#chr": a, "a#1#p": PLASMID})
    write_fasta(
        folder / "b.fa", {"x": reverse_complement(b[:900]), "y": b[900:] + "N" * 20 + "ACG"}
    )
    write_fasta(folder / "c.fa", {"chr": c[:500] + "W" + c[501:], "none": ""})
    for pair in "ab", "bc":
        build(folder / pair.upper(), folder / "r.fa", *(folder / f"{own}.fa" for own in pair))
    return folder


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "here"))
    return tmp_path / "here"


def result(command, outdir):
    assert call(*command.split(), "--outdir", outdir, "-t", 1) == 0
    return Output(Path(outdir), None)


@pytest.mark.parametrize(
    ("command", "fresh", "aligned"),
    [
        ("add AB BC", "r.fa a.fa b.fa c.fa", 0),
        ("build --reference r.fa BC AB --without b", "r.fa a.fa c.fa", 0),
        ("add AB --without a#1", "r.fa b.fa", 0),
        (
            "build --reference BC AB c.fa --max-deletion 9",
            "r.fa a.fa b.fa c.fa --max-deletion 9",
            1,
        ),
        ("build --reference r.fa AB --max-gap 100", "r.fa a.fa b.fa --max-gap 100", 2),
        ("build --reference c.fa AB", "c.fa r.fa a.fa b.fa", 3),
        ("build --reference c.fa AB r.fa --without a,b", "c.fa r.fa", 1),
        ("build --reference a.fa AB", "a.fa r.fa b.fa", 2),
        ("build --reference a AB BC", "a.fa r.fa b.fa c.fa --reference-name a", 3),
        ("build --reference b AB --without reference", "b.fa a.fa --reference-name b", 1),
        ("build --reference r AB", "r.fa a.fa b.fa --reference-name r", 0),
    ],
)
def test_the_bytes_are_those_of_a_fresh_build(here, capsys, command, fresh, aligned):
    files = result(command, "out").files()
    assert f"Align haplotype: {aligned} to do" in capsys.readouterr().err
    assert files == result(f"build --reference {fresh}", "fresh").files()


def test_builds_on_two_references_lose_neither_and_the_way_back_is_exact(here, capsys):
    result("build --reference c.fa b.fa --reference-name CHM13", "other")
    merged = result("add AB other", "merged")
    assert "The reference of other becomes the haplotype CHM13#1" in capsys.readouterr().err
    (here / "s.csv").write_text("sample,fasta\nCHM13,c.fa\n,a.fa\n,b.fa")
    assert merged.files() == result("build --reference r.fa --input s.csv", "fresh").files()
    # CHM13's code W is N in this reference, but is still counted when it is a haplotype again.
    result("build --reference CHM13 merged", "moved")
    assert result("build --reference r.fa moved", "back").files() == merged.files()


def test_a_haplotype_of_a_diploid_stays_in_its_sample(here):
    (here / "s.csv").write_text("sample,haplotype,fasta\nZoë 1,1,a.fa\nZoë 1,2,b.fa")
    first = result("build --reference r.fa --input s.csv", "first")
    haploom.build("Zoë 1#2", ["first"], outdir="moved", threads=1)
    moved = Output(here / "moved", None)
    assert moved.summary["settings"]["reference_name"] == "Zo__1.2"
    assert {variant.calls["Zoë 1"][1:] for variant in moved.variants()} == {"|0"}
    assert result("build --reference first moved", "back").files() == first.files()


def test_a_clone_of_the_reference_is_never_taken_for_it(here):
    shutil.copy("c.fa", "clone.fa")
    result("build --reference c.fa clone.fa a.fa", "first")
    for reference, samples in (
        ("c.fa", ["a", "clone"]),
        ("a", ["c", "clone"]),
        ("clone", ["a", "c"]),
    ):
        summary = result(f"build --reference {reference} first --force", "out").summary
        assert [own["sample"] for own in summary["haplotypes"]] == samples


@pytest.mark.parametrize("sheet", ["sample,fasta\n,all/AB\nc,c.fa", "all/AB/\nc.fa", None])
def test_a_build_may_be_in_a_sheet_or_a_folder(here, sheet):
    for name in "AB", "BC":
        shutil.copytree(name, f"all/{name}")
    (here / "s.csv").write_text(sheet or "")
    summary = result(f"build --reference r.fa --input {'s.csv' if sheet else 'all'}", "out").summary
    assert [own["sample"] for own in summary["haplotypes"]] == ["a", "b", "c"]


def test_an_extended_draft_keeps_its_contigs(here):
    genome = SIM.diverged(CHROMOSOME, 200)
    write_fasta(here / "d.fa", {"left": genome[:1400], "right": genome[1500:]})
    reads = paired_reads(here / "d", SIM, {"g": genome}, 30)
    (here / "s.csv").write_text(f"fasta,fastq_1,fastq_2\nd.fa,{reads[0]},{reads[1]}\na.fa,,")
    first = result("build --reference r.fa --input s.csv", "first")
    moved = result("build --reference a first", "moved")
    assert moved.files()["extensions.tsv"] == first.files()["extensions.tsv"]
    assert result("build --reference r.fa moved", "back").files() == first.files()


@pytest.mark.parametrize("stored", sorted((ROOT / "tests/stored").iterdir()), ids=lambda p: p.name)
def test_a_folder_of_an_earlier_format_changes_its_reference(stored, tmp_path):
    moved = build(tmp_path / "moved", "a", stored / "build")
    fresh = build(tmp_path / "fresh", stored / "a.fa", stored / "ref.fa", "--reference-name", "a")
    assert moved.files() == fresh.files()


def test_only_the_aligners_settings_are_read_by_the_aligner():
    sources = [*(ROOT / "bin/haploom/align").rglob("*.py"), ROOT / "bin/haploom/stages/aligning.py"]
    text = "".join(path.read_text() for path in sources)
    read = {name for name in haploom.Settings.model_fields if f"settings.{name}" in text}
    assert read == set(ALIGNER_SETTINGS)


def test_what_is_not_taken_over_is_said(here, capsys):
    result(f"build --reference r.fa a.fa --max-deletion 9 --repeat-library {DATA}/beta.1.fa", "A")
    result("build --reference r.fa A", "out")
    assert "Not taken over from A: its repeat library, max_deletion 9." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("add AB --without A", 2, "--without A: the inputs have no such genome. Did you mean a?"),
        ("add AB --without a,zebra", 2, "no such genome. They have a, b."),
        ("add AB --without reference", 2, "this is the reference"),
        ("add AB --without a --without b", 2, "no genome is left"),
        ("build --reference auto a.fa", 2, "no genome is left"),
        ("build --reference zebra AB", 1, "no such file or build, and the inputs have no such"),
        ("build --reference zebra.fa AB", 1, "zebra.fa: no such file"),
        ("build --reference r.fa --input named.csv", 1, "fill in only the column fasta"),
        ("build --reference s --input two.csv", 2, "Give s#1 or s#2."),
        (
            "add AB other/b.fa",
            1,
            "b.fa: sample 'b', haplotype 1, is also in AB, with other contigs",
        ),
        ("add AB cut", 1, "summary.json"),
    ],
)
def test_a_wrong_call_is_refused_and_leaves_nothing(here, capsys, command, status, message):
    (here / "named.csv").write_text("sample,fasta\nx,AB")
    (here / "two.csv").write_text("sample,haplotype,fasta\ns,1,a.fa\ns,2,b.fa")
    (here / "other").mkdir()
    shutil.copy("c.fa", "other/b.fa")
    shutil.copytree("BC", "cut", ignore=shutil.ignore_patterns("summary.json"))
    assert call(*command.split(), "--outdir", "out", "-t", 1) == status
    assert message in capsys.readouterr().err
    assert not (here / "out").exists()


def test_two_genomes_of_one_name_in_two_builds_are_refused(here, capsys):
    shutil.copy("c.fa", "b.fa")
    result("build --reference r.fa b.fa", "other")
    assert call("add", "AB", "other", "--outdir", "out", "-t", 1) == 1
    assert "with other contigs. Leave one out first" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["--reference AB c.fa", "--reference c.fa AB"])
def test_a_build_that_is_read_is_never_replaced(here, capsys, command):
    assert call("build", *command.split(), "--outdir", "AB", "--force") == 2
    assert "a result would replace it" in capsys.readouterr().err
