"""`haploom add`."""

import shutil

from running import DATA, Output, build, call
from simulate import write_fasta


def sheet(folder, name, *haplotypes):
    rows = [f"{h.replace('.', ',')},{shutil.copy(DATA / f'{h}.fa', folder)}" for h in haplotypes]
    (folder / name).write_text("\n".join(["sample,haplotype,fasta", *rows]))
    return folder / name


def test_adding_twice_gives_the_bytes_of_a_fresh_build_without_the_old_files(
    built, tmp_path, capsys
):
    (tmp_path / "old").mkdir()
    reference = shutil.copy(built.reference, tmp_path / "old")
    build(
        tmp_path / "0", reference, "--input", sheet(tmp_path / "old", "s.csv", "gamma.1", "alpha.2")
    )
    shutil.rmtree(tmp_path / "old")
    for step, new in enumerate(["beta.1", "alpha.1"]):
        capsys.readouterr()
        folders = tmp_path / str(step), "--outdir", tmp_path / str(step + 1)
        assert call("add", *folders, "--input", sheet(tmp_path, "s.csv", new), "-t", step + 1) == 0
        assert "Align haplotype: 1 to do" in capsys.readouterr().err
    assert Output(tmp_path / "2", built.reference).files() == built.files()


def test_the_old_haplotypes_are_aligned_again_if_another_aligner_made_their_chains(
    built, tmp_path, capsys, monkeypatch
):
    old = sheet(tmp_path, "old.csv", "alpha.1", "alpha.2", "gamma.1")
    with monkeypatch.context() as patch:
        patch.setattr("haploom.stages.finishing.ALIGNER_VERSION", 0)
        build(tmp_path / "old", built.reference, "--input", old, "-t", 1)
    capsys.readouterr()
    more = "--input", sheet(tmp_path, "new.csv", "beta.1")
    assert call("add", tmp_path / "old", *more, "--outdir", tmp_path / "new", "-t", 1) == 0
    assert "Align haplotype: 4 to do" in capsys.readouterr().err
    assert Output(tmp_path / "new", built.reference).files() == built.files()


def test_settings_ambiguity_codes_and_the_repeat_library_carry_over(tmp_path, example):
    text = example.reference["chr1"]
    reference = write_fasta(tmp_path / "ref.fa", {"chr1": text[:99] + "ry" + text[101:]})
    library = write_fasta(tmp_path / "library.fa", {"x#DNA": example.inserted})
    options = "--max-deletion", 100, "--reference-name", "GRCh38", "--repeat-library", library
    first, second = DATA / "beta.1.fa", DATA / "alpha.1.fa"
    build(tmp_path / "old", reference, first, *options)
    assert call("add", tmp_path / "old", second, "--outdir", tmp_path / "new", "-t", 1) == 0
    fresh = build(tmp_path / "fresh", reference, first, second, *options)
    assert Output(tmp_path / "new", reference).files() == fresh.files()


def test_a_haplotype_that_is_there_already_and_the_same_folder_are_refused(built, tmp_path, capsys):
    again = "add", built.folder, "--input", sheet(tmp_path, "s.csv", "beta.1"), "-t", 1, "--outdir"
    assert call(*again, tmp_path / "new") == 1
    assert "sample 'beta', haplotype 1, is also in" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
    assert call(*again, built.folder, "--force") == 2
