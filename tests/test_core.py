"""Which columns `core` and `distances` count, and what they say about that."""

import pytest

from running import build_from, call
from simulate import Simulator, apply_variants


def cells(path):
    return [line.split("\t") for line in path.read_text().splitlines()]


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """`a` has SNPs at 500 and 1,500 of the second sequence, and `b` lacks its first 1,000 bases."""
    sim = Simulator(1)
    reference = {"one": sim.dna(6000), "two": sim.dna(3000)}
    snps = [sim.snp(reference["two"], at) for at in (500, 1500)]
    haplotypes = {
        "a": reference | {"two": apply_variants(reference["two"], snps)},
        "b": reference | {"two": reference["two"][1000:]},
    }
    return build_from(tmp_path_factory.mktemp("three"), reference, haplotypes)


def test_the_columns_of_each_pair_stand_beside_the_table(three, capsys):
    path = three.export("distances", "--core-share", 0.6)
    assert cells(path)[1:] == [["reference", "0", "2", "0"], ["a", "2", "0", "1"], ["b", *"010"]]
    assert cells(path.with_name(f"{path.name}.columns")) == [
        ["genome", "reference", "a", "b"],
        ["reference", "9000", "9000", "8000"],
        ["a", "9000", "9000", "8000"],
        ["b", "8000", "8000", "8000"],
    ]
    said = capsys.readouterr().err
    assert "8,000 to 9,000 columns" in said
    assert "WARNING" not in said


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("two\t1500\t1501\none\t0\t99\n", "utf-8"),
        ("track name=x\n# why\ntwo 1500 1501 phage\r\none 0 50\r\none 40 99\r\n", "utf-16"),
        ('chrom,start,end\n"two",1500,1501\n"one",0,99\n', "utf-8-sig"),
        ("two\tx\tphage\t1501\t1501\t.\t+\t.\tID=a\none\tx\tx\t1\t99\t.\t+\t.\tID=b\n", "utf-8"),
    ],
)
def test_a_mask_leaves_its_columns_out(three, tmp_path, text, encoding):
    mask = tmp_path / "mask.bed"
    mask.write_bytes(text.encode(encoding))
    path = three.export("distances", "--mask", mask, "--samples", "reference,a")
    assert cells(path)[1] == ["reference", "0", "1"]
    assert cells(path.with_name(f"{path.name}.columns"))[1] == ["reference", "8900", "8900"]
    _, *lines = three.export("core", "--mask", mask, "--samples", "a").read_text().splitlines()
    assert len("".join(lines)) == 8900


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("chr9\t1\t5\n", "line 1 is on 'chr9', which the reference does not have"),
        ("one\t1\t5\ntwo\t4000\t4100\n", "line 2 is not within the 3,000 bases of two"),
        ("one\t1\t5\none\t7\n", "line 2 has no interval"),
        ("one\t0\t6000\ntwo\t0\t3000\n", "--mask leaves no column"),
    ],
)
def test_a_mask_that_does_not_fit_is_refused(three, tmp_path, capsys, text, cause):
    (tmp_path / "mask.bed").write_text(text)
    options = "--format", "core", "--mask", tmp_path / "mask.bed", "-o", tmp_path / "core.fa"
    assert call("export", three.folder, *options) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "core.fa").exists()


def test_a_small_core_is_a_warning_that_names_its_cause_and_its_remedy(tmp_path, capsys):
    """Three of forty genomes have each lost another sixth to N, as amplicons drop out."""
    sim = Simulator(2)
    reference = sim.dna(6000)
    genomes = {f"g{n}": reference for n in range(36)}
    genomes["changed"] = apply_variants(reference, [sim.snp(reference, 1500)])
    for at in 1000, 2500, 4000:
        genomes[f"poor{at}"] = apply_variants(reference, [(at, at + 1000, "N" * 1000)])
    output = build_from(tmp_path, reference, genomes)
    capsys.readouterr()
    assert cells(output.export("distances"))[1][2] == "0"
    warning = capsys.readouterr().err
    assert "the core has only 3,000 columns, while a typical genome covers 6,000" in warning
    assert all(f"poor{at} (5,000)" in warning for at in (1000, 2500, 4000))
    assert "--core-share 0.95, which keeps 6,000 columns" in warning
    assert cells(output.export("distances", "--core-share", 0.95))[1][2] == "1"
    assert "WARNING" not in capsys.readouterr().err
