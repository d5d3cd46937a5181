"""`haploom view`: the rows behind the picture, and the picture itself."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from haploom.exporting.selection import Selection
from haploom.report.locus_picture import picture_of
from haploom.report.palette import BLUE, ORANGE
from haploom.report.presence import COLUMNS, COPIES, PRESENT, REVERSE, Axis
from haploom.report.presence_colours import colours_of
from haploom.report.presence_plot import similar_together
from haploom.results.folder import Folder
from running import build_from, call
from simulate import Simulator


@settings(max_examples=50)
@given(st.lists(st.integers(2, 11), max_size=10), st.permutations(range(5)))
def test_a_row_has_the_mean_of_each_column(steps, order):
    lengths = np.array([1, 333, 1000, 165, 501])
    axis = Axis.of(lengths, np.ones(5, bool), np.array(order))
    copies = np.array([sum(step // 2 - 1 == index for step in steps) for index in order])
    reverse = np.array([steps.count(2 * index + 3) for index in order])
    by_base = np.repeat([copies > 0, copies, reverse], lengths[list(order)], axis=1)
    assert np.allclose(axis.row(np.array(steps, int)), by_base.reshape(3, COLUMNS, 2).mean(axis=2))


@pytest.mark.parametrize("region", [None, "chr1:5001-60000"])
def test_the_rows_show_a_deletion_an_inversion_and_not_a_contigs_strand(built, region):
    folder = Folder.open(built.folder)
    picture = picture_of(folder, Selection.of(folder, region, None))
    assert picture.labels == ["reference", "alpha#1", "alpha#2", "beta", "gamma"]

    def at(position, kind):
        return picture.rows[:, kind, int(picture.rulers[0].column_of(position))].round().tolist()

    assert picture.rulers[0].positions[[0, -1]].tolist() == [5000 if region else 0, 60_000]
    assert at(22_600, PRESENT) == [1, 1, 1, 0, 1]
    assert at(32_000, REVERSE) == [0, 0, 0, 1, 0]
    assert (at(45_000, PRESENT), at(45_000, REVERSE)) == ([1] * 5, [0] * 5)


def test_similar_rows_come_together():
    kinds = np.array([0, 2, 1, 2, 0, 1, 2])
    rows = np.eye(3)[kinds] + np.random.default_rng(1).normal(0, 0.01, (7, 3))
    order = similar_together(rows)
    assert (order[0], np.count_nonzero(np.diff(kinds[order]))) == (0, 2)


def test_the_picture_has_the_colours_names_and_genes(built, tmp_path):
    gene = "chr1\t.\tgene\t{}\t{}\t.\t-\t.\tID=x;Name={}\n"
    genes = tmp_path / "genes.gff3"
    genes.write_text(gene.format(31_000, 33_000, "$inv<1>") + gene.format(100, 900, "outside"))
    for name in "x.png", "x.svg":
        options = "--region", "chr1:20001-40000", "--genes", genes, "-o", tmp_path / name
        assert call("view", built.folder, *options, "--samples", "alpha,beta") == 0
    pixels = imread(tmp_path / "x.png")[..., :3]
    blue, orange = (
        np.isclose(pixels, to_rgb(c), atol=0.01).all(axis=2).sum() for c in (BLUE, ORANGE)
    )
    assert 0.04 < orange / blue < 0.07  # One row of four has a fifth of the region inverted.
    texts = set(re.findall(r">([^<>]+)</text>", (tmp_path / "x.svg").read_text()))
    assert {"reference", "alpha#2", "beta", "$inv&lt;1&gt;", "30,000"} <= texts
    assert not {"gamma", "outside"} & texts


@pytest.mark.parametrize(
    ("options", "message"),
    [(["-o", "x.jpg"], "End it in .png"), (["--genes", "g.gff"], "no gene on the reference")],
)
def test_a_wrong_call_draws_nothing(built, tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.gff").write_text("1\t.\tgene\t1\t9\t.\t+\t.\tID=x\n")
    assert call("view", built.folder, "-o", "x.png", *options) == (1 if "--genes" in options else 2)
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["g.gff"]


def test_the_copies_of_a_tandem_duplication_are_counted(tmp_path):
    ref = Simulator(141).dna(12_000)
    haplotypes = {f"h{n}": ref[:4000] + ref[4000:7000] * n + ref[7000:] for n in (1, 2, 3)}
    folder = Folder.open(build_from(tmp_path, ref, haplotypes).folder)
    picture = picture_of(folder, Selection.of(folder, "chr:1001-11000", None))
    for position, copies in (2000, [1, 1, 1, 1]), (5500, [1, 1, 2, 3]):
        column = int(picture.rulers[0].column_of(position))
        assert picture.rows[:, COPIES, column].round().tolist() == copies


def test_the_picture_tells_8_copies_from_26(tmp_path):
    sim = Simulator(142)
    left, unit, right = sim.dna(3000), sim.dna(1000), sim.dna(3000)
    units = [sim.diverged(unit, 300) for _ in range(26)]
    ref, *others = (left + "".join(units[:count]) + right for count in (5, 8, 26))
    folder = build_from(tmp_path, ref, dict(zip("ab", others, strict=True))).folder
    assert call("view", folder, "--region", "chr:1001-10000", "-o", tmp_path / "x.svg") == 0
    written = re.findall(r">\u00d7(\d+)</text>", (tmp_path / "x.svg").read_text())
    assert sorted(map(int, written)) == [5, 8, 26]
    built = Folder.open(folder)
    picture = picture_of(built, Selection.of(built, None, None))
    in_array, in_flank = (int(picture.rulers[0].column_of(at)) for at in (5500, 9500))
    colours = colours_of(picture).round(2)
    assert len({tuple(own) for own in colours[:, in_array]}) == 3
    assert np.allclose(colours[:, in_flank], to_rgb(BLUE), atol=0.01)
