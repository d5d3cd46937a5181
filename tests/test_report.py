"""report.html as a browser shows it, and the MultiQC table."""

import json
import os
import re
import shutil
import sys
from html import escape, unescape
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.report.pangenome import composition, growth
from running import DATA, build, build_from, run
from simulate import Simulator, apply_variants, write_fasta

# A small build's report has these plots, a dot plot if any is rearranged, and its largest bubbles.
PLOTS = 8
# Stands after the page, and writes into it what the browser made of it.
PROBE = """<script>
const plots = [...document.querySelectorAll("svg")];
const drawn = plots.filter(plot => plot.getBoundingClientRect().height > 20);
document.body.dataset.seen = JSON.stringify({
    drawings: drawn.length,
    clashes: plots.flatMap(plot => {
        const texts = [...plot.querySelectorAll("text")];
        const frame = plot.getBoundingClientRect();
        const boxes = texts.map(text => text.getBoundingClientRect());
        const clash = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
        return texts.filter((_, i) => boxes[i].left < frame.left - 1
            || boxes[i].right > frame.right + 1 || boxes.slice(0, i).some(b => clash(b, boxes[i])));
    }).map(text => text.textContent),
    scripts_besides_the_probe: document.scripts.length - 1,
    requests: performance.getEntriesByType("resource").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
});
</script>"""
SELF_CONTAINED = {"clashes": [], "scripts_besides_the_probe": 0, "requests": 0, "overflows": False}


def in_chromium(output, folder):
    """Load a build's report. Returns the page as Chromium has it, and what the probe saw."""
    page = folder / "page.html"
    page.write_text((output.folder / "report.html").read_text() + PROBE)
    options = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder}/profile",
    ]
    if os.geteuid() == 0:
        options.append("--no-sandbox")
    dom = run(shutil.which("chromium"), *options, page.as_uri(), timeout=120).stdout
    return dom, json.loads(unescape(re.search('data-seen="(.*?)"', dom)[1]))


def test_the_page_draws_everything_offline_and_has_the_builds_figures(built, tmp_path):
    dom, seen = in_chromium(built, tmp_path)
    assert seen == {"drawings": PLOTS + 1 + 3, **SELF_CONTAINED}
    assert f"<b>{built.summary['graph']['bases']:,}</b>" in dom
    assert f"<b>{built.summary['graph']['bases_by_carriers'][0]:,}</b>private bases" in dom
    assert ">beta</td><td>4</td>" in dom
    assert "1,200 bp × 3; 0 bp × 1" in dom  # noqa: RUF001
    assert "<td>Align haplotype</td>" in dom
    snps = sum(len(variant.ref + variant.alts[0]) == 2 for variant in built.variants())
    assert f">{snps}</text>" in dom


@given(st.lists(st.sets(st.integers(0, 4), min_size=1), min_size=1, max_size=20))
def test_the_growth_curves_are_the_means_over_all_choices_of_genomes(carriers_of_bases):
    by_carriers = [sum(len(own) == count for own in carriers_of_bases) for count in range(1, 6)]
    in_any, in_all = growth(by_carriers)
    for count in range(1, 6):
        choices = [set(choice) for choice in combinations(range(5), count)]
        cases = [(choice, own) for choice in choices for own in carriers_of_bases]
        totals = [sum(bool(c & own) for c, own in cases), sum(c <= own for c, own in cases)]
        means = [total / len(choices) for total in totals]
        assert [in_any[count - 1], in_all[count - 1]] == pytest.approx(means)


def test_core_sequence_may_be_missing_from_one_genome_in_twenty():
    assert composition([1, 20, 300]) == (300, 20, 1)
    assert composition([1, 20]) == (20, 0, 1)
    assert composition([1, *[0] * 16, 20, 300, 4000]) == (4300, 20, 1)


def test_names_stay_text(tmp_path):
    sim = Simulator(1)
    name = "<script>$x^{$水稻"
    text = sim.dna(3000)
    reference = write_fasta(tmp_path / "<img src=x>.fa", {"a&b'$_$": text})
    write_fasta(
        tmp_path / "a.fa", {"c": text[:1500] + sim.dna(100) + text[1500:], "d": sim.dna(2000)}
    )
    (tmp_path / "s.csv").write_text(f"sample,fasta\n{name},a.fa\n")
    dom, seen = in_chromium(
        build(tmp_path / "out", reference, "--input", tmp_path / "s.csv"), tmp_path
    )
    assert seen == {"drawings": PLOTS + 1, **SELF_CONTAINED}
    assert f">{escape(name)}</td>" in dom
    assert f">{escape(name)}</text>" in dom
    assert f"only 60.8% of {escape(name)}#1" in dom


def test_the_table_has_divergence_and_what_each_haplotype_adds(tmp_path):
    sim = Simulator(2)
    ref = sim.dna(10_000)
    first = apply_variants(ref, [sim.snp(ref, at) for at in range(250, 10_000, 500)])
    output = build_from(tmp_path, ref, {"a": first, "b": first[:5000] + sim.dna(80) + first[5000:]})
    header, *rows = output.table("haploom_mqc.tsv")
    assert dict(zip(header, zip(*rows, strict=True), strict=True)) == {
        "Haplotype": ("a#1", "b#1"),
        "Contigs": ("1", "1"),
        "Bases": ("10000", "10080"),
        "Contig N50": ("10000", "10080"),
        "Placed (%)": ("100.000", "100.000"),
        # Both have the 20 SNPs. An insertion as long as b's does not count.
        "Divergence (%)": ("0.2000", "0.2000"),
        "Bases added to the graph": ("20", "80"),
    }


def test_the_page_does_not_grow_with_the_contigs(tmp_path):
    sim = Simulator(3)
    ref = sim.dna(600_000)
    contigs = {f"c{at}": ref[at : at + 400 + sim.below(50)] for at in range(0, 599_000, 300)}
    output = build_from(tmp_path, ref, {"s": contigs})
    assert (output.folder / "report.html").stat().st_size < 200_000


def test_a_build_does_not_import_matplotlib(tmp_path):
    (tmp_path / "matplotlib.py").write_text("raise ImportError")
    inputs = "--reference", DATA / "reference.fa", "--input", DATA / "samples.csv"
    command = sys.executable, "-m", "haploom", "build", "-t", 1, *inputs, "--outdir", "out"
    run(*command, cwd=tmp_path)  # Python looks in this folder first.
    assert "<svg" in (tmp_path / "out/report.html").read_text()


def test_many_genomes_get_histograms_and_a_folded_tree_with_their_names(tmp_path):
    sim = Simulator(4)
    genomes = [sim.dna(1000)]
    for _ in range(105):
        parent = genomes[sim.below(len(genomes))]
        genomes.append(apply_variants(parent, [sim.snp(parent, 50 + sim.below(900))]))
    haplotypes = {f"v{number}": own for number, own in enumerate(genomes[1:])}
    dom, seen = in_chromium(build_from(tmp_path, genomes[0], haplotypes), tmp_path)
    assert seen == {"drawings": seen["drawings"], **SELF_CONTAINED}
    assert ">Haplotypes</text>" in dom
    assert dom.count(">v104</text>") == 1
    assert dom.index("<summary>The tree with every") < dom.index(">v104</text>")
